//! A scan touches nothing outside the caller's buffer, database and stream state: each lies hard
//! against a page that cannot be read.

use libmfa::raw::{Callback, Held, StreamParts};
use libmfa::{Compiler, Flags, Image, Match, Mode, Pattern, Scratch, Simd};

use crate::samples::{self, keep, streamed};

/// A multiple of every page size.
const PAGE: usize = 64 << 10;
const ROOM: usize = 4 * PAGE;

/// Memory with a forbidden page on each side. It is never unmapped.
fn fenced() -> &'static mut [u8] {
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
    // SAFETY: the mapping is new, and the slice is the part of it that is made accessible.
    unsafe {
        let start =
            libc::mmap(std::ptr::null_mut(), ROOM + 2 * PAGE, libc::PROT_NONE, flags, -1, 0);
        assert_ne!(start, libc::MAP_FAILED);
        assert_eq!(libc::mprotect(start.add(PAGE), ROOM, libc::PROT_READ | libc::PROT_WRITE), 0);
        std::slice::from_raw_parts_mut(start.add(PAGE).cast(), ROOM)
    }
}

/// Every short length, and those around where a scan changes its way of reading.
fn lengths() -> impl Iterator<Item = usize> {
    (0..=200).chain([256, 320, 512, 2944, 2944 + 256].into_iter().flat_map(|at| at - 2..=at + 2))
}

/// Scans the last bytes of `text`, repeated, at both fences and every level, and checks the matches.
fn scan_all(saved: &[u8], text: &[u8], expected: impl Fn(&[u8]) -> Vec<Match>) {
    let (images, buffers, states) = (fenced(), fenced(), fenced());
    let at = (ROOM - saved.len()) / 8 * 8;
    images[at..][..saved.len()].copy_from_slice(saved);
    let image = Image::from_bytes(&images[at..][..saved.len()]).unwrap();
    let (scratch, text) = (&mut Scratch::new(image), text.repeat(4000 / text.len() + 1));
    let mut matches = 0;
    for len in lengths() {
        let data = &text[text.len() - len..];
        let mut expected = expected(data);
        expected.sort();
        matches += expected.len();
        for (level, at_end) in Simd::available().into_iter().flat_map(|l| [(l, false), (l, true)]) {
            let range = |len| if at_end { ROOM - len..ROOM } else { 0..len };
            let buffer = &mut buffers[range(len)];
            buffer.copy_from_slice(data);
            scratch.limit_simd(level);
            let check = |mut found: Vec<Match>| {
                found.sort();
                assert_eq!(found, expected, "{len} bytes, {level:?}, at the end: {at_end}");
            };
            let mut found = Vec::new();
            image.scan(buffer, scratch, keep(&mut found)).unwrap();
            check(std::mem::take(&mut found));
            if image.mode() == Mode::Stream {
                let state = &mut states[range(image.state_size())];
                let mut stream = StreamParts { image, state, held: &mut Held::default() };
                stream.reset();
                stream.scan(buffer, scratch, Callback::new(&mut keep(&mut found))).unwrap();
                stream.finish(scratch, Callback::new(&mut keep(&mut found))).unwrap();
                check(found);
            }
        }
    }
    assert!(matches > 100, "only {matches} matches");
}

/// The matches of an ordinary buffer, given in pieces to the portable code.
fn portable(patterns: &[Pattern<'_>]) -> impl Fn(&[u8]) -> Vec<Match> + use<> {
    let database = Compiler::new(Mode::Stream).compile(patterns).unwrap();
    move |data| {
        let mut scratch = Scratch::new(&database);
        scratch.limit_simd(Simd::Portable);
        streamed(&database, data.chunks(50), &mut scratch)
    }
}

#[test]
fn one_literal() {
    let letters = (0..20).map(samples::word).collect::<String>();
    for len in [1, 2, 3, 8, 16, 33, 64, 65, 130] {
        let flags = if len % 2 == 0 { Flags::CASELESS } else { Flags::NONE };
        let patterns = [Pattern::literal(1, &letters[..len]).with_flags(flags)];
        let database = Compiler::new(Mode::Block).compile(&patterns).unwrap();
        let text = format!("-{}", &letters[..len]);
        scan_all(database.as_bytes(), text.as_bytes(), portable(&patterns));
    }
}

#[test]
fn every_stage() {
    for sample in samples::all() {
        let database = Compiler::new(Mode::Stream).compile(&sample.patterns).unwrap();
        scan_all(database.as_bytes(), &sample.input, portable(&sample.patterns));
    }
}

/// The q-gram filter takes longer strides over longer keywords.
#[test]
fn every_stride() {
    for len in 3..=7 {
        let words: Vec<String> =
            (0..200).map(|number| samples::word(number)[..len].into()).collect();
        let patterns = samples::numbered(&words, Flags::NONE);
        let database = Compiler::new(Mode::Stream).compile(&patterns).unwrap();
        scan_all(database.as_bytes(), words[..9].join(" ").as_bytes(), portable(&patterns));
    }
}
