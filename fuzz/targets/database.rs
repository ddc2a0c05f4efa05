//! A damaged database with a repaired checksum is refused, or can be used without harm.
#![no_main]

use mfa_fuzz::forge::{self, Script};
use mfa_fuzz::{FINDING_SAMPLES, SAMPLES};

libfuzzer_sys::fuzz_target!(|script: &[u8]| {
    let script = &mut Script(script);
    forge::database(if script.below(8) == 1 { &FINDING_SAMPLES } else { &SAMPLES }, script);
});
