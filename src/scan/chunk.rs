//! Takes one chunk through the stages. Input that an idle scan has no use for is skipped. The rest
//! goes a window at a time: find keywords, sweep the nodes, deliver the matches.

use std::ops::ControlFlow::{self, Continue};

use super::confirm::{Confirmer, Input, VectorPart};
use super::scratch::Work;
use super::stages::Searched;
use super::stream::history;
use super::stream::state::{ANY_LATE, AWAITS_END, State};
use super::window::{Follows, ORIGIN, Window};
use super::{Callback, Held, idle};
use crate::image::confirm::ProgramId;
use crate::image::{Machine, StateBit};
use crate::simd::{Isa, Job, apart};

/// How often, in bytes, the confirmer hears which of its patterns have no match under way.
const IDLE_CHECK: u64 = 4096;
/// A window of this many bytes costs little more than an empty one. It is used where the scan may
/// well be idle or exhausted again soon.
pub const SHORT_WINDOW: usize = 127;
/// Each window may be this many times as long as the one before, so a short one is soon made up for.
const WINDOW_GROWTH: usize = 4;
/// With up to this many ids, all SINGLEMATCH, the scan may well be over early, and begins with short windows.
const FEW_FINISHERS: u32 = 4;

/// Whether the end of a stream could report anything.
#[inline(always)]
pub fn end_matters(machine: Machine<'_>, state: &mut State<'_>) -> bool {
    let offset = state.header().offset;
    offset >= machine.layout().shortest.into()
        && (state.has(AWAITS_END | ANY_LATE)
            || offset == 0
            || machine.layout().matches_at_end != 0
            || !machine.combinations().is_empty()
            || !machine.watches().is_empty())
}

pub struct Chunk<'a> {
    pub machine: Machine<'a>,
    pub state: State<'a>,
    pub held: &'a mut Held,
    /// May be empty only if nothing follows.
    pub data: &'a [u8],
    pub follows: Follows,
    /// As in the confirmer's [`Input`].
    pub parts: &'a [VectorPart<'a>],
    pub work: &'a mut Work,
    pub on_match: Callback<'a>,
}

/// How far a scan has got in its chunk.
pub struct ChunkProgress {
    /// The bytes that have been dealt with.
    pub done: usize,
    /// As in [`Window`], for the next one.
    pub known: [usize; 2],
    /// The most bytes for the next window.
    pub most: usize,
    /// It is known that nothing before this can be skipped.
    pub busy_until: usize,
    /// Where a required string may lie, once one has been looked for.
    pub sighting: Option<idle::Sighting>,
}

impl Job for Chunk<'_> {
    type Output = ControlFlow<()>;

    #[inline(always)]
    fn run<I: Isa>(&mut self, isa: I) -> ControlFlow<()> {
        debug_assert!(!self.data.is_empty() || self.follows == Follows::Nothing);
        let known = history::restore(self.machine, &mut self.state, &mut self.work.fixed[0].text);
        let most = self.machine.layout().window as usize;
        let progress = &mut ChunkProgress { done: 0, known, most, busy_until: 0, sighting: None };
        if idle::can_skip(self.machine, &self.state)
            && self.work.patience.allows_try(self.machine)
            && self.skip(isa, progress)?
        {
            return Continue(());
        }
        apart!(isa, self.windows(isa, progress))
    }
}

impl<'a> Chunk<'a> {
    /// Scans the chunk with the scratch's instruction set.
    #[inline(always)]
    pub fn scan(&mut self) -> ControlFlow<()> {
        if idle::count_if_exhausted(
            self.machine,
            &mut self.state,
            self.data,
            &mut self.work.counting,
        ) {
            return Continue(());
        }
        self.work.level.run(self)
    }

