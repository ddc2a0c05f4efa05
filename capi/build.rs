//! Builds both C libraries: gives each the name that programs will load it by, and tells the source
//! which one it is becoming.

use std::env;

fn main() {
    let stand_in = env!("CARGO_PKG_NAME") == "libmfa-hs";
    println!("cargo::rustc-check-cfg=cfg(stand_in)");
    if stand_in {
        println!("cargo::rustc-cfg=stand_in");
    }
    let (name, abi, release) =
        if stand_in { ("libhs", 5, "5.4.0") } else { ("libmfa", 0, env!("CARGO_PKG_VERSION")) };
    let target = |key, value| env::var(key).is_ok_and(|found| found == value);
    let link = |argument: String| println!("cargo::rustc-cdylib-link-arg=-Wl,{argument}");
    if target("CARGO_CFG_TARGET_VENDOR", "apple") {
        // The default is the path in the build folder. The padding lets a packager rename it.
        link(format!("-install_name,@rpath/{name}.{abi}.dylib,-headerpad_max_install_names"));
        let release = release.split(['-', '+']).next().unwrap_or(release);
        link(format!("-compatibility_version,{abi},-current_version,{release}"));
    } else if target("CARGO_CFG_TARGET_FAMILY", "unix") {
        link(format!("-soname,{name}.so.{abi}"));
    }
    println!("cargo::rerun-if-changed=Cargo.toml");
}
