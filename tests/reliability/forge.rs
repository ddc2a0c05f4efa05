//! Damages saved databases and streams, repairs their checksums, and uses whatever then loads.
//!
//! Each choice is read from a script, which a seeded test or a fuzzer writes. Nothing here knows the
//! engine's records, so it goes on working as they change.

use std::ops::ControlFlow::{self, Break, Continue};

use libmfa::raw::{Callback, Held, StreamParts, save_stream};
use libmfa::{Database, FindOptions, Image, Match, Scratch, Series, Simd, Stream};

use super::samples::{BUDGET, Sample};

/// Choices; all zero once it has run out.
pub struct Script<'a>(pub &'a [u8]);

impl Script<'_> {
    pub fn byte(&mut self) -> u8 {
        self.0.split_off_first().copied().unwrap_or(0)
    }

    pub fn below(&mut self, bound: usize) -> usize {
        let high = if bound > 256 { self.byte() } else { 0 };
        usize::from(u16::from_be_bytes([high, self.byte()])) % bound
    }

    pub fn pick<'c, T>(&mut self, choices: &'c [T]) -> &'c T {
        &choices[self.below(choices.len())]
    }
}

/// Writes the checksum that every saved form has at offset 8. Its definition never changes.
pub fn repair(saved: &mut [u8]) {
    let word = |bytes: &[u8]| bytes.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte));
    let mix = |a: u64, b: u64| (a ^ b).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29);
    let mut lanes = [word(&saved[..8]), saved.len() as u64, 1, 2];
    let mut body = saved[16..].to_vec();
    body.resize((body.len() + 1).next_multiple_of(32), 0);
    for (index, bytes) in body.chunks(8).enumerate() {
        lanes[index % 4] = mix(lanes[index % 4], word(bytes));
    }
    saved[8..16].copy_from_slice(&lanes.into_iter().fold(0, mix).to_le_bytes());
}

fn word_at(bytes: &[u8], at: usize) -> u32 {
    bytes.get(at..).and_then(<[u8]>::first_chunk).map_or(0, |word| u32::from_le_bytes(*word))
}

/// Changes a byte, the word that it is in, or a run from it.
fn edit(bytes: &mut [u8], at: usize, script: &mut Script<'_>) {
    let (value, aligned) = (script.byte(), at & !3);
    let new = match script.below(10) {
        0 => return bytes[at] = value,
        1 | 2 => return bytes[at] ^= 1 << (value % 8),
        3 => return bytes[at..].iter_mut().take(script.below(64)).for_each(|byte| *byte = value),
        4 => word_at(bytes, aligned).wrapping_add_signed(i32::from(value % 17) - 8),
        5 => u32::from(value % 4),
        6 => u32::MAX - u32::from(value % 4),
        7 => (1u32 << (value % 32)) - u32::from(value >> 7),
        _ => word_at(bytes, (aligned + 4 * usize::from(value % 32)).saturating_sub(64)),
    };
    bytes[aligned..].iter_mut().zip(new.to_le_bytes()).for_each(|(byte, new)| *byte = new);
}

/// A place in a database: anywhere, in its head, or a little after where a word of its head points.
fn place(saved: &[u8], script: &mut Script<'_>) -> usize {
    /// The preamble and the table of sections end before this offset.
    const HEAD: usize = 640;
    let head = saved.len().min(HEAD);
    let words = (0..head).step_by(4).map(|at| word_at(saved, at) as usize);
    let mut targets: Vec<usize> = words.filter(|at| (head / 2..saved.len()).contains(at)).collect();
    targets.dedup();
    match script.below(8) {
        0 => script.below(head),
        kind if kind == 1 || targets.is_empty() => script.below(saved.len()),
        kind => (script.pick(&targets) + script.below(8 << kind)) % saved.len(),
    }
}

