# For run-tests: finds or installs the tools, and Rust's standard library for another target.

target_dir=${CARGO_TARGET_DIR:-target}
mkdir -p "$target_dir"
target_dir=$(cd "$target_dir" && pwd)
missing=

fail() {
    echo "run-tests: $*" >&2
    exit 1
}

# need PACKAGE COMMAND...: notes Debian's PACKAGE as missing if the command fails.
need() {
    package=$1
    shift
    "$@" >/dev/null 2>&1 || missing="$missing $package"
}

install_missing() {
    [ -n "$missing" ] || return 0
    command -v apt-get >/dev/null || fail "install these first (Debian's names):$missing"
    sudo=
    [ "$(id -u)" = 0 ] || sudo=sudo
    $sudo apt-get update --quiet
    # shellcheck disable=SC2086
    $sudo env DEBIAN_FRONTEND=noninteractive \
        apt-get install --quiet --yes --no-install-recommends $missing
    missing=
}

# Succeeds if rustc has the standard library for the target $1, or rustup can add it.
has_standard_library() {
    [ -d "$("${RUSTC:-rustc}" --print target-libdir --target "$1")" ] ||
        timeout 300 rustup target add "$1"
}

# Points cargo at Debian's rustc, which has a standard library for 64-bit ARM. It is unpacked under
# target/, with package lists of its own, so that the system gains no second architecture.
use_debians_rustc() {
    unpacked=$target_dir/debian-rust
    [ -x "$unpacked/rustc" ] || unpack_debians_rustc
    # Two compilers that shared a folder would each rebuild the other's work.
    target_dir=$unpacked/target
    export RUSTC="$unpacked/rustc" RUSTDOC="$unpacked/rustdoc" CARGO_TARGET_DIR="$target_dir"
}

unpack_debians_rustc() {
    command -v apt-get >/dev/null || fail "run this first: rustup target add aarch64-unknown-linux-gnu"
    rm -rf "$unpacked"
    mkdir -p "$unpacked/apt/lists/partial"
    private_apt apt-get update --quiet
    runtime=$(dependency_of libstd-rust-web-dev libstd-rust)
    llvm=$(dependency_of "$runtime" libllvm)
    # shellcheck disable=SC2086
    private_apt apt-get download --quiet \
        rustc-web libstd-rust-web-dev libstd-rust-web-dev:arm64 "$runtime" $llvm
    for package in "$unpacked"/apt/*.deb; do dpkg -x "$package" "$unpacked"; done
    rm -r "$unpacked/apt"
    for library in libedit2 libxml2 libz3-4; do need $library dpkg -s $library; done
    install_missing

    # rustc comes last, since it marks the unpacking as complete.
    for tool in rustdoc rustc; do
        cat >"$unpacked/$tool" <<'END'
#!/bin/sh
usr=$(dirname "$0")/usr
export LD_LIBRARY_PATH="$usr/lib/x86_64-linux-gnu:$usr/lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}"
exec "$usr/bin/$(basename "$0")" --sysroot "$usr" "$@"
END
        chmod +x "$unpacked/$tool"
    done
}

private_apt() (
    cd "$unpacked/apt"
    "$@" -o Dir::State::Lists="$PWD/lists" -o Dir::Cache="$PWD" -o APT::Sandbox::User="$(id -un)" \
        -o APT::Architectures::=amd64 -o APT::Architectures::=arm64
)

# The package that $1 depends on and whose name starts with $2. Such names carry a version.
dependency_of() {
    private_apt apt-cache depends "$1" | sed -n "s/^ *Depends: \($2.*\)/\1/p" | head -n 1
}
