# For run-tests: builds the C test programs for another platform, and runs them.
#
# The platform's script calls `start`, and sets `cc` to its C compiler and `runner` to its emulator.

# start TARGET: sets `target`, `built` (cargo's output) and `work` (an empty folder).
start() {
    target=$1
    built=$target_dir/$target/debug
    work=$target_dir/$target/platform-tests
    rm -rf "$work"
    mkdir -p "$work"
}

step() {
    echo "run-tests: $target: $*"
}

# expect TEXT COMMAND...: the command must succeed and print that text.
expect() {
    wanted=$1
    shift
    printed=$("$@") || fail "$* failed"
    [ "$printed" = "$wanted" ] || fail "$* printed '$printed', not '$wanted'"
}

# Runs `make install` into `prefix`, and has pkg-config look there alone.
install_for_target() {
    step "make install"
    prefix=$work/prefix
    make --silent install TARGET="$target" PROFILE=dev PREFIX="$prefix" CARGO_TARGET_DIR="$target_dir"
    export PKG_CONFIG_LIBDIR="$prefix/lib/pkgconfig:$prefix/lib/libmfa-hs/pkgconfig"
}

installed_files() {
    (cd "$prefix" && find . ! -type d ! -path './include/*' | cut -c 3- | LC_ALL=C sort | xargs)
}

uninstall_for_target() {
    make --silent uninstall TARGET="$target" PREFIX="$prefix"
    expect "" find "$prefix" ! -type d
}

# Fails unless standard input lists the functions that libmfa's header declares, and no others.
expect_exports() {
    LC_ALL=C sort >"$work/exported"
    grep -v '^ *\(//\|/\*\|\*\)' include/mfa.h | grep -o '\bmfa_[a-z0-9_]*(' | tr -d '(' |
        LC_ALL=C sort -u | diff - "$work/exported" || fail "the exports differ from the header"
}

# build_c SOURCE PROGRAM FLAGS...
build_c() {
    source=$1 program=$2
    shift 2
    $cc -std=c11 -Wall -Wextra -Werror -pthread "$source" -o "$work/$program" "$@"
}

# build_c_tests FLAGS...: builds each program in capi/tests/c that is for libmfa, and sets `programs`
# to those that run by themselves. guest.c needs Linux's limits on memory, which QEMU ignores.
build_c_tests() {
    programs=
    for source in capi/tests/c/*.c; do
        name=$(basename "$source" .c)
        case $name in stand_in | guest) continue ;; esac
        build_c "$source" "$name${exe:-}" "$@"
        [ "$name" = resume ] || programs="$programs $name${exe:-}"
    done
}

# Builds the stand-in's own test, and the test of matching under Hyperscan's names.
build_stand_in_tests() {
    mkdir "$work/hs"
    for name in check.h matching.c stand_in.c; do
        sed -e 's/mfa_/hs_/g; s/MFA_/HS_/g; s/<mfa.h>/<hs.h>/' "capi/tests/c/$name" >"$work/hs/$name"
    done
    for name in matching stand_in; do
        # shellcheck disable=SC2046
        build_c "$work/hs/$name.c" "hs_$name${exe:-}" -DSTAND_IN $(pkg-config --cflags --libs libhs)
        programs="$programs hs_$name${exe:-}"
    done
}

# run_c PROGRAM ARGUMENTS...
run_c() (
    cd "$work"
    program=$1
    shift
    $runner "./$program" "$@"
)

# run_c_tests LEVEL...: runs `programs` with MFA_SIMD set to each level.
run_c_tests() {
    for level; do
        step "C programs at the $level level:$programs"
        export MFA_SIMD="$level"
        for name in $programs; do
            case $name in
            # This one prints the level that it ran at.
            extensions*) expect "$level" run_c "$name" ;;
            *) run_c "$name" >/dev/null || fail "$name failed" ;;
            esac
        done
    done
    unset MFA_SIMD
}

# Runs the tests of the command, built for this machine, on the other platform's `mfa`.
# Three of them limit its memory to less than an emulator needs for itself, and are left out.
# Arguments go to the test harness.
run_command_tests() {
    step "the mfa command"
    mkdir "$work/path"
    printf '#!/bin/sh\nexec %s "%s" "$@"\n' "$runner" "$built/mfa${exe:-}" >"$work/path/mfa"
    chmod +x "$work/path/mfa"
    MFA_TEST_PATH=$work/path cargo test --locked -p mfa-cli --test command -- "$@" \
        --skip input_larger_than_the_memory_allowed_is_scanned \
        --skip hits_that_wait_to_be_printed_take_little_memory \
        --skip decompressing_takes_constant_memory
}

resume_here() (
    cd "$work"
    LD_LIBRARY_PATH=$work ./resume-here "$@"
)

resume_there() {
    run_c "resume${exe:-}" "$@"
}

# crosses PATTERN BEFORE AFTER MATCHES: a stream that is saved between the two texts on either
# platform gives these matches on the other.
crosses() {
    expect "" resume_here start "$1" "$2"
    expect "$4" resume_there finish "$3"
    rm "$work/database" "$work/stream"
    expect "" resume_there start "$1" "$2"
    expect "$4" resume_here finish "$3"
    rm "$work/database" "$work/stream"
}

# Each pattern is cut where another kind of state is live.
saved_streams_cross() {
    step "databases and streams saved on $(uname -m) Linux resume there, and the reverse"
    # All the default packages, as `./run-tests` builds them. With -p, cargo would pick other features
    # of the dependencies, and so compile the engine once more.
    cargo build --locked
    cp "$target_dir/debug/libmfa.so" "$work/libmfa.so.0"
    cc -Iinclude capi/tests/c/resume.c -o "$work/resume-here" "$work/libmfa.so.0"
    padding=$(printf '%0100d' 0)
    crosses '(?i)content-length' "$padding-CONTENT-LE" 'ngth' '0:101-115 '
    crosses 'begin.*end' "-begin$padding" 'the end' '0:1-113 '
    crosses 'begin.{90,110}end' "-begin$padding" 'end, too late: end' '0:1-109 '
    crosses 'key=[^;]{103}' "key=;key=$padding" '12345' '0:5-112 '
    crosses 'id(?:[0-4][5-9]|\s)+;' '-id0516 2' '7;' '0:1-11 '
    crosses '(?:a|bc)*a(?:a|bc){12}d' '-abcabcabcab' 'caaaaad' '0:1-19 '
    crosses '\bword\b' 'sword word' ' ' '0:6-10 '
    crosses '<(\w+)>.*</\1>' " <tag>$padding</t" 'op></tag>' '0:1-118 '
    crosses '(?<=user=)\w+(?=;admin)' 'user=root;ad' 'min' '0:5-9 '
}
