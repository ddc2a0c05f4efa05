//! What stands between the end of a pattern and the callback.

use bytemuck::{Pod, Zeroable};

use super::Span;

/// One pattern's end.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Report {
    pub id: u32,
    /// For SINGLEMATCH, the state bit that says the id has matched; else `NONE`.
    pub finished: u32,
    /// Entry 0 of `bounds` allows every offset.
    pub bounds: u32,
    /// `NONE` where the match goes straight to the callback.
    pub rule: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Pod, Zeroable)]
#[repr(C)]
pub struct Bounds {
    pub min: u64,
    pub max: u64,
}

/// The work left for a pattern whose matches cannot go straight to the callback.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Rule {
    pub min_length: u64,
    /// The length of every match, where that gives the start; else `NONE`.
    pub width: u32,
    /// The confirm program that decides, or `NONE`.
    pub confirm: u32,
    pub outlet: u32,
    /// 0, `STARTLESS` or `FORERUNNER`.
    pub role: u32,
}

impl Rule {
    /// The pattern has no SOM_LEFTMOST, but others with its id have.
    pub const STARTLESS: u32 = 1;
    /// The pattern only sets its outlet's late bit; see [`Outlet::IF_FORESEEN`].
    pub const FORERUNNER: u32 = 2;

    /// What stands for the start of a startless match. Any true start is less, and so prevails.
    pub fn no_start(to: u64) -> u64 {
        to + 2
    }

    /// What the outlet is told of a match's start.
    pub fn told(&self, start: u64, to: u64) -> u64 {
        if self.role == Self::STARTLESS { Self::no_start(to) } else { start }
    }

    /// Whether a match is long enough, where `start` is its start plus one, or 0 if that is unknown.
    pub fn allows(&self, start: u64, to: u64) -> bool {
        start == 0 || (to + 1).saturating_sub(start) >= self.min_length
    }
}

/// One id. It gathers what its patterns find at an offset into a single match.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Outlet {
    pub id: u32,
    /// As in its reports.
    pub finished: u32,
    /// Its bit in each late plane, where a match can turn up after its window; else `NONE`.
    pub late: u32,
    /// If a combination asks, the state bit that says it has matched; the next bit says that it has
    /// had an unconfirmed match. Else `NONE`.
    pub matched: u32,
    /// Where a match that waits has more to it than its offset: the first state bit of a field for
    /// each plane, with its start and whether it is unconfirmed. Else `NONE`.
    pub memo: u32,
    /// In `lists`: the combinations that it is an operand of.
    pub combinations: Span,
    /// In `lists`: the confirm programs whose pending candidates bear on its matches.
    pub rivals: Span,
    pub quiet: u8,
    pub leftmost: u8,
    pub waits: u8,
    /// Which of those candidates a match waits for: `EARLIER`, `LEVEL`, both or neither.
    pub awaits: u8,
}

impl Outlet {
    pub const MEMO_BITS: u32 = 56;

    /// A match goes out at once. Its late bit stops it going out again.
    pub const NEVER: u8 = 0;
    /// A match just after a newline that may be the last waits for the next window, in its late
    /// bit, because an earlier one may yet turn up.
    pub const AFTER_NEWLINE: u8 = 1;
    /// A match waits like that until no other can turn up at its offset or before.
    pub const UNTIL_SETTLED: u8 = 2;
    /// A match waits like that until the next byte is known.
    pub const FOR_NEXT_BYTE: u8 = 3;
    /// Added to one of those: a match waits only where the id's forerunner has matched, and elsewhere
    /// `NEVER`. The forerunner's bit follows the outlet's own in each late plane.
    pub const IF_FORESEEN: u8 = 0x80;

    /// The candidates that end before the match. They may be the only match, or change a formula.
    pub const EARLIER: u8 = 1;
    /// Those that end with it. They may start earlier, or change a formula. If the match does not
    /// wait for them, it cancels them.
    pub const LEVEL: u8 = 2;
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Combination {
    /// In `lists`, in postfix order: the operators below, and operands' `matched` bits.
    pub formula: Span,
    pub report: u32,
}

impl Combination {
    pub const NOT: u32 = u32::MAX;
    pub const AND: u32 = u32::MAX - 1;
    pub const OR: u32 = u32::MAX - 2;
    /// The most values that a formula holds at once.
    pub const DEPTH: usize = 128;
}

/// Ties a confirm program to its pattern.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Watch {
    pub report: u32,
    /// In `lists`: the live and status bits of the pattern's nodes.
    pub bits: Span,
}
