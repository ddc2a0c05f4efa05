# ./run-tests windows: cross-builds for 64-bit Windows with MinGW, and runs the tests under Wine.

need gcc cc --version
need make make --version
need pkg-config pkg-config --version
need gcc-mingw-w64-x86-64-win32 x86_64-w64-mingw32-gcc --version
need "wine wine64" wine --version
install_missing
has_standard_library x86_64-pc-windows-gnu || fail "rustup cannot add x86_64-pc-windows-gnu"

start x86_64-pc-windows-gnu
cc=x86_64-w64-mingw32-gcc
runner=wine
exe=.exe
export CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUNNER=$runner
# Without Mono and Gecko, which Wine would offer to download.
export WINEPREFIX="$target_dir/wine" WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml='
wineboot --init
# One server for the whole run, since each start takes seconds.
wineserver --wait
wineserver --persistent
trap 'wineserver --kill' EXIT
wine cmd /c exit >/dev/null 2>&1

system32=$WINEPREFIX/drive_c/windows/system32
if [ ! -e "$system32/bcryptprimitives.dll" ]; then
    $cc -shared tests/platforms/process_prng.c -o "$system32/bcryptprimitives.dll"
fi

step "the Rust tests, but for those of reliability, which use Unix's calls"
cargo test --locked --target "$target" -p libmfa --lib --test matching --test confirm --test saved

install_for_target
expect "bin/mfa.dll bin/mfa.exe lib/libmfa-hs/hs.dll lib/libmfa-hs/libhs.a \
lib/libmfa-hs/libhs.dll.a lib/libmfa-hs/libhs_runtime.a lib/libmfa-hs/libhs_runtime.dll.a \
lib/libmfa-hs/pkgconfig/libhs.pc lib/libmfa.a lib/libmfa.dll.a lib/pkgconfig/mfa.pc" installed_files
x86_64-w64-mingw32-objdump -p "$prefix/bin/mfa.dll" |
    sed -n '/Ordinal\/Name Pointer\] Table/,/^$/s/^[[:space:]]*\[.* //p' | grep -vx Table |
    expect_exports

# The static program runs before the DLLs can be found.
# shellcheck disable=SC2046
build_c capi/tests/c/matching.c static.exe -static $(pkg-config --static --cflags --libs mfa)
run_c static.exe || fail "the static program failed"

export WINEPATH="Z:$prefix/bin;Z:$prefix/lib/libmfa-hs"
# The threads of the C tests are linked in, so that they need no DLL of MinGW's.
cc="$cc -Wl,-Bstatic,-upthread_create,-upthread_join,-lwinpthread,-Bdynamic"
# shellcheck disable=SC2046
build_c_tests $(pkg-config --cflags --libs mfa)
build_stand_in_tests
run_c_tests sse portable
saved_streams_cross
uninstall_for_target
run_command_tests
