//! `include/mfa.h` is what cbindgen makes of today's source. Set `MFA_BLESS=1` to rewrite it.

use std::path::Path;
use std::{env, fs};

#[test]
fn the_header_is_current() {
    let capi = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(capi.join("cbindgen.toml")).unwrap();
    let builder = cbindgen::Builder::new().with_config(config).with_src(capi.join("src/lib.rs"));
    let mut fresh = Vec::new();
    builder.generate().unwrap().write(&mut fresh);

    let header = capi.join("../include/mfa.h");
    if env::var_os("MFA_BLESS").is_some() {
        fs::write(&header, &fresh).unwrap();
    }
    assert!(fs::read(&header).unwrap() == fresh, "include/mfa.h is stale: rerun with MFA_BLESS=1");
}
