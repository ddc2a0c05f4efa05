//! Holds every instruction set that this CPU has to the same answers: each operation against its
//! definition, and each kernel against the portable path.

use std::array::from_fn;
use std::ops::ControlFlow;

use bytemuck::{Zeroable, cast};
use fastrand::Rng;

use super::kernels::{class, grams, literal, shuffle};
use super::*;
use crate::byteset::ByteSet;
use crate::image::{Class, GramLane, Shuffle};

fn levels() -> impl Iterator<Item = Level> {
    Simd::available().into_iter().map(Level)
}

/// Bytes in which runs of zeros and of ones are common, so that masks and carries vary.
fn awkward_bytes<const N: usize>(rng: &mut Rng) -> [u8; N] {
    let (mut kind, run) = (0, rng.usize(1..12));
    from_fn(|i| {
        if i % run == 0 {
            kind = rng.u8(..3);
        }
        [0, 0xff, rng.u8(..)][usize::from(kind)]
    })
}

/// A set of each form that [`Class`] knows, by turns.
fn some_set(rng: &mut Rng) -> ByteSet {
    let set: ByteSet = match rng.u8(..3) {
        0 => ByteSet::of_literal(rng.u8(..), rng.bool()),
        1 => (0..128).filter(|_| rng.bool()).collect(),
        _ => (0..=255).filter(|_| rng.bool()).collect(),
    };
    if rng.bool() { set } else { !set }
}

fn bits_where(count: usize, test: impl Fn(usize) -> bool) -> u64 {
    (0..count).map(|i| u64::from(test(i)) << i).sum()
}

fn check_mask<M: Mask>(mask: M, passes: impl Fn(usize) -> bool) {
    let passed: Vec<usize> = (0..M::BYTES).filter(|&i| passes(i)).collect();
    assert_eq!(mask.bits(), bits_where(M::BYTES, &passes));
    assert_eq!(mask.inverse().bits(), bits_where(M::BYTES, |i| !passes(i)));
    assert_eq!(mask.iter().collect::<Vec<_>>(), passed);
    assert_eq!(mask.any(), !passed.is_empty());
    assert_eq!(mask.first().min(M::BYTES), passed.first().copied().unwrap_or(M::BYTES));
    assert_eq!(mask.after_last(), passed.last().map_or(0, |last| last + 1));
    for len in 0..=M::BYTES.min(63) {
        assert_eq!(mask.any_before(len), passed.iter().any(|&i| i < len));
    }
}

fn check_bytes<I: Isa>(isa: I, a: [u8; 64], table: [u8; 16], set: ByteSet) {
    let same = |vector, wanted: &dyn Fn(u8) -> u8| {
        assert_eq!(isa.bytes(vector)[..I::BYTES], a.map(wanted)[..I::BYTES]);
    };
    let (vector, entry) = (isa.load(&a), |byte: u8| table[usize::from(byte % 16)]);
    same(isa.shuffle(isa.table(&table), vector), &|byte| if byte < 128 { entry(byte) } else { 0 });
    same(isa.by_low_nibbles(isa.table(&table), vector), &entry);
    same(isa.high_nibbles(vector), &|byte| byte >> 4);
    same(isa.letters(vector), &|byte| u8::from(byte.is_ascii_alphabetic()) * 0xff);
    same(isa.select(vector, isa.splat(0x35), isa.splat(0xac)), &|byte| byte & 0x35 | !byte & 0xac);
    check_mask(isa.nonzero_bytes(vector), |i| a[i] != 0);
    check_mask(isa.members(isa.class_tables(&Class::new(&set)), vector), |i| set.contains(a[i]));
    let (parts, mut stored) = (parts!(isa, |at| isa.zero_bytes(isa.load(&a[at..]))), 0);
    Mask::join_into(parts, &mut stored);
    assert_eq!([Mask::join(parts), stored], [bits_where(64, |i| a[i] == 0); 2]);
}

fn check_lanes<I: Isa>(isa: I, a: [u32; 16], b: [u32; 16], choice: u32) {
    let count = I::BYTES / 4;
    let same = |vector, wanted: &dyn Fn(usize) -> u32| {
        let lanes: [u32; 16] = cast(isa.bytes(vector));
        assert_eq!(lanes[..count], (0..count).map(wanted).collect::<Vec<_>>());
    };
    let (x, y) = (isa.load(&a), isa.load(&b));
    same(isa.add32(x, y), &|i| a[i].wrapping_add(b[i]));
    same(isa.mul32(x, y), &|i| a[i].wrapping_mul(b[i]));
    same(isa.shr32(x, choice % 32), &|i| a[i] >> (choice % 32));
    same(isa.fill_zero_lanes(x, y), &|i| if b[i] == 0 { !0 } else { a[i] });
    same(isa.keep_words(x, choice), &|i| a[i] * (choice >> (i / 2) & 1));
    same(isa.double(x, y), &|i| a[i] << 1 | if i == 0 { b[count - 1] } else { a[i - 1] } >> 31);
    let column = |carry: u64, i: usize| (carry >> 32) + u64::from(a[i]) + u64::from(b[i]);
    same(isa.add(x, y), &|i| (0..=i).fold(0, column) as u32);
    assert_eq!(u64::from(isa.zero_lanes(x)), bits_where(count, |i| a[i] == 0));
    assert_eq!(isa.nonzero_words(x), bits_where(count / 2, |i| a[2 * i] | a[2 * i + 1] != 0));
    let (mask, mut out) = (choice % (1 << count), [0; 16]);
    isa.compress(x, mask, &mut out);
    let picked: Vec<u32> = (0..count).filter(|i| mask >> i & 1 == 1).map(|i| a[i]).collect();
    assert_eq!(out[..picked.len()], picked);
}

