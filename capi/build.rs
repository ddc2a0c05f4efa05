//! Builds both C libraries: gives each its soname, and tells the source which one it is becoming.

use std::env;

fn main() {
    let stand_in = env!("CARGO_PKG_NAME") == "libmfa-hs";
    println!("cargo::rustc-check-cfg=cfg(stand_in)");
    if stand_in {
        println!("cargo::rustc-cfg=stand_in");
    }
    let target = |key, value| env::var(key).is_ok_and(|found| found == value);
    if target("CARGO_CFG_TARGET_FAMILY", "unix") && !target("CARGO_CFG_TARGET_VENDOR", "apple") {
        let soname = if stand_in { "libhs.so.5" } else { "libmfa.so.0" };
        println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,{soname}");
    }
    println!("cargo::rerun-if-changed=Cargo.toml");
}
