//! A damaged database of an earlier release, with a repaired checksum, is refused, or is upgraded to
//! one that can be used without harm.
#![no_main]

use mfa_fuzz::RELEASED_SAMPLES;
use mfa_fuzz::forge::{self, Script};

libfuzzer_sys::fuzz_target!(|script: &[u8]| {
    forge::database(&RELEASED_SAMPLES, &mut Script(script));
});
