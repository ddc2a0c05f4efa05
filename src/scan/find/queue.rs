//! The order in which the patterns of a set take their turns: a binary heap in the scratch.

use bytemuck::{Pod, Zeroable};

use crate::image::find::SoughtId;
use crate::image::ids::id;

id! {
    /// The place of a pattern among those that take part in one call.
    pub EntrantId;
}

/// A pattern's place in the queue. The least comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub struct Turn {
    /// Where its next match starts; until that is known, the earliest that it can.
    pub offset: usize,
    /// Less for a longer match where length counts, and 0 until the match is known.
    pub rank: usize,
    pub pattern: SoughtId,
    pub entrant: EntrantId,
}

pub struct Turns<'s> {
    turns: &'s mut [Turn],
    len: usize,
}

impl<'s> Turns<'s> {
    /// There must be a place for each pattern.
    pub fn new(turns: &'s mut [Turn]) -> Self {
        Self { turns, len: 0 }
    }

    #[inline(always)]
    pub fn first(&self) -> Option<Turn> {
        self.turns[..self.len].first().copied()
    }

    /// The offset of the turn after the first.
    #[inline(always)]
    pub fn second_offset(&self) -> usize {
        let offset =
            |at: usize| self.turns[..self.len].get(at).map_or(usize::MAX, |turn| turn.offset);
        offset(1).min(offset(2))
    }

    #[inline]
    pub fn push(&mut self, turn: Turn) {
        let mut at = self.len;
        self.len += 1;
        while at > 0 && turn < self.turns[(at - 1) / 2] {
            self.turns[at] = self.turns[(at - 1) / 2];
            at = (at - 1) / 2;
        }
        self.turns[at] = turn;
    }

    /// Gives the first pattern another turn, or none.
    #[inline]
    pub fn replace_first(&mut self, turn: Option<Turn>) {
        let turn = turn.unwrap_or_else(|| {
            self.len -= 1;
            self.turns[self.len]
        });
        let mut at = 0;
        while 2 * at + 1 < self.len {
            let left = 2 * at + 1;
            let child =
                left + usize::from(left + 1 < self.len && self.turns[left + 1] < self.turns[left]);
            if turn <= self.turns[child] {
                break;
            }
            self.turns[at] = self.turns[child];
            at = child;
        }
        self.turns[at] = turn;
    }

    /// Gives every pattern the turn that `change` makes of its own, or none.
    pub fn change_all(&mut self, mut change: impl FnMut(Turn) -> Option<Turn>) {
        for at in 0..std::mem::take(&mut self.len) {
            if let Some(turn) = change(self.turns[at]) {
                self.push(turn);
            }
        }
    }
}
