//! A damaged database or stream is refused, or else does no harm.

use std::panic;

use libmfa::{Database, LoadError, Scratch};

use crate::forge::{self, Script};
use crate::samples::{self, Sample, keep};

/// Runs seeded scripts, and checks that they neither all load nor all fail to.
fn run(count: u64, trial: fn(&[Sample], &mut Script<'_>) -> bool) {
    let scale = std::env::var("MFA_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    let (samples, count) = (samples::all(), count * scale);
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

#[test]
fn forged_databases() {
    run(5000, forge::database);
}

#[test]
fn forged_streams() {
    run(3000, forge::stream);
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

#[test]
fn a_stream_that_remembers_something_at_offset_zero_is_refused() {
    let image = &samples::all()[8].database;
    let mut state = vec![0xff; image.state_size()];
    // The offset, then flags that say its bits are in use.
    state[..9].copy_from_slice(&[0, 0, 0, 0, 0, 0, 0, 0, 6]);
    let load = |state: &[u8]| {
        image.load_stream(&libmfa::raw::save_stream(image, state, &Default::default())).err()
    };
    assert_eq!(load(&state), Some(LoadError::Damaged));
    state[0] = 1;
    assert_eq!(load(&state), None);
}
