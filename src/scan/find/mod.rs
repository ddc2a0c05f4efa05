//! Finding: an input goes in, and the matches that Perl, PCRE2 and Python report come out, with
//! their groups.
//!
//! 1. The ordinary scanner looks for each pattern's [hint](crate::image::find).
//! 2. Each end of a hint gives a range of offsets at which a match may start (`starts`).
//! 3. A `search` tries those starts in order with the pattern's program. It does so by `backtrack`,
//!    which is quick, and where that takes too many steps by `lockstep`, which is linear.
//! 4. With several patterns, `merge` puts their series in order. One that is `alone` may do without
//!    the scanner.

mod alone;
mod backtrack;
mod characters;
mod found;
mod landmarks;
mod lockstep;
mod merge;
mod options;
mod queue;
mod runs;
mod search;
mod space;
mod starts;
mod task;
mod walk;

use std::mem;
use std::ops::ControlFlow;

pub use found::Found;
pub use options::{FindOptions, Series};
pub use space::FindSpace;

use super::{Scratch, outcome};
use crate::image::find::{Finder, SoughtId};
use crate::image::{Image, Program};
use crate::{AllocError, ScanError};
use found::OnFound;
use landmarks::HasEach;
use merge::Merge;
use search::Searcher;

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
        let finder = self.finder().ok_or(ScanError::CannotFind)?;
        if scratch.finding.words.len() < space::words_for(finder) {
            return Err(ScanError::ScratchTooSmall);
        }
        if !may_match(finder, data, scratch) {
            return Ok(());
        }
        find(self, &finder, data, options, scratch, &mut on_found)
    }

    /// A copy of `data` in which `write` has put something else in place of each match. As matches
    /// must not overlap here, [`Series::PerPattern`] counts as [`Series::First`].
    ///
    /// ```
    /// use libmfa::{Compiler, FindOptions, Mode, Pattern, Scratch};
    ///
    /// let patterns = [Pattern::new(0, r"(?<user>\w+)@[\w.]+"), Pattern::new(1, r"\d{12}(\d{4})")];
    /// let database = Compiler::new(Mode::Block).finding(true).compile(&patterns)?;
    /// let (text, templates) = (b"bo@example.org paid with 4000123412341234", ["${user}@*", "*$1"]);
    /// let (options, mut scratch) = (FindOptions::default().with_groups(), Scratch::new(&database));
    /// let redacted = database.replace(text, options, &mut scratch, |found, out| {
    ///     found.expand(templates[found.pattern].as_bytes(), out)
    /// })?;
    /// assert_eq!(redacted, b"bo@* paid with *1234");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn replace(
        &self,
        data: &[u8],
        mut options: FindOptions,
        scratch: &mut Scratch,
        mut write: impl FnMut(Found<'_>, &mut Vec<u8>),
    ) -> Result<Vec<u8>, ScanError> {
        if options.series == Series::PerPattern {
            options.series = Series::First;
        }
        let (mut out, mut copied) = (Vec::with_capacity(data.len()), 0);
        self.find(data, options, scratch, |found| {
            out.extend_from_slice(&data[copied..found.span().start]);
            copied = found.span().end;
            write(found, &mut out);
            ControlFlow::Continue(())
        })?;
        out.extend_from_slice(&data[copied..]);
        Ok(out)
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

/// False if the data is too short, or lacks a byte that every match has, as most lines of a text do.
#[inline(always)]
fn may_match(finder: Finder<'_>, data: &[u8], scratch: &Scratch) -> bool {
    let sets = finder.head.landmarks.required();
    data.len() as u64 >= finder.head.shortest
        && (sets.is_empty() || scratch.work.level.run(&mut HasEach { sets, data }))
}

fn find(
    image: &Image,
    finder: &Finder<'_>,
    data: &[u8],
    options: FindOptions,
    scratch: &mut Scratch,
    on_found: &mut OnFound<'_>,
) -> Result<(), ScanError> {
    // The scan for hints would refuse the scratch too, but perhaps after the first reports.
    if let Some(Program::Machine(machine)) = finder.hints().map(Image::program)
        && !scratch.serves(machine)
    {
        return Err(ScanError::ScratchTooSmall);
    }
    let Parted { scratch, space } = &mut Parted { space: mem::take(&mut scratch.finding), scratch };
    let (search_space, merge_space) = space.parts(*finder).ok_or(ScanError::ScratchTooSmall)?;
    let (budget, level) = (image.budget(), scratch.work.level);
    let mut searcher = Searcher::new(finder, budget, data, options.groups, level, search_space);
    if searcher.patterns.len() == 1 {
        return alone::find(&mut searcher, scratch, on_found);
    }
    let mut merge = Merge::new(searcher, options.series, merge_space, on_found);
    if let Some(hints) = finder.hints() {
        hints.scan(data, scratch, |hint| merge.hint(SoughtId(hint.id), hint.to as usize))?;
    }
    outcome(merge.finish())
}
