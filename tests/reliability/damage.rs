//! A damaged database or stream is refused, or else does no harm.

use std::panic;

use libmfa::raw::{Held, save_stream};
use libmfa::{Compiler, Database, Image, LoadError, Mode, Pattern, Scratch, Stream};

use crate::forge::{self, Script};
use crate::samples::{self, Sample, keep, streamed};

/// Runs seeded scripts, and checks that they neither all load nor all fail to.
fn run(samples: Vec<Sample>, count: u64, trial: fn(&[Sample], &mut Script<'_>) -> bool) {
    let scale = std::env::var("MFA_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    let count = count * scale;
    let (mut loaded, mut failed) = (0, Vec::new());
    for seed in 0..count {
        let mut script = [0; 128];
        fastrand::Rng::with_seed(seed).fill(&mut script);
        let trial = panic::AssertUnwindSafe(|| trial(&samples, &mut Script(&script)));
        match panic::catch_unwind(trial) {
            Ok(loads) => loaded += u64::from(loads),
            Err(_) => failed.push(seed),
        }
    }
    assert!(failed.is_empty(), "seeds {failed:?}");
    assert!((count / 10..count * 9 / 10).contains(&loaded), "{loaded} of {count} loaded");
}

/// A stage that no sample wakes would be left out of every test here, and of the fuzzing.
#[test]
fn the_samples_wake_every_stage() {
    let mut scratch = Scratch::default();
    let samples = samples::all();
    samples.iter().for_each(|sample| scratch.grow(&sample.database));
    scratch.count(true);
    for Sample { database, input, .. } in &samples[1..] {
        let input = input.repeat(10);
        for size in [100, 1000] {
            assert!(!streamed(database, input.chunks(size), &mut scratch).is_empty());
        }
    }
    let stats = format!("{:#?}", scratch.stats().unwrap());
    assert!(!stats.contains(": 0,"), "{stats}");
}

#[test]
fn forged_databases() {
    run(samples::all(), 5000, forge::database);
}

#[test]
fn forged_databases_for_finding() {
    run(samples::for_finding(), 4000, forge::database);
}

#[test]
fn forged_databases_of_the_last_release() {
    run(samples::released(), 5000, forge::database);
}

#[test]
fn undamaged_databases_of_the_last_release_are_upgraded_and_match_as_new_ones_do() {
    let matches = |sample: &Sample, size| {
        let (database, mut found) = (&sample.database, Vec::new());
        let scratch = &mut Scratch::new(database);
        match database.mode() {
            Mode::Stream => found = streamed(database, sample.input.chunks(size), scratch),
            _ => database.scan(&sample.input, scratch, keep(&mut found)).unwrap(),
        }
        found.sort();
        found
    };
    for (old, new) in samples::released().iter().zip(&samples::all()) {
        assert_eq!(old.database.patterns(), new.database.patterns());
        // One that was compiled again would be the new one. A lone literal is.
        assert_eq!(old.database.as_bytes() == new.saved, new.patterns.len() == 1);
        for size in [1, 7, 1000] {
            assert_eq!(matches(old, size), matches(new, size), "{:?}", new.patterns[0]);
        }
    }
}

#[test]
fn forged_streams() {
    run(samples::all(), 3000, forge::stream);
}

#[test]
fn without_repair_every_change_and_cut_is_refused() {
    let Sample { database, input, .. } = &samples::all()[6];
    let mut stream = database.open_stream().unwrap();
    stream.scan(&input[..20], &mut Scratch::new(database), keep(&mut Vec::new())).unwrap();
    let refuses_all = |saved: &[u8], load: &dyn Fn(&[u8]) -> Option<LoadError>| {
        assert_eq!(load(saved), None);
        for at in 0..saved.len() {
            let mut changed = saved.to_vec();
            changed[at] ^= 1 << (at % 8);
            assert!(load(&changed).is_some() && load(&saved[..at]).is_some(), "byte {at}");
        }
    };
    refuses_all(database.as_bytes(), &|saved| Database::from_bytes(saved).err());
    refuses_all(&stream.to_bytes(), &|saved| database.load_stream(saved).err());
}

/// Loads a stream that has this head, and `filler` in all the rest of its state.
fn filled(image: &Image, offset: u64, flags: u8, filler: u8) -> Result<Stream<'_>, LoadError> {
    let mut state = vec![filler; image.state_size()];
    state[..8].copy_from_slice(&offset.to_le_bytes());
    state[8] = flags;
    image.load_stream(&save_stream(image, &state, &Held::default()))
}

/// The flags that say a stream's bits are in use.
const BUSY: u8 = 0b110_1110;

#[test]
fn a_stream_with_an_impossible_head_is_refused() {
    let image = &samples::all()[8].database;
    assert!(filled(image, 1, BUSY, 0xff).is_ok());
    for (offset, flags) in [(0, BUSY), (1 << 62, BUSY)] {
        assert_eq!(filled(image, offset, flags, 0xff).err(), Some(LoadError::Damaged));
    }
}

/// Such a state can hold a start that lies after its match, or make an NFA feed a DFA an offset that
/// lies before the chunk.
#[test]
fn a_stream_full_of_one_byte_does_no_harm() {
    let nfa_then_dfa =
        Pattern::new(1, "go(a[ab]{40}c|d)+(?:abcdefghijklm|nopqrstuvwxyz)+(?:x|yz){0,19}!");
    let extra = Compiler::new(Mode::Stream).compile(&[nfa_then_dfa]).unwrap();
    let samples = samples::all();
    for image in samples[1..].iter().map(|sample| &sample.database).chain([&extra]) {
        let scratch = &mut Scratch::new(image);
        for (offset, filler) in (0..=255).flat_map(|filler| [(1, filler), (1000, filler)]) {
            let stream = filled(image, offset, BUSY, filler).unwrap();
            for input in [b"ab\n", b"xyz"] {
                forge::feed(stream.clone(), input, scratch, &mut Script(&[]));
            }
        }
    }
}
