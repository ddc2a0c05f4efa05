//! Compares proposed keywords with the input, and takes the actions of those that are there.

use bytemuck::{Pod, Zeroable};

use crate::image::grams::Owner;
use crate::image::{Action, Keyword, Machine, Target};
use crate::scan::flow::Flow;
use crate::scan::queue::Queue;
use crate::scan::window::{ORIGIN, PLACES, Window};
use crate::simd::compare::{same_bits, same_short_text, same_text};
use crate::simd::{Isa, apart};

/// A keyword that may lie around a place.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Proposal {
    /// An `Owner`.
    pub what: u32,
    pub place: u32,
}

impl Proposal {
    #[inline(always)]
    pub fn new(owner: Owner, place: usize) -> Self {
        Self { what: bytemuck::cast(owner), place: place as u32 }
    }
}

pub const PROPOSALS: usize = 512;
pub type Proposals = [Proposal; PROPOSALS];

pub struct Verifier<'a> {
    pub machine: Machine<'a>,
    pub window: &'a Window<'a>,
    pub flow: &'a mut Flow,
    pub queue: &'a mut Queue,
    pub proposals: &'a mut Proposals,
    /// How many of `proposals` wait to be verified; always fewer than all.
    pub waiting: usize,
    /// The first place that proposed a keyword which the window's end cut off.
    pub reopen: usize,
}

impl Verifier<'_> {
    #[inline(always)]
    pub fn propose<I: Isa>(&mut self, isa: I, proposal: Proposal) {
        self.proposals[self.waiting % PROPOSALS] = proposal;
        self.waiting += 1;
        if self.waiting >= PROPOSALS / 2 {
            self.flush(isa);
        }
    }

    /// Forgets all that has been proposed and found.
    pub fn start_again(&mut self) {
        self.waiting = 0;
        self.flow.begin();
        self.queue.clear();
    }

    #[inline(always)]
    pub fn flush<I: Isa>(&mut self, isa: I) {
        if self.waiting != 0 {
            apart!(isa, self.verify(isa));
        }
    }

    #[inline(always)]
    fn verify<I: Isa>(&mut self, isa: I) {
        let (keywords, texts, input) =
            (self.machine.keywords(), self.machine.text(0), self.window.text);
        let (known, len) = (self.window.known[0], self.window.end - ORIGIN);
        let mut found = 0;
        for i in 0..std::mem::take(&mut self.waiting).min(PROPOSALS) {
            let proposal = self.proposals[i];
            let owner: Owner = bytemuck::cast(proposal.what);
            // A start before the buffer wraps to beyond it.
            let (keyword, start) = (
                keywords[owner.keyword() as usize],
                (proposal.place + 2).wrapping_sub(owner.lead()) as usize,
            );
            let (width, end) = (usize::from(keyword.len), start + usize::from(keyword.len));
            let is_usual =
                (start >= known) & (end.wrapping_sub(ORIGIN + 1) < len) & (width <= I::BYTES);
            let is_there = if is_usual & (keyword.form | keyword.anchored << 1 < Keyword::CLASSES) {
                same_short_text(
                    isa,
                    &input[start % PLACES..],
                    &texts[keyword.text as usize..],
                    width,
                    keyword.form,
                )
            } else {
                apart!(isa, self.is_there(isa, &keyword, start, proposal.place as usize))
            };
            // The list is reused for what was found: each action, with its end.
            self.proposals[found % PROPOSALS] =
                Proposal { what: bytemuck::cast(keyword.action), place: end as u32 };
            found += usize::from(is_there);
        }
        for found in &self.proposals[..found] {
            let end = found.place as usize;
            match bytemuck::cast::<_, Action>(found.what).target() {
                Target::Report(report) => self.queue.push(report, end, 0),
                Target::Feed(holder) => self.flow.collect(holder, end),
                _ => {}
            }
        }
    }

    /// Whether a keyword of any form lies where proposed, and ends in this window.
    #[inline(always)]
    fn is_there<I: Isa>(&mut self, isa: I, keyword: &Keyword, start: usize, place: usize) -> bool {
        let window = self.window;
        let (len, caseless) = (usize::from(keyword.len), keyword.form == Keyword::CASELESS);
        let is_allowed = start >= window.known[usize::from(caseless)]
            && (keyword.anchored == 0 || window.offset(start) == 0);
        if !is_allowed || start + len <= ORIGIN || start >= PLACES {
            return false;
        }
        if start + len > window.end {
            self.reopen = self.reopen.min(place);
            return false;
        }
        let (input, text) = (&window.text[start..], self.machine.text(keyword.text));
        if keyword.form != Keyword::CLASSES {
            return same_text(isa, input, text, len, keyword.form);
        }
        let (classes, tests) = (self.machine.classes(), &text[2 * len..]);
        let passes = |&[at, class @ ..]: &[u8; Keyword::TEST_BYTES]| {
            classes[u32::from_le_bytes(class) as usize].contains(input[usize::from(at)])
        };
        same_bits(isa, input, text, &text[len..], len)
            && tests[1..].as_chunks().0[..usize::from(tests[0])].iter().all(passes)
    }
}