#[test]
fn operations_keep_to_their_definitions() {
    struct Check(Rng);
    impl Job for Check {
        type Output = ();
        fn run<I: Isa>(&mut self, isa: I) {
            let rng = &mut self.0;
            let (a, b): ([u8; 64], [u8; 64]) = (awkward_bytes(rng), awkward_bytes(rng));
            check_bytes(isa, a, from_fn(|_| rng.u8(..)), some_set(rng));
            check_lanes(isa, cast(a), cast(b), rng.u32(..));
        }
    }
    for level in levels() {
        (0..1000).for_each(|seed| level.run(&mut Check(Rng::with_seed(seed))));
    }
}

/// Runs each kernel over random tables and text, and yields what each found.
struct Kernels(Rng);

impl Job for Kernels {
    type Output = [Vec<u64>; 4];

    fn run<I: Isa>(&mut self, isa: I) -> Self::Output {
        let rng = &mut self.0;
        let text: Text = awkward_bytes(rng);
        let places = ORIGIN..ORIGIN + rng.usize(8..1500);
        let input = Places { copy: &text, data: &text[places.clone()] };
        let mut out: Candidates = [0; _];
        // A wider vector runs further past the end.
        let inside = |found: &[u32]| {
            found.iter().filter(|&&at| (at as usize) < places.end).map(|&at| at.into()).collect()
        };

        let mut members = [0; PLACES / 64];
        class::members(isa, &Class::new(&some_set(rng)), &text, 3..9, &mut members);

        let table: Vec<u32> = (0..64).map(|_| rng.u32(..) | rng.u32(..)).collect();
        let lane = GramLane { stride: rng.u32(1..=4), ..GramLane::default() };
        let count = grams::GramProbe { table: &table, lane, input, places: places.clone() }
            .run(isa, &mut out);
        let grams = inside(&out[..count]);

        // With one byte in each bucket, the instruction sets differ only on bytes that agree in
        // their low six bits. In this text no two do.
        let plain = text.map(|byte| 32 + byte % 64);
        let mut shuffles = vec![Shuffle::zeroed(); rng.usize(1..=3)];
        for (group, bucket) in (0..shuffles.len() * 8).map(|i| (i / 8, 1 << (i % 8))) {
            let word = &plain[rng.usize(places.clone())..];
            for (buckets, &byte) in shuffles[group].0.iter_mut().zip(word) {
                let byte = usize::from(byte);
                buckets.by_nibbles[0][byte % 16] |= bucket;
                buckets.by_nibbles[1][byte / 16] |= bucket;
                buckets.by_seven_bits[byte / 64][byte % 64] |= bucket;
            }
        }
        let input = Places { copy: &plain, data: &plain[places.clone()] };
        let probe = shuffle::ShuffleProbe {
            low_first: true,
            shuffles: &shuffles,
            coarse: None,
            input,
            places: places.clone(),
        };
        let count = probe.run(isa, &mut out);
        let shuffled = inside(&out[..count]);

        let (data, mut ends) = (input.data, Vec::new());
        let found = |end: usize| {
            ends.push(end as u64);
            ControlFlow::<()>::Continue(())
        };
        let text = &data[rng.usize(..data.len() - 4)..][..4];
        let _ =
            literal::Search { text, caseless: rng.bool(), rare: &[3, 0, 1], data, found }.run(isa);

        [members.to_vec(), grams, shuffled, ends]
    }
}

#[test]
fn kernels_agree_with_the_portable_path() {
    let mut has_found = [false; 4];
    for seed in 0..200 {
        let run = |level: Level| level.run(&mut Kernels(Rng::with_seed(seed)));
        let wanted = run(Level(Simd::Portable));
        has_found = from_fn(|i| has_found[i] || wanted[i].iter().any(|&found| found != 0));
        for level in levels() {
            assert_eq!(run(level), wanted, "{level:?}, seed {seed}");
        }
    }
    assert_eq!(has_found, [true; 4]);
}

#[test]
fn levels_keep_their_order_and_numbers() {
    use Simd::*;
    assert!([Portable, Neon, Sse, Avx2, Avx512].is_sorted_by(|a, b| a < b));
    assert_eq!([Portable, Sse, Avx2, Avx512].map(|level| level as u8), [0, 1, 2, 3]);
}

#[test]
fn a_cap_of_another_architecture_goes_by_width() {
    assert_eq!(Level::up_to(Simd::Portable).0, Simd::Portable);
    assert_eq!(Level::up_to(Simd::Neon).0, Level::up_to(Simd::Sse).0);
    if cfg!(target_arch = "aarch64") {
        assert_eq!(Simd::available(), [Simd::Portable, Simd::Neon]);
        assert_eq!(Level::up_to(Simd::Avx512).0, Simd::Neon);
    }
}
