//! The series of a database's only pattern, which needs no putting in order.
//!
//! A scan for the hint costs something to begin, and something for each end that it reports. So the
//! search opens with a *trial*, in which the backtracker goes from landmark to landmark on very few
//! steps. That sees it through short inputs, rare landmarks and frequent matches. Where the steps
//! run out the hint takes over, until it ends so often that trying every start is quicker.

use std::cell::Cell;
use std::ops::ControlFlow::{Break, Continue};

use super::backtrack::Outcome;
use super::found::OnFound;
use super::search::Searcher;
use super::starts::StartRange;
use super::task::{Located, Progress, Visit};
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
    visit: &mut Visit<'_>,
) -> Result<(), ScanError> {
    let (data, sought, progress) = (searcher.data, searcher.sought, &mut Progress::default());
    let last = sought.max_offset.min(data.len() as u64) as usize;
    if let Some(hints) = searcher.finder.hints() {
        // Nothing finds a plain string sooner than the scanner.
        if !sought.is(Sought::PLAIN_HINT) {
            if searcher.backtrack(progress, last, Pace::TRIAL, visit) != Outcome::TooCostly {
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