    /// Scans the rest of the chunk, a window at a time.
    #[inline(always)]
    fn windows<I: Isa>(&mut self, isa: I, progress: &mut ChunkProgress) -> ControlFlow<()> {
        let input = self.confirmer_input();
        self.stop_for_leap(isa, progress);
        loop {
            if self.is_hopeless(isa, progress) {
                self.count_off(self.data.len() - progress.done);
                return Continue(());
            }
            self.shorten_early_window(progress);
            let Some(searched) = self.find_keywords(isa, progress) else { return Continue(()) };
            if searched.is_awake {
                self.sweep(isa, &searched, progress.known);
            }
            let is_exhausted = self.deliver(isa, &searched, progress, input.as_ref())?;
            if !self.move_on(&searched, is_exhausted, progress, input.as_ref()) {
                return Continue(());
            }
            if progress.done < progress.busy_until {
                continue;
            }
            self.forget_if_doomed(isa, progress);
            if idle::can_skip(self.machine, &self.state) && apart!(isa, self.skip(isa, progress))? {
                return Continue(());
            }
        }
    }

    /// What the confirmer needs to know of the chunk, if the database has confirm programs.
    #[inline(always)]
    fn confirmer_input(&mut self) -> Option<Input<'a>> {
        let machine = self.machine;
        (!machine.watches().is_empty()).then(|| Input {
            programs: machine.confirm_programs(),
            budget: machine.image().budget(),
            data: self.data,
            offset: self.state.header().offset,
            last: self.follows == Follows::Nothing,
            parts: self.parts,
        })
    }

    /// Keeps the first windows short where a few matches would end the scan.
    #[inline(always)]
    fn shorten_early_window(&mut self, progress: &mut ChunkProgress) {
        let (layout, base) = (self.machine.layout(), self.state.header().offset);
        if (1..=FEW_FINISHERS).contains(&layout.finishers.len) && base < layout.window.into() {
            progress.most =
                progress.most.min(SHORT_WINDOW.max((WINDOW_GROWTH - 1) * base as usize));
        }
    }

    /// Moves the stream past a window, and keeps its end as history. Returns whether the chunk needs
    /// another window.
    #[inline(always)]
    fn move_on(
        &mut self,
        searched: &Searched,
        is_exhausted: bool,
        progress: &mut ChunkProgress,
        input: Option<&Input<'_>>,
    ) -> bool {
        let (machine, Searched { end, follows, .. }) = (self.machine, *searched);
        if follows == Follows::Nothing {
            return false;
        }
        let base = self.state.header().offset;
        let offset = base + (end - ORIGIN) as u64;
        self.state.header().offset = offset;
        progress.done += end - ORIGIN;
        if is_exhausted {
            self.count_off(self.data.len() - progress.done);
            return false;
        }
        if input.is_some() && base / IDLE_CHECK != offset / IDLE_CHECK {
            note_idle(machine, &self.state, self.held.confirmer(), offset);
        }
        let (text, known) = (&mut self.work.fixed[0].text, progress.known);
        if progress.done == self.data.len() {
            history::save(machine, &mut self.state, &Window { text, end, base, known, follows });
            if let Some(input) = input {
                self.held.confirmer().end_chunk(input);
            }
            return false;
        }
        progress.known = history::slide(machine, text, end, known);
        progress.most = (WINDOW_GROWTH * progress.most).min(machine.layout().window as usize);
        true
    }
}

/// Tells the confirmer which of its patterns have finished, and which have no match under way.
fn note_idle(machine: Machine<'_>, state: &State<'_>, confirmer: &mut Confirmer, offset: u64) {
    // With no node live, a match can only have got as far as its first keyword or guard, so it started
    // within the history.
    let earliest_start = offset.saturating_sub(u64::from(machine.layout().reach) + 2);
    for (program, watch) in (0..).map(ProgramId).zip(machine.watches()) {
        if state.is_set(machine.reports()[watch.report].finished) {
            confirmer.retire(program);
        } else if !watch.bits.of(machine.lists()).iter().any(|&bit| state.bit(StateBit(bit))) {
            confirmer.idle(program, earliest_start);
        }
    }
}
