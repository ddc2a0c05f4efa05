//! A damaged database with a repaired checksum is refused, or can be used without harm.
#![no_main]

use mfa_fuzz::SAMPLES;
use mfa_fuzz::forge::{self, Script};

libfuzzer_sys::fuzz_target!(|script: &[u8]| {
    forge::database(&SAMPLES, &mut Script(script));
});
