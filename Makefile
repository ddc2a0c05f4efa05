# Builds with cargo, and installs the libraries, headers, pkg-config files and the mfa command.
#
#   make install PREFIX=/usr DESTDIR=/tmp/stage
#   make && sudo make install CARGO=true        (installs what was built, without running cargo)
#   make install TARGET=x86_64-pc-windows-gnu   (for another of Rust's targets)

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
CARGO ?= cargo
CARGO_TARGET_DIR ?= target
PROFILE ?= release
# Not `?=`: other build systems leave a TARGET of their own in the environment.
TARGET = $(CARGO_BUILD_TARGET)

# The stand-in has folders of its own, so that it shadows Hyperscan only where asked to.
STAND_IN := libmfa-hs
VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
BUILT := $(CARGO_TARGET_DIR)/$(if $(TARGET),$(TARGET)/)$(PROFILE:dev=debug)

bin := $(DESTDIR)$(BINDIR)
lib := $(DESTDIR)$(LIBDIR)
inc := $(DESTDIR)$(INCLUDEDIR)

# Where root installs there may be no rustc to ask, so without a TARGET the system names itself.
system := $(or $(TARGET),$(shell uname -s))
is = $(strip $(foreach name,$(1),$(findstring $(name),$(system))))
rpath := -Wl,-rpath,$${libdir}
# Cleared, so that the environment cannot set what a system below leaves out.
$(foreach name,exe shared system_libraries mfa_rpath stand_in_rpath,$(eval $(name) :=))

ifneq ($(call is,msvc),)
$(error make installs MinGW's libraries only; docs/platforms.md says how to build with MSVC)
else ifneq ($(call is,windows MINGW MSYS),)
exe := .exe
system_libraries := -lkernel32 -lntdll -luserenv -lws2_32 -ldbghelp
else ifneq ($(call is,apple Darwin),)
shared := dylib
versioned = lib$(1).$(2).dylib
# A dylib is loaded by the name @rpath/libmfa.0.dylib.
mfa_rpath := $(rpath)
stand_in_rpath := $(rpath)
else
shared := so
versioned = lib$(1).so.$(2)
system_libraries := -lpthread -ldl -lm
stand_in_rpath := $(rpath)
endif

fill := sed -e 's|@PREFIX@|$(PREFIX)|' -e 's|@LIBDIR@|$(LIBDIR)|' -e 's|@INCLUDEDIR@|$(INCLUDEDIR)|' \
	-e 's|@STAND_IN@|$(STAND_IN)|' -e 's|@VERSION@|$(VERSION)|' \
	-e 's|@SYSTEM_LIBRARIES@|$(system_libraries)|' \
	-e 's| @MFA_RPATH@|$(if $(mfa_rpath), $(mfa_rpath))|' \
	-e 's| @STAND_IN_RPATH@|$(if $(stand_in_rpath), $(stand_in_rpath))|'

.PHONY: all install uninstall

all:
	$(CARGO) build --profile $(PROFILE) --target-dir "$(CARGO_TARGET_DIR)" $(TARGET:%=--target %)

install: all
	install -d "$(bin)" "$(lib)/pkgconfig" "$(lib)/$(STAND_IN)/pkgconfig" "$(inc)/$(STAND_IN)/hs"
	install -m 755 "$(BUILT)/mfa$(exe)" "$(bin)"
ifneq ($(shared),)
	install -m 755 "$(BUILT)/libmfa.$(shared)" "$(lib)/$(call versioned,mfa,$(VERSION))"
	ln -sf $(call versioned,mfa,$(VERSION)) "$(lib)/$(call versioned,mfa,0)"
	ln -sf $(call versioned,mfa,0) "$(lib)/libmfa.$(shared)"
	install -m 755 "$(BUILT)/libhs.$(shared)" "$(lib)/$(STAND_IN)/$(call versioned,hs,5)"
	ln -sf $(call versioned,hs,5) "$(lib)/$(STAND_IN)/libhs.$(shared)"
	ln -sf $(call versioned,hs,5) "$(lib)/$(STAND_IN)/$(call versioned,hs_runtime,5)"
	ln -sf $(call versioned,hs,5) "$(lib)/$(STAND_IN)/libhs_runtime.$(shared)"
else
# Windows looks for a DLL on the PATH, and programs link to its import library.
	install -m 755 "$(BUILT)/mfa.dll" "$(bin)"
	install -m 644 "$(BUILT)/libmfa.dll.a" "$(lib)"
	install -m 755 "$(BUILT)/hs.dll" "$(lib)/$(STAND_IN)"
	install -m 644 "$(BUILT)/libhs.dll.a" "$(lib)/$(STAND_IN)"
	install -m 644 "$(BUILT)/libhs.dll.a" "$(lib)/$(STAND_IN)/libhs_runtime.dll.a"
endif
	install -m 644 "$(BUILT)/libhs.a" "$(lib)/$(STAND_IN)"
	ln -sf libhs.a "$(lib)/$(STAND_IN)/libhs_runtime.a"
	install -m 644 "$(BUILT)/libmfa.a" "$(lib)"
	install -m 644 include/mfa.h "$(inc)"
	install -m 644 include/hs/*.h "$(inc)/$(STAND_IN)/hs"
	$(fill) pkgconfig/mfa.pc.in > "$(lib)/pkgconfig/mfa.pc"
	$(fill) pkgconfig/libhs.pc.in > "$(lib)/$(STAND_IN)/pkgconfig/libhs.pc"
	chmod 644 "$(lib)/pkgconfig/mfa.pc" "$(lib)/$(STAND_IN)/pkgconfig/libhs.pc"

uninstall:
	rm -f "$(bin)/mfa$(exe)" "$(inc)/mfa.h" "$(lib)/pkgconfig/mfa.pc" "$(lib)/libmfa.a"
ifneq ($(shared),)
	rm -f "$(lib)/libmfa.$(shared)" "$(lib)/$(call versioned,mfa,0)" \
		"$(lib)/$(call versioned,mfa,$(VERSION))"
else
	rm -f "$(bin)/mfa.dll" "$(lib)/libmfa.dll.a"
endif
	rm -rf "$(lib)/$(STAND_IN)" "$(inc)/$(STAND_IN)"
