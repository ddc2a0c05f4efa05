//! Deals with an opener where it lies in the caller's buffer, if all that comes of it is over within
//! a few bytes. That takes a fifth of the time of a window. Whatever is less simple is left to one.

use crate::image::{DfaId, Machine, Opener, Setting};
use crate::scan::keywords::begins_with;
use crate::scan::stats::Counting;
use crate::scan::tails::{dfa, rewind};
use crate::simd::Isa;
use crate::simd::kernels::columns::{BLOCK, ColumnSearch};

/// The most bytes that a head or a tail steps through here.
const MOST_WALKED: usize = 60;
/// The bytes that must follow a keyword: for its tail, and for the filter to look beyond that.
const MARGIN: usize = MOST_WALKED + 2 + BLOCK;

/// What comes of a place that the opening filter has passed.
pub enum LoneOutcome<'a> {
    Nothing,
    /// There is a match at each offset after `first` that `ends` has a bit for, and nothing else.
    Matches {
        opener: &'a Opener,
        first: usize,
        ends: u64,
    },
    NeedsWindow,
}

#[inline(always)]
pub fn outcome<'a, I: Isa>(
    machine: Machine<'a>,
    filter: &ColumnSearch<'_, I>,
    data: &[u8],
    place: usize,
    counting: &mut Counting,
) -> LoneOutcome<'a> {
    let (openers, mut outcome) = (machine.openers(), LoneOutcome::Nothing);
    if openers.is_empty() || place + MARGIN > data.len() {
        return LoneOutcome::NeedsWindow;
    }
    let buckets = if openers.len() == 1 { 0xff } else { filter.passing(&data[place..]) };
    for opener in openers {
        if opener.bucket & u16::from(buckets) == 0 {
            continue;
        }
        match (follow(filter.isa, machine, opener, data, place, counting), &outcome) {
            (LoneOutcome::Nothing, _) => {}
            (matches @ LoneOutcome::Matches { .. }, LoneOutcome::Nothing) => outcome = matches,
            _ => return LoneOutcome::NeedsWindow,
        }
    }
    outcome
}

/// Compares one opener, and runs its head and its tail.
#[inline(always)]
fn follow<'a, I: Isa>(
    isa: I,
    machine: Machine<'a>,
    opener: &'a Opener,
    data: &[u8],
    place: usize,
    counting: &mut Counting,
) -> LoneOutcome<'a> {
    let keyword = &machine.keywords()[opener.keyword];
    let start = place.saturating_sub(opener.inset.into());
    let end = start + usize::from(keyword.len);
    if start == 0 || end + MARGIN > data.len() {
        return LoneOutcome::NeedsWindow;
    }
    let has_its_sides = !keyword.setting.has(Setting::SIDED) || {
        let (sides, classes) = (machine.sides(keyword), machine.classes());
        sides.before.allows(classes, Some(data[start - 1]))
            && sides.after.allows(classes, Some(data[end]))
    };
    let text = machine.text(keyword.text);
    if !has_its_sides || !begins_with(isa.narrow(), machine, &data[start..], keyword, text) {
        return LoneOutcome::Nothing;
    }
    let mut ends = match opener.head {
        DfaId::NONE => Some(1),
        _ => head_ends(isa, machine, opener, &data[..start]).map(u64::from),
    };
    if let Some(tail) = machine.dfas().get(opener.tail.index()).filter(|_| ends == Some(1)) {
        ends = dfa::ends_in(machine, tail, data[end - 1], &data[end..][..MOST_WALKED]);
    }
    match ends {
        Some(0) => {
            counting.add_lone_event();
            LoneOutcome::Nothing
        }
        Some(ends) if opener.report.is_some() => LoneOutcome::Matches { opener, first: end, ends },
        _ => LoneOutcome::NeedsWindow,
    }
}

/// Whether an opener's head ends with `data`, unless its restart lies too far back to tell.
#[inline(always)]
fn head_ends<I: Isa>(isa: I, machine: Machine<'_>, opener: &Opener, data: &[u8]) -> Option<bool> {
    // The search for a restart reads up to a vector before its floor.
    let (near, floor) = (data.last_chunk::<128>()?, 128 - MOST_WALKED);
    let demand = &machine.demands()[opener.demand];
    let restart = rewind::restart(isa, machine, demand, near, floor, near.len());
    let head = &machine.dfas()[opener.head];
    (restart > floor).then(|| dfa::ends_with(machine, head, near[restart - 1], &near[restart..]))
}
