//! Large sets, many streams and long streams; and what a scan and a compile leave unchanged.

use std::ops::ControlFlow::Continue;

use libmfa::{Compiler, Flags, Horizon, Image, Match, Mode, Pattern, Scratch};

use crate::meter::{capped, metered};
use crate::samples::{self, keep, numbered, streamed, word};

/// The id and end of each match.
fn ends(image: &Image, text: &str) -> Vec<(u32, u64)> {
    let found = streamed(image, text.as_bytes().chunks(5), &mut Scratch::new(image));
    found.iter().map(|found| (found.id, found.to)).collect()
}

#[test]
fn a_hundred_thousand_patterns() {
    capped(60, || {
        let texts = (0..100_000).map(|number| word(number) + "[0-9]{2,10}");
        let database = Compiler::new(Mode::Stream).compile(&numbered(texts, Flags::NONE)).unwrap();
        let text = format!("{}123 {}4 {}56", word(0), word(500), word(99_999));
        assert_eq!(ends(&database, &text), [(0, 9), (0, 10), (99_999, 29)]);
    });
}

#[test]
fn ten_thousand_literals_with_offset_bounds() {
    capped(20, || {
        let mut patterns = numbered((0..10_000).map(word), Flags::NONE);
        for (pattern, at) in patterns.iter_mut().zip(0..) {
            (pattern.min_offset, pattern.max_offset) = (7 * at, 7 * at + 7);
        }
        let database = Compiler::new(Mode::Stream).compile(&patterns).unwrap();
        // Each word but the first is at one end of its range, and then outside it.
        let text: String = (1..10_000).chain(0..9_999).map(word).collect();
        let expected: Vec<_> = (1..10_000).map(|id| (id, 7 * u64::from(id))).collect();
        assert_eq!(ends(&database, &text), expected);
    });
}

#[test]
fn a_million_streams_take_what_their_size_says() {
    capped(60, || {
        const STREAMS: usize = 1_000_000;
        let database = &samples::all()[6].database;
        let (scratch, mut streams) = (&mut Scratch::new(database), Vec::with_capacity(STREAMS));
        let ((), heap) = metered(|| {
            for _ in 0..STREAMS {
                let mut stream = database.open_stream().unwrap();
                stream.scan(b"begin", scratch, |_| Continue(())).unwrap();
                streams.push(stream);
            }
        });
        assert_eq!(heap.kept, STREAMS * database.state_size());
        let mut found = Vec::new();
        for stream in streams.iter_mut().step_by(1000) {
            stream.scan(b" end", scratch, keep(&mut found)).unwrap();
        }
        assert_eq!(found.iter().filter(|found| (found.id, found.to) == (0, 9)).count(), 1000);
    });
}

#[test]
fn scanning_allocates_nothing() {
    capped(20, || {
        for sample in samples::all().iter().filter(|s| !s.database.needs_confirmation()) {
            let (database, input) = (&sample.database, sample.input.repeat(200));
            let (scratch, stream) = (&mut Scratch::new(database), database.open_stream());
            let mut matches = 0;
            let mut count = |_| {
                matches += 1;
                Continue(())
            };
            let ((), heap) = metered(|| {
                database.scan(&input, scratch, &mut count).unwrap();
                let Ok(mut stream) = stream else { return };
                database.scan_vectored(input.chunks(999), scratch, &mut count).unwrap();
                input.chunks(99).for_each(|chunk| stream.scan(chunk, scratch, &mut count).unwrap());
                stream.close(scratch, &mut count).unwrap();
            });
            assert_eq!(heap.allocations, 0, "{:?}", sample.patterns[0]);
            // Each id of such a sample matches once in the block, the vector and the stream.
            match sample.patterns.iter().all(|p| p.flags.contains(Flags::SINGLEMATCH)) {
                true => assert_eq!(matches, 3 * sample.patterns.len()),
                false => assert!(matches >= 200),
            }
        }
    });
}

