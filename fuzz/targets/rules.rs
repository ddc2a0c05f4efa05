//! Any bytes, read in any format, give patterns or problems that can be printed.
#![no_main]

use libmfa::{Compiler, Mode};
use mfa_cli::rules::{Format, RuleSet, Severity};
use mfa_cli::saved;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    use Format::*;
    let formats = [Patterns, Literals, Hyperscan, Snort2, Snort3, Suricata, L7, Zeek, Clamav];
    for format in formats.map(Some).into_iter().chain([None]) {
        let mut set = RuleSet::default();
        set.add_file("fuzz.pat", bytes, format);
        if format.is_none() {
            set.remove_refused(&Compiler::new(Mode::Stream).memory_limit(4 << 20));
        }
        for problem in set.problems(Severity::Error).chain(set.problems(Severity::Warning)) {
            let text = problem.to_string();
            assert!(!text.contains(['\x1b', '\r', '\0']), "{text:?} could drive a terminal");
        }
        let file = saved::pack(&set.program().catalog, b"image");
        assert_eq!(saved::unpack(&file).unwrap().1, b"image");
    }
});
