//! Finding: the matches that Perl, PCRE2 and Python report, with their groups.
//!
//! 1. The ordinary scanner looks for each pattern's [hint](crate::image::find).
//! 2. Each end of a hint gives a range of offsets at which a match may start (`starts`).
//! 3. A `search` tries those starts in order with the pattern's program. It does so by `backtrack`,
//!    which is quick, and where that takes too many steps by `lockstep`, which is linear.
//! 4. With several patterns, `merge` puts their series in order.

mod backtrack;
mod characters;
mod found;
mod lockstep;
mod merge;
mod queue;
mod runs;
mod search;
mod space;
mod starts;

use std::mem;
use std::ops::ControlFlow::{self, Break, Continue};

pub use found::Found;
pub use space::FindSpace;

use super::{Match, Scratch, outcome};
use crate::ScanError;
use crate::image::Image;
use crate::{AllocError, Flags};
use merge::Merge;
use search::{Cursor, Searcher};
use starts::Starts;

/// A lone pattern stops using its hint once that has ended more often than every so many bytes,
/// for trying every start is then quicker.
const DENSE_HINTS: usize = 12;

/// Which matches of a set of patterns are reported. Within a series, matches do not overlap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Series {
    /// Each pattern has a series of its own.
    #[default]
    PerPattern,
    /// One series for the whole set: the leftmost match, and of those the earliest pattern's.
    First,
    /// One series for the whole set: the leftmost match, and of those the longest.
    Longest,
}

/// The options of [`Image::find`]. The default is a series for each pattern, with no groups.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FindOptions {
    /// Which matches are reported.
    pub series: Series,
    /// Whether capture groups are worked out.
    pub groups: bool,
}

impl FindOptions {
    /// That series, with no groups.
    pub fn new(series: Series) -> Self {
        Self { series, groups: false }
    }

    /// The same options, with capture groups.
    pub fn with_groups(self) -> Self {
        Self { groups: true, ..self }
    }
}

/// Hears of each match.
type OnFound<'f> = dyn FnMut(Found<'_>) -> ControlFlow<()> + 'f;

impl Image {
    /// Calls `on_found` for each match in `data`, in order of its start and then of the patterns.
    /// Returning `Break` stops the search, which then gives [`ScanError::Stopped`].
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use libmfa::{Compiler, FindOptions, Mode, Pattern, Scratch};
    ///
    /// let patterns = [Pattern::new(7, r"(?<key>\w+)=(\d+)")];
    /// let database = Compiler::new(Mode::Block).finding(true).compile(&patterns)?;
    /// let (options, mut fields) = (FindOptions::default().with_groups(), Vec::new());
    /// database.find(b"uid=1000 gid=50", options, &mut Scratch::new(&database), |found| {
    ///     fields.push((found.span(), found.named("key"), found.group(2)));
    ///     ControlFlow::Continue(())
    /// })?;
    /// assert_eq!(fields, [(0..8, Some(0..3), Some(4..8)), (9..15, Some(9..12), Some(13..15))]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[inline]
    pub fn find(
        &self,
        data: &[u8],
        options: FindOptions,
        scratch: &mut Scratch,
        mut on_found: impl FnMut(Found<'_>) -> ControlFlow<()>,
    ) -> Result<(), ScanError> {
        find(self, data, options, scratch, &mut on_found)
    }
}

impl Scratch {
    /// Makes room for the scan of a database's hints, and for finding itself.
    #[inline(never)]
    pub(super) fn grow_for_finding(
        &mut self,
        database: &Image,
        allocator: Option<crate::memory::Allocator>,
    ) -> Result<(), AllocError> {
        let Some(finder) = database.finder() else { return Ok(()) };
        finder.hints().map_or(Ok(()), |hints| self.try_grow(hints, allocator))?;
        self.finding.words.reserve(space::words_for(finder), allocator)
    }
}

/// A scratch whose space for finding is in use beside it, while it scans for hints. The space goes
/// back when this is dropped, even if a callback panics.
struct Parted<'s> {
    scratch: &'s mut Scratch,
    space: FindSpace,
}

impl Drop for Parted<'_> {
    fn drop(&mut self) {
        self.space.tidy();
        mem::swap(&mut self.scratch.finding, &mut self.space);
    }
}

fn find(
    image: &Image,
    data: &[u8],
    options: FindOptions,
    scratch: &mut Scratch,
    on_found: &mut OnFound<'_>,
) -> Result<(), ScanError> {
    let finder = image.finder().ok_or(ScanError::CannotFind)?;
    let Parted { scratch, space } = &mut Parted { space: mem::take(&mut scratch.finding), scratch };
    let (workspace, lists) = space.parts(finder).ok_or(ScanError::ScratchTooSmall)?;
    let level = scratch.work.level;
    let mut searcher =
        Searcher::new(finder, image.budget(), data, options.groups, level, workspace);
    if finder.patterns().len() == 1 {
        return find_alone(&mut searcher, scratch, on_found);
    }
    let mut merge = Merge::new(searcher, options.series, lists, on_found);
    if let Some(hints) = finder.hints() {
        hints.scan(data, scratch, |hint| merge.hint(hint.id, hint.to as usize))?;
    }
    outcome(merge.finish())
}

/// With one pattern there is nothing to put in order, so each hint is followed up at once.
fn find_alone(
    searcher: &mut Searcher<'_>,
    scratch: &mut Scratch,
    on_found: &mut OnFound<'_>,
) -> Result<(), ScanError> {
    let (data, sought, mut cursor) = (searcher.data, searcher.sought, Cursor::default());
    let hints = searcher.finder.hints();
    // Breaks with the outcome of the whole call.
    let mut search = |cursor: &mut Cursor, starts: Starts| {
        cursor.next = cursor.next.max(starts.first);
        while let Some(hit) = searcher.next(cursor, starts.last, starts.are_sure) {
            searcher.report(&hit, on_found).map_break(|()| Err(ScanError::Stopped))?;
            if sought.has(Flags::SINGLEMATCH) {
                return Break(Ok(()));
            }
            cursor.resume_after(&hit);
        }
        Continue(())
    };
    if let Some(hints) = hints {
        let (mut count, mut flow) = (0, Continue(()));
        let scanned = hints.scan(data, scratch, |Match { to, .. }| {
            if let Some(starts) = Starts::of_hint(sought, data, to as usize, cursor.next) {
                flow = search(&mut cursor, starts);
            }
            count += 1;
            let is_dense = count > 64 + to as usize / DENSE_HINTS;
            if flow.is_break() || is_dense { Break(()) } else { Continue(()) }
        });
        match flow {
            Break(outcome) => return outcome,
            Continue(()) if scanned != Err(ScanError::Stopped) => return scanned,
            Continue(()) => {}
        }
    }
    search(&mut cursor, Starts::ANYWHERE).break_value().unwrap_or(Ok(()))
}