#[test]
fn the_same_patterns_give_the_same_bytes() {
    let again = std::thread::spawn(samples::all).join().unwrap();
    for (one, other) in samples::all().iter().zip(&again) {
        assert!(one.database.as_bytes() == other.database.as_bytes());
        let compiler = Compiler::new(one.database.mode()).budget(samples::BUDGET);
        let carried = compiler.horizon(Horizon::Small).compile(&one.database.patterns()).unwrap();
        assert!(carried.as_bytes() == one.database.as_bytes());
    }
}

/// Scans dots, with each text ending at its offset, and gives each match's id, start and end.
fn scan_sparse(image: &Image, texts: &[(&str, u64)]) -> Vec<(u32, u64, u64)> {
    let mut stream = image.open_stream().unwrap();
    let (scratch, dots, mut found) = (&mut Scratch::new(image), [b'.'; 40_000], Vec::new());
    for &(text, end) in texts {
        while let left @ 1.. = end - text.len() as u64 - stream.offset() {
            let chunk = &dots[..left.min(dots.len() as u64) as usize];
            stream.scan(chunk, scratch, keep(&mut found)).unwrap();
        }
        stream.scan(text.as_bytes(), scratch, keep(&mut found)).unwrap();
    }
    stream.close(scratch, keep(&mut found)).unwrap();
    found.iter().map(|found| (found.id, found.from, found.to)).collect()
}

/// Gaps, a start and offset bounds that lie across `border`, with near misses.
fn gaps_across(border: u64) {
    let texts =
        [r"begin.*end", r"far.{60000}away", r"near.{10,200}by", r"x\.{1,25}y", "bound", "last$"];
    let mut patterns = numbered(texts, Flags::DOTALL);
    patterns[3].flags |= Flags::SOM_LEFTMOST;
    (patterns[4].min_offset, patterns[4].max_offset) = (border + 300, border + 305);
    let database = Compiler::new(Mode::Stream).compile(&patterns).unwrap();
    let at = |distance| border.wrapping_add_signed(distance);
    let texts = [
        ("begin", 5),
        ("near", 100),
        ("far", at(-30_000)),
        ("near", at(-50)),
        ("x", at(-9)),
        ("y", at(9)),
        ("by", at(152)),
        ("by", at(154)),
        ("bound", at(299)),
        ("bound", at(304)),
        ("bound", at(309)),
        ("away", at(30_004)),
        // These would match if a distance were kept in 16 bits.
        ("by", at(65_536 + 50)),
        ("away", at(65_536 + 30_004)),
        ("end", at(100_000)),
        ("last", at(100_004)),
    ];
    let all = [
        (3, at(-10), 9),
        (2, 0, 152),
        (4, 0, 304),
        (1, 0, 30_004),
        (0, 0, 100_000),
        (5, 0, 100_004),
    ];
    let expected = all.map(|(id, from, to)| (id, from, at(to)));
    assert_eq!(scan_sparse(&database, &texts), expected);
}

#[test]
fn offsets_are_exact_across_16_and_32_bits() {
    gaps_across(1 << 16);
    gaps_across(1 << 32);
}

fn start_of_match(horizon: Horizon, length: u64) -> u64 {
    let patterns = [Pattern::new(1, "a.*z").with_flags(Flags::SOM_LEFTMOST)];
    let database = Compiler::new(Mode::Stream).horizon(horizon).compile(&patterns).unwrap();
    let found = scan_sparse(&database, &[("a", 8), ("z", 7 + length)]);
    assert!(matches!(found[..], [(1, _, to)] if to == 7 + length), "{found:?}");
    found[0].1
}

#[test]
fn starts_are_exact_within_each_horizon() {
    assert_eq!(start_of_match(Horizon::Small, 65_535), 7);
    assert_eq!(start_of_match(Horizon::Small, 65_536), Match::PAST_HORIZON);
    assert_eq!(start_of_match(Horizon::Small, 200_000), Match::PAST_HORIZON);
    assert_eq!(start_of_match(Horizon::Medium, 200_000), 7);
    assert_eq!(start_of_match(Horizon::Large, 200_000), 7);
}
