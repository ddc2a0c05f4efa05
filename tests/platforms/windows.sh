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

# Wine cannot tell which file a Unix shell has sent the output to, so here Windows' own shell does that.
step "an input that is also the output"
cp "$built/mfa.exe" "$work"
echo error >"$work/log"
appending() (
    cd "$work"
    ulimit -f 2000
    wine cmd /c 'mfa.exe grep error log >>log' 2>&1 | tr -d '\r'
)
expect "mfa: error: log: this input is also the output" appending

# These need what Windows lacks: such a shell's output, a Unix terminal, a limit on a file's size, a
# newline in its name, or cutting it short while it is mapped.
export MFA_TEST_WINDOWS=1
run_command_tests \
    --skip the_output_file_is_not_scanned --skip grep::trouble_is_named \
    --skip a_terminal_gets_no_control_characters \
    --skip the_output_is_replaced_whole_or_not_at_all \
    --skip text_from_rules_and_names_stays_text \
    --skip a_mapped_file_that_is_cut_short_is_an_error
