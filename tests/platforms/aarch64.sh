# ./run-tests aarch64 [--quick]: cross-builds for 64-bit ARM Linux, and runs the tests under QEMU.

need gcc cc --version
need make make --version
need pkg-config pkg-config --version
need gcc-aarch64-linux-gnu aarch64-linux-gnu-gcc --version
need libc6-dev-arm64-cross test -f /usr/aarch64-linux-gnu/include/stdio.h
need qemu-user qemu-aarch64 --version
install_missing
has_standard_library aarch64-unknown-linux-gnu || use_debians_rustc

start aarch64-unknown-linux-gnu
cc=aarch64-linux-gnu-gcc
runner=qemu-aarch64
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=$cc
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER=$runner
export MFA_TEST_RUNNER=$runner
export QEMU_LD_PREFIX=/usr/aarch64-linux-gnu
# QEMU's default CPU authenticates pointers, which is very slow to emulate. This one has NEON and
# no later extension, like the oldest that libmfa runs on.
export QEMU_CPU=cortex-a53

# The Rust tests of matching try every level that the CPU has.
if [ "${2:-}" = --quick ]; then
    step "the kernels and the tests of matching"
    MFA_TEST_SCALE=0.2 cargo test --locked --target "$target" -p libmfa --lib --test matching \
        -- simd:: against_reference:: paths:: papers::
    cargo test --locked --target "$target" -p libmfa --test saved
    cargo build --locked --target "$target" -p libmfa-capi
    mkdir "$work/lib"
    cp "$built/libmfa.so" "$work/lib/libmfa.so.0"
    build_c_tests -Iinclude "$work/lib/libmfa.so.0" -Wl,-rpath,"$work/lib"
    run_c_tests neon portable
    saved_streams_cross
else
    step "the Rust tests"
    cargo test --locked --target "$target" -p libmfa
    install_for_target
    # shellcheck disable=SC2046
    build_c_tests $(pkg-config --cflags --libs mfa) -Wl,-rpath,"$prefix/lib"
    build_stand_in_tests
    run_c_tests neon portable
    saved_streams_cross
    uninstall_for_target
    run_command_tests
fi