/// Holds a scan to what is promised whatever was loaded: each match lies inside the data.
fn inside(end: u64) -> impl FnMut(Match) -> ControlFlow<()> {
    let mut left = 20_000;
    move |found| {
        assert!(found.to <= end, "{found:?} is beyond {end}");
        assert!(found.from <= found.to || found.from == Match::PAST_HORIZON, "{found:?}");
        left -= 1;
        if left == 0 { Break(()) } else { Continue(()) }
    }
}

fn scratch(image: &Image, script: &mut Script<'_>) -> Scratch {
    let mut scratch = Scratch::new(image);
    scratch.limit_simd(*script.pick(&Simd::available()));
    assert!(scratch.size() < 16 << 20, "{scratch:?} for {image:?}");
    scratch
}

/// Scans `input` in pieces, and saves and closes the stream along the way.
pub fn feed(
    mut stream: Stream<'_>,
    mut input: &[u8],
    scratch: &mut Scratch,
    script: &mut Script<'_>,
) {
    let mut size = 0;
    loop {
        stream.to_bytes();
        let _ = stream.clone().close(scratch, inside(stream.offset()));
        size += 1 + script.below(8);
        let Some(chunk) = input.split_off(..size.min(input.len().max(1))) else { return };
        let _ = stream.scan(chunk, scratch, inside(stream.offset() + chunk.len() as u64));
    }
}

/// Returns whether the damaged database loaded.
pub fn database(samples: &[Sample], script: &mut Script<'_>) -> bool {
    let sample = script.pick(samples);
    let mut saved = sample.saved.clone();
    for _ in 0..*script.pick(&[1, 1, 2, 3, 6]) {
        let at = place(&saved, script);
        edit(&mut saved, at, script);
    }
    repair(&mut saved);
    let Ok(database) = Database::from_bytes(&saved) else { return false };
    assert!(!database.patterns().is_empty());
    // A database sets its own budget, and one that allows hours may take them.
    if database.budget().steps_per_byte <= BUDGET.steps_per_byte {
        let scratch = &mut scratch(&database, script);
        let input =
            sample.input.repeat(if script.below(16) == 1 { 6000 / sample.input.len() } else { 1 });
        for data in [&input[..], &[]] {
            let _ = database.scan(data, scratch, inside(data.len() as u64));
        }
        if database.can_find() {
            let series = *script.pick(&[Series::PerPattern, Series::First, Series::Longest]);
            let options = FindOptions::new(series).with_groups();
            let _ = database.replace(&sample.input, options, scratch, |found, out| {
                found.expand(b"$0$1${user}", out)
            });
            let _ = database.find(&sample.input, FindOptions::new(series), scratch, |found| {
                assert!(found.group(0).is_some(), "{found:?}");
                Continue(())
            });
        }
        if let Ok(stream) = database.open_stream() {
            feed(stream, &input, scratch, script);
        }
    }
    true
}

/// Returns whether the damaged stream loaded.
pub fn stream(samples: &[Sample], script: &mut Script<'_>) -> bool {
    let Sample { database: image, input, .. } = script.pick(&samples[1..]);
    let scratch = &mut scratch(image, script);
    let (before, after) = input.split_at(script.below(input.len() + 1));
    let (mut state, mut held) = (vec![0; image.state_size()], Held::default());
    let mut parts = StreamParts { image, state: &mut state, held: &mut held };
    parts.scan(before, scratch, Callback::new(&mut |_| Continue(()))).unwrap();
    // The saved form is packed, so it is easier to reach the state's fields before saving.
    for _ in 0..script.below(6) {
        let at = script.below(state.len()) >> script.below(3);
        edit(&mut state, at, script);
    }
    let mut saved = save_stream(image, &state, &held);
    for _ in 0..*script.pick(&[0, 0, 1, 1, 3]) {
        let at = script.below(saved.len());
        edit(&mut saved, at, script);
    }
    repair(&mut saved);
    image.load_stream(&saved).map(|stream| feed(stream, after, scratch, script)).is_ok()
}
