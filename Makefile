# Builds with cargo, and installs the libraries, headers, pkg-config files and the mfa command.
#
#   make install PREFIX=/usr DESTDIR=/tmp/stage
#   make && sudo make install CARGO=true        (installs what was built, without running cargo)

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
CARGO ?= cargo
CARGO_TARGET_DIR ?= target
PROFILE ?= release

# The stand-in has folders of its own, so that it shadows Hyperscan only where asked to.
STAND_IN := libmfa-hs
VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
BUILT := $(CARGO_TARGET_DIR)/$(PROFILE:dev=debug)

bin := $(DESTDIR)$(BINDIR)
lib := $(DESTDIR)$(LIBDIR)
inc := $(DESTDIR)$(INCLUDEDIR)
fill := sed -e 's|@PREFIX@|$(PREFIX)|' -e 's|@LIBDIR@|$(LIBDIR)|' -e 's|@INCLUDEDIR@|$(INCLUDEDIR)|' \
	-e 's|@STAND_IN@|$(STAND_IN)|' -e 's|@VERSION@|$(VERSION)|'

.PHONY: all install uninstall

all:
	$(CARGO) build --profile $(PROFILE) --target-dir "$(CARGO_TARGET_DIR)"

install: all
	install -d "$(bin)" "$(lib)/pkgconfig" "$(lib)/$(STAND_IN)/pkgconfig" "$(inc)/$(STAND_IN)/hs"
	install -m 755 "$(BUILT)/mfa" "$(bin)"
	install -m 755 "$(BUILT)/libmfa.so" "$(lib)/libmfa.so.$(VERSION)"
	ln -sf libmfa.so.$(VERSION) "$(lib)/libmfa.so.0"
	ln -sf libmfa.so.0 "$(lib)/libmfa.so"
	install -m 644 "$(BUILT)/libmfa.a" "$(lib)"
	install -m 644 include/mfa.h "$(inc)"
	$(fill) pkgconfig/mfa.pc.in > "$(lib)/pkgconfig/mfa.pc"
	install -m 755 "$(BUILT)/libhs.so" "$(lib)/$(STAND_IN)/libhs.so.5"
	ln -sf libhs.so.5 "$(lib)/$(STAND_IN)/libhs.so"
	install -m 644 include/hs/*.h "$(inc)/$(STAND_IN)/hs"
	$(fill) pkgconfig/libhs.pc.in > "$(lib)/$(STAND_IN)/pkgconfig/libhs.pc"
	chmod 644 "$(lib)/pkgconfig/mfa.pc" "$(lib)/$(STAND_IN)/pkgconfig/libhs.pc"

uninstall:
	rm -f "$(bin)/mfa" "$(inc)/mfa.h" "$(lib)/pkgconfig/mfa.pc" "$(lib)/libmfa.a" \
		"$(lib)/libmfa.so" "$(lib)/libmfa.so.0" "$(lib)/libmfa.so.$(VERSION)"
	rm -rf "$(lib)/$(STAND_IN)" "$(inc)/$(STAND_IN)"
