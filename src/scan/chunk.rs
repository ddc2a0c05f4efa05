//! Takes one chunk through the stages, a window at a time:
//! copy, find keywords, sweep the nodes, deliver.

use std::ops::ControlFlow::{self, Continue};

use super::classes::Classes;
use super::confirm::{Confirmer, Input, Part};
use super::context::Context;
use super::keywords::{Filters, Verifier};
use super::report::Delivery;
use super::scratch::{Fixed, Work};
use super::stream::history;
use super::stream::state::{ANY_LATE, AWAITS_END, State};
use super::sweep::{self, Sweep};
use super::window::{self, Follows, ORIGIN, Window};
use super::{Callback, Held};
use crate::image::Machine;
use crate::simd::{Isa, Job, Places, apart};

/// How often, in bytes, the confirmer hears which of its patterns have no match under way.
const IDLE_CHECK: u64 = 4096;

/// Whether the end of a stream could report anything.
#[inline(always)]
pub fn end_matters(machine: Machine<'_>, state: &mut State<'_>) -> bool {
    let offset = state.head().offset;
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
    pub parts: &'a [Part<'a>],
    pub work: &'a mut Work,
    pub on_match: Callback<'a>,
}

impl Chunk<'_> {
    #[inline(always)]
    pub fn scan(&mut self) -> ControlFlow<()> {
        self.work.level.run(self)
    }
}

impl Job for Chunk<'_> {
    type Output = ControlFlow<()>;

    #[inline(always)]
    fn run<I: Isa>(&mut self, isa: I) -> ControlFlow<()> {
        let Self { machine, data, follows, .. } = *self;
        let (state, work) = (&mut self.state, &mut *self.work);
        let Work { fixed, flow, queue, gathered, classes, nfa_space, round, turn, .. } = work;
        let Fixed { text, candidates, proposals } = &mut fixed[0];
        let input = (!machine.watches().is_empty()).then(|| Input {
            programs: machine.confirm_programs(),
            budget: machine.image().budget(),
            data,
            offset: state.head().offset,
            last: follows == Follows::Nothing,
            parts: self.parts,
        });
        let mut known = history::restore(machine, state, text);
        let (mut rest, mut most) = (data, machine.layout().window as usize);
        loop {
            let len = rest.len().min(most);
            let end = ORIGIN + len;
            let (base, is_first) = (state.head().offset, rest.len() == data.len());
            let filled = window::fill_edges(isa, text, &rest[..len]);
            let filters = Filters::new(machine, known[1], state.head().reopen.into(), end, base);
            let places = Places { copy: text, data: &rest[..len] };
            let count = if len == 0 { 0 } else { filters.run_first(isa, places, candidates) };
            let follows = if len == rest.len() { follows } else { Follows::More };
            let is_quiet = count == 0 && filters.is_one();
            if is_quiet && follows == Follows::Nothing && machine.is_keywords_alone() {
                return Continue(());
            }
            let is_awake = sweep::has_work_of_its_own(machine, base, state);
            if !filled {
                // Where nothing will look at the window, only the next one needs its end.
                let needed =
                    if is_quiet && !is_awake { machine.layout().reach as usize } else { len };
                window::fill_middle(text, &rest[..len], needed);
            }
            let window = &Window { text, end, base, known, follows };
            flow.begin();
            queue.clear();
            let mut verifier =
                Verifier { machine, window, flow, queue, proposals, waiting: 0, reopen: end };
            if len != 0 && !is_quiet {
                filters.finish(isa, &mut verifier, candidates, count);
            }
            let reopen = end.saturating_sub(verifier.reopen);
            if queue.hit_count > machine.layout().keyword_events as usize {
                if len > 1 {
                    // Finding keywords changes no state, so the window can be tried smaller.
                    most = len / 2;
                    continue;
                }
                // Only a forged image finds one keyword twice.
                queue.clear();
            }
            state.head().reopen = reopen as u16;
            if is_awake | (flow.used != 0) {
                *round += 1;
                let (state, window) = (State(state.0), *window);
                apart!(isa, {
                    let classes = Classes::new(machine.classes(), classes, text, end, *round);
                    let context = Context { machine, window, state, classes };
                    let (nodes, actions) = (machine.nodes(), machine.actions());
                    Sweep { context, flow, queue, nodes, actions, nfa_space }.run(isa)
                });
            }
            let combines = window.is_last() && !machine.combinations().is_empty();
            if !queue.is_empty() || state.has(ANY_LATE) || input.is_some() || combines {
                let confirmer = input.as_ref().map(|input| (self.held.confirmer(), input));
                let mut delivery = Delivery {
                    machine,
                    window,
                    state,
                    flow,
                    queue,
                    gathered,
                    turn,
                    confirmer,
                    on_match: self.on_match.reborrow(),
                };
                if is_first && input.is_some() {
                    delivery.resume_confirmer()?;
                }
                apart!(isa, delivery.run())?;
                if combines {
                    delivery.combine_unmatched()?;
                }
            }
            if window.is_last() {
                return Continue(());
            }

            let offset = window.offset(end);
            state.head().offset = offset;
            if input.is_some() && base / IDLE_CHECK != offset / IDLE_CHECK {
                note_idle(machine, state, self.held.confirmer(), offset);
            }
            rest = &rest[len..];
            if rest.is_empty() {
                history::save(machine, state, window);
                if let Some(input) = &input {
                    self.held.confirmer().end_chunk(input);
                }
                return Continue(());
            }
            known = history::slide(machine, text, end, known);
        }
    }
}

fn note_idle(machine: Machine<'_>, state: &State<'_>, confirmer: &mut Confirmer, offset: u64) {
    // With no node live, a match under way is at most a keyword or a guarded stretch, cut off.
    let earliest_start = offset.saturating_sub(u64::from(machine.layout().reach) + 2);
    for (program, watch) in (0..).zip(machine.watches()) {
        if state.is_set(machine.reports()[watch.report as usize].finished) {
            confirmer.retire(program);
        } else if !watch.bits.of(machine.lists()).iter().any(|&bit| state.bit(bit)) {
            confirmer.idle(program, earliest_start);
        }
    }
}
