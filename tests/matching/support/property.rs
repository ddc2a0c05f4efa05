//! Runs a property over seeds, and shrinks what fails.

use std::cell::Cell;
use std::fmt::Debug;
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::str::FromStr;
use std::sync::Once;
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::case::Case;

/// A property fails unless so many in a hundred of its cases are judged, and so many have a match.
const JUDGED: u64 = 85;
const MATCHING: u64 = 33;
const MOST_FAILURES: usize = 4;
const SHRINKING_TIME: Duration = Duration::from_secs(10);

/// An error, or the number of matches that were checked; `None` if the case has no answer.
pub type Verdict = Result<Option<usize>, String>;

/// The seeds of a test that runs `count` cases by default.
pub fn seeds(count: u64) -> Range<u64> {
    fn setting<T: FromStr<Err: Debug>>(name: &str) -> Option<T> {
        std::env::var(name).ok().map(|text| text.parse().expect(name))
    }
    let first: u64 = setting("MFA_TEST_SEED").unwrap_or(0);
    let scaled = (count as f64 * setting("MFA_TEST_SCALE").unwrap_or(1.0)).ceil() as u64;
    // One case alone may have no match, and so prove nothing.
    first..first + scaled.max(count.min(2))
}

pub fn for_all(count: u64, generate: impl Fn(&mut Rng) -> Case, check: impl Fn(&Case) -> Verdict) {
    let (mut failures, mut judged, mut with_matches) = (Vec::new(), 0, 0);
    for seed in seeds(count) {
        let case = generate(&mut Rng::with_seed(seed));
        if std::env::var_os("MFA_TEST_TRACE").is_some() {
            eprintln!("seed {seed}:\n{case}");
        }
        match caught(&check, &case) {
            Ok(matches) => {
                judged += u64::from(matches.is_some());
                with_matches += u64::from(matches > Some(0));
            }
            Err(fault) => {
                let (case, fault) = shrink(case, fault, &check);
                failures.push(format!("seed {seed}: {fault}\n{case}"));
            }
        }
        if failures.len() == MOST_FAILURES {
            break;
        }
    }
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
    let total = seeds(count).count() as u64;
    let tally = format!("of {total} cases, {judged} were judged and {with_matches} had a match");
    eprintln!("{tally}");
    assert!(100 * judged >= JUDGED * total && 100 * with_matches >= MATCHING * total, "{tally}");
}

fn shrink(mut case: Case, mut fault: String, check: &impl Fn(&Case) -> Verdict) -> (Case, String) {
    let deadline = Instant::now() + SHRINKING_TIME;
    let (mut family, mut idle, mut skip) = (0, 0, 0);
    while idle < 4 {
        let untried = case.smaller(family).enumerate().skip(skip);
        let failing =
            untried.take_while(|_| Instant::now() < deadline).find_map(|(index, smaller)| {
                caught(check, &smaller).err().map(|fault| (index, smaller, fault))
            });
        match failing {
            // The changes before this one are likely to pass again, so they wait for the next turn.
            Some(found) => ((skip, case, fault), idle) = (found, 0),
            None => (family, idle, skip) = ((family + 1) % 4, idle + usize::from(skip == 0), 0),
        }
    }
    (case, fault)
}

/// The verdict, a panic being a fault like any other.
fn caught(check: &impl Fn(&Case) -> Verdict, case: &Case) -> Verdict {
    thread_local!(static MESSAGE: Cell<Option<String>> = const { Cell::new(None) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| match MESSAGE.take() {
            Some(_) => MESSAGE.set(Some(info.to_string())),
            None => usual(info),
        }));
    });
    MESSAGE.set(Some(String::new()));
    let verdict = panic::catch_unwind(AssertUnwindSafe(|| check(case)));
    let message = MESSAGE.take().unwrap_or_default();
    verdict.unwrap_or(Err(message))
}
