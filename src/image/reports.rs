//! The records that stand between the end of a pattern and the callback.
//!
//! Every pattern has a [`Report`]. Most need no more. One that needs a start, a least length or
//! confirming, or that shares its id, also has a [`Rule`], which leads to the [`Outlet`] of its id.

use bytemuck::{Pod, Zeroable};

use super::confirm::ProgramId;
use super::ids::id;
use super::{Span, StateBit};

id! {
    /// Report `i` is that of pattern `i`. Those of the latecomers follow.
    pub ReportId for Report;
    pub BoundsId for Bounds;
    pub RuleId for Rule;
    pub OutletId for Outlet;
    /// An outlet whose matches can turn up after their window. It is the number of that outlet's bit
    /// in each late plane, and of its report in `latecomers`.
    pub LatecomerId;
}

impl BoundsId {
    /// The first entry allows every offset.
    pub const ANY: Self = Self(0);
}

/// What to do where one pattern ends.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Report {
    pub id: u32,
    /// For SINGLEMATCH, the state bit that says the id has matched; else `NONE`.
    pub finished: StateBit,
    pub bounds: BoundsId,
    /// `NONE` where the match goes straight to the callback.
    pub rule: RuleId,
}

/// A pattern's `min_offset` and `max_offset`.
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
    pub confirm: ProgramId,
    pub outlet: OutletId,
    /// A [`Role`].
    pub role: u32,
}

/// What a pattern's matches mean to its outlet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Ordinary = 0,
    /// The pattern has no SOM_LEFTMOST, but others with its id have.
    Startless = 1,
    /// The pattern only sets its outlet's late bit; see [`Outlet::IF_FORESEEN`].
    Forerunner = 2,
}

impl Rule {
    #[inline(always)]
    pub fn has_role(&self, role: Role) -> bool {
        self.role == role as u32
    }

    /// What stands for the start of a startless match. An outlet keeps the least start that it is
    /// told, and this is above any true one.
    pub fn no_start(to: u64) -> u64 {
        to + 2
    }

    /// What the outlet is told of a match's start.
    pub fn told(&self, start: u64, to: u64) -> u64 {
        if self.has_role(Role::Startless) { Self::no_start(to) } else { start }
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
    /// The same bit as [`Report::finished`].
    pub finished: StateBit,
    /// `NONE` if no match can turn up after its window.
    pub late: LatecomerId,
    /// If a combination asks, the state bit that says it has matched; the next bit says that it has
    /// had an unconfirmed match. Else `NONE`.
    pub matched: StateBit,
    /// The first state bit of two fields, one for each late plane. Each keeps the start of a match
    /// that waits there, and whether it is unconfirmed. `NONE` if neither is needed.
    pub memo: StateBit,
    /// In `lists`: the combinations that it is an operand of.
    pub combinations: Span,
    /// In `lists`: the confirm programs whose pending candidates could change its matches.
    pub rivals: Span,
    pub quiet: u8,
    pub leftmost: u8,
    /// A [`Delay`], perhaps with [`Outlet::IF_FORESEEN`] added.
    pub waits: u8,
    /// Which of the rivals' candidates a match waits for: `EARLIER`, `LEVEL`, both or neither.
    pub awaits: u8,
}

/// How long a match at the end of a window waits, in its late bit, before it goes out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delay {
    /// It goes out at once. Its late bit only stops it going out again.
    Never = 0,
    /// It waits for the next window if it comes just after a newline that may be the last byte. With
    /// `a$` and `a\n` under one SINGLEMATCH id, the first may yet turn out to end earlier.
    AfterNewline = 1,
    /// It waits until no other match can turn up at its offset or before.
    UntilSettled = 2,
    /// It waits until the next byte is known.
    ForNextByte = 3,
}

impl Outlet {
    /// The bits in each field of `memo`.
    pub const MEMO_BITS: u32 = 56;

    /// In `waits`: the delay applies only where the id's forerunner has matched. The forerunner's bit
    /// follows the outlet's own in each late plane.
    pub const IF_FORESEEN: u8 = 0x80;

    /// In `awaits`: the candidates that end before the match. Under SINGLEMATCH one of them would be
    /// the only match, and it may change a formula.
    pub const EARLIER: u8 = 1;
    /// In `awaits`: those that end with it. They may start earlier, or change a formula. If the match
    /// does not wait for them, it cancels them.
    pub const LEVEL: u8 = 2;

    #[inline(always)]
    pub fn delay(&self) -> Delay {
        match self.waits & !Self::IF_FORESEEN {
            0 => Delay::Never,
            1 => Delay::AfterNewline,
            3 => Delay::ForNextByte,
            _ => Delay::UntilSettled,
        }
    }
}

/// A formula over ids, such as `(1 | 2) & !3`.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Combination {
    /// In `lists`, in postfix order. Each term is an [`Operator`], or else an operand's `matched` bit.
    pub formula: Span,
    pub report: ReportId,
}

impl Combination {
    /// The most values that a formula holds at once.
    pub const DEPTH: usize = 128;
}

/// The operators of a formula, in rising order of precedence. No state bit has such a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(u32)]
pub enum Operator {
    Or = u32::MAX - 2,
    And = u32::MAX - 1,
    Not = u32::MAX,
}

impl Operator {
    /// The operator that a term of a formula is, unless it is an operand.
    #[inline(always)]
    pub fn of(term: u32) -> Option<Self> {
        [Self::Or, Self::And, Self::Not].into_iter().find(|&operator| operator as u32 == term)
    }
}

/// Ties a confirm program to its pattern.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Watch {
    pub report: ReportId,
    /// In `lists`: the live and status bits of the pattern's nodes.
    pub bits: Span,
}
