//! The series of a database's only pattern, which needs no putting in order.
//!
//! A scan for the hint has a cost to begin, and a cost for each end that it reports. So the search
//! opens with a *trial*: the backtracker tries each start that has the pattern's landmarks, and is
//! allowed very few steps. Those are enough if the input is short, the landmarks are rare, or most
//! tries match. Where they run out, the scan for the hint takes over. If the hint then ends very
//! often, the scan is dropped and every start is tried.

use std::cell::Cell;
use std::ops::ControlFlow::{Break, Continue};

use super::backtrack::Backtracked;
use super::found::OnFound;
use super::search::Searcher;
use super::starts::StartRange;
use super::task::{Located, OnLocated, SeriesState};
use super::walk::Pace;
use crate::image::find::Sought;
use crate::{Flags, Match, ScanError, Scratch};

/// The hint is dropped once it has ended more often than every so many bytes.
const DENSE_HINTS: usize = 12;
/// How many ends it may have over and above that.
const SPARE_HINTS: usize = 64;

#[inline(always)]
pub fn find(
    searcher: &mut Searcher<'_>,
    scratch: &mut Scratch,
    on_found: &mut OnFound<'_>,
) -> Result<(), ScanError> {
    let (reporter, is_stopped) = (searcher.reporter(), Cell::new(false));
    let is_single = searcher.sought.has(Flags::SINGLEMATCH);
    let mut visit = |located: &Located, marks: &mut [usize]| {
        is_stopped.set(reporter.report(located, marks, on_found).is_break());
        if is_stopped.get() || is_single { Break(()) } else { Continue(()) }
    };
    visit_all(searcher, scratch, &mut visit)?;
    if is_stopped.get() { Err(ScanError::Stopped) } else { Ok(()) }
}

#[inline(always)]
fn visit_all(
    searcher: &mut Searcher<'_>,
    scratch: &mut Scratch,
    visit: &mut OnLocated<'_>,
) -> Result<(), ScanError> {
    let (data, sought, progress) = (searcher.data, searcher.sought, &mut SeriesState::default());
    let last = sought.max_offset.min(data.len() as u64) as usize;
    if let Some(hints) = searcher.finder.hints() {
        // Nothing finds a plain string sooner than the scanner.
        if !sought.is(Sought::PLAIN_HINT) {
            if searcher.backtrack(progress, last, Pace::TRIAL, visit) != Backtracked::TooCostly {
                return Ok(());
            }
            progress.backtracked = 0;
        }
        let (mut count, mut is_dense) = (0, false);
        let scanned = hints.scan(data, scratch, |Match { to, .. }| {
            if let Some(starts) = StartRange::of_hint(sought, data, to as usize, progress.next) {
                progress.next = starts.first;
                searcher.each(progress, starts.last, starts.are_sure, visit)?;
            }
            count += 1;
            is_dense = count > SPARE_HINTS + to as usize / DENSE_HINTS;
            if is_dense { Break(()) } else { Continue(()) }
        });
        if !is_dense {
            return if scanned == Err(ScanError::Stopped) { Ok(()) } else { scanned };
        }
    }
    let _ = searcher.each(progress, last, false, visit);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Level;
    use crate::{Compiler, Mode, Pattern};

    /// How the trial ends, and how many matches it has seen by then.
    fn trial(text: &str, input: &str) -> (Backtracked, usize) {
        let compiler = Compiler::new(Mode::Block).finding(true);
        let database = compiler.compile(&[Pattern::new(0, text)]).unwrap();
        let (finder, mut scratch) = (database.finder().unwrap(), Scratch::new(&database));
        let (space, data) = (scratch.finding.parts(finder).unwrap().0, input.as_bytes());
        let mut searcher =
            Searcher::new(&finder, database.budget(), data, false, Level::default(), space);
        let (progress, mut count) = (&mut SeriesState::default(), 0);
        let outcome = searcher.backtrack(progress, data.len(), Pace::TRIAL, &mut |_, _| {
            count += 1;
            Continue(())
        });
        (outcome, count)
    }

    #[test]
    fn the_trial_lasts_while_few_tries_fail() {
        let words = "some plain words ".repeat(1000);
        assert_eq!(trial(r"\b\w+\b", &words), (Backtracked::Finished, 3000));
        assert_eq!(trial(r"[a-z]{4} [Q~]\d", &format!("{words}Q1")), (Backtracked::Finished, 1));
        assert_eq!(trial(r"\w+@\w+", "write to bo@home"), (Backtracked::Finished, 1));
        assert_eq!(trial(r"\w+@\w+", &format!("{words}bo@home")), (Backtracked::TooCostly, 0));
    }
}
