# ./run-tests macos: cross-builds for Apple silicon, installs, and links the C tests to the result.
# Nothing here can run them. Zig's package supplies the system's headers and its list of symbols.

need gcc cc --version
need make make --version
need pkg-config pkg-config --version
need llvm llvm-objdump --version
need python3-venv python3 -c 'import ensurepip'
install_missing
has_standard_library aarch64-apple-darwin || fail "rustup cannot add aarch64-apple-darwin"

tools=$target_dir/macos-tools
[ -x "$tools/bin/pip" ] || python3 -m venv "$tools"
"$tools/bin/pip" install --quiet --disable-pip-version-check ziglang==0.14.1
zig=$(echo "$tools"/lib/python3*/site-packages/ziglang)
export ZIG_GLOBAL_CACHE_DIR="$tools/cache"

# Rust links to four libraries. On macOS libc and libm are libSystem, and nothing uses libiconv.
mkdir -p "$tools/MacOSX.sdk/usr/lib"
for library in System c m iconv; do
    ln -sf "$zig"/lib/libc/darwin/libSystem*.tbd "$tools/MacOSX.sdk/usr/lib/lib$library.tbd"
done

# LLVM's linker takes the options of Apple's, but not in the -Wl,a,b form of a C compiler.
cat >"$tools/ld" <<END
#!/bin/sh
for argument; do
    shift
    case \$argument in
    -Wl,*) IFS=, && set -- "\$@" \${argument#-Wl,} ;;
    *) set -- "\$@" "\$argument" ;;
    esac
done
exec "$(rustc --print target-libdir)/../bin/rust-lld" -flavor darwin "\$@"
END
# Zig has its own name for the target, so the one that crates with C code give is dropped.
cat >"$tools/cc" <<END
#!/bin/sh
for argument; do
    shift
    case \$argument in --target=*) ;; *) set -- "\$@" "\$argument" ;; esac
done
exec "$zig/zig" cc -target aarch64-macos.11.0 -fno-sanitize=all "\$@"
END
chmod +x "$tools/ld" "$tools/cc"

start aarch64-apple-darwin
cc=$tools/cc
export SDKROOT="$tools/MacOSX.sdk" CARGO_TARGET_AARCH64_APPLE_DARWIN_LINKER="$tools/ld"
export CC_aarch64_apple_darwin="$cc" AR_aarch64_apple_darwin=llvm-ar

install_for_target
version=$(pkg-config --modversion mfa)
expect "bin/mfa lib/libmfa-hs/libhs.5.dylib lib/libmfa-hs/libhs.a lib/libmfa-hs/libhs.dylib \
lib/libmfa-hs/libhs_runtime.5.dylib lib/libmfa-hs/libhs_runtime.a lib/libmfa-hs/libhs_runtime.dylib \
lib/libmfa-hs/pkgconfig/libhs.pc lib/libmfa.$version.dylib lib/libmfa.0.dylib lib/libmfa.a \
lib/libmfa.dylib lib/pkgconfig/mfa.pc" installed_files
llvm-nm --extern-only --defined-only --format=just-symbols "$prefix/lib/libmfa.dylib" | cut -c 2- |
    expect_exports

step "linking the C programs"
# shellcheck disable=SC2046
build_c_tests $(pkg-config --cflags --libs mfa)
build_stand_in_tests

# Where the loader will look for a program's library: the folder, and the name within it.
loads() {
    llvm-objdump --macho --rpaths --dylibs-used "$work/$1" |
        sed -n -e '/^\/.*[^:]$/p' -e 's/^[[:space:]]*\(@rpath[^ ]*\).*/\1/p' | LC_ALL=C sort -u | xargs
}
expect "$prefix/lib @rpath/libmfa.0.dylib" loads matching
expect "$prefix/lib/libmfa-hs @rpath/libhs.5.dylib" loads hs_matching
uninstall_for_target
