//! Any text is refused with a usable error, or compiles to a database that loads and gives the same
//! matches whole and a byte at a time.
//!
//! An input is lines of `flags/pattern`, with the letters of the tests' flags and digits for limits;
//! then, after an empty line, the data to scan.
#![no_main]

use libmfa::{Compiler, Database, Flags, Match, Mode, Pattern, Scratch};
use mfa_fuzz::samples::{BUDGET, keep, streamed};

fn pattern(id: u32, line: &[u8]) -> Pattern<'_> {
    let slash = line.iter().position(|&byte| byte == b'/').map_or(0, |at| at + 1);
    let mut pattern = Pattern::new(id, &line[slash..]);
    for &option in &line[..slash] {
        match (option, b"ismHV8WPLCQ".iter().position(|&letter| letter == option)) {
            (_, Some(bit)) => pattern.flags |= Flags::from_bits(1 << bit).unwrap(),
            (b'0', _) => pattern.id = 0,
            (b'1', _) => pattern.literal = true,
            (b'2', _) => pattern.min_offset += 3,
            (b'3', _) => pattern.max_offset = pattern.max_offset.wrapping_add(7),
            (b'4', _) => pattern.min_length += 2,
            (b'5', _) => pattern.edit_distance += 1,
            (b'6', _) => pattern.hamming_distance += 1,
            (b'7', _) => pattern.flags |= Flags::PASS_INVALID_UTF8,
            (b'9', _) => pattern.flags |= Flags::WITHIN_LINES,
            _ => {}
        }
    }
    pattern
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let blank = input.windows(2).position(|pair| pair == b"\n\n");
    let (lines, data) = blank.map_or((input, input), |at| (&input[..at], &input[at + 2..]));
    let lines = lines.split(|&byte| byte == b'\n');
    let patterns: Vec<Pattern> = (0..).zip(lines).map(|(id, line)| pattern(id, line)).collect();
    let compiler = Compiler::new(Mode::Stream).budget(BUDGET).memory_limit(4 << 20);
    let database = match compiler.compile(&patterns) {
        Ok(database) => Database::from_bytes(database.as_bytes()).unwrap(),
        Err(error) => {
            assert!(error.message.bytes().all(|byte| (b' '..=b'~').contains(&byte)), "{error}");
            assert!(error.offset <= error.pattern.map_or(0, |index| patterns[index].text.len()));
            return;
        }
    };
    compiler.inspect(&patterns[0]).unwrap();
    let scratch = &mut Scratch::new(&database);
    let mut whole = Vec::new();
    database.scan(data, scratch, keep(&mut whole)).unwrap();
    let mut cut = streamed(&database, data.chunks(1), scratch);
    // When a budget runs out depends on the cuts.
    if !whole.iter().chain(&cut).any(|found: &Match| found.unconfirmed) {
        whole.sort();
        cut.sort();
        assert_eq!(whole, cut);
    }
});
