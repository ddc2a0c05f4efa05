//! Runs an encoded automaton. One loop serves every encoding, so only the encoding differs.

use super::automaton::{Automaton, Kind};
use super::encodings::{ACCEPTS, Encoding, Handle, LINKED, Meter};
use crate::race::{Engine, Scanner, Sink};
use crate::traffic::Corpus;
use anyhow::Result;
use std::collections::BTreeMap;

/// An engine that can also count the words it reads.
pub trait Metered: Engine {
    /// Words of the automaton read in scanning these blocks.
    fn reads(&self, corpus: &Corpus) -> usize;
}

pub struct Walker<E> {
    encoding: E,
    kind: Kind,
    accepts: BTreeMap<Handle, Vec<u32>>,
}

/// An NFA's states, and for each address the time at which its state was last entered.
struct Active {
    now: Vec<Handle>,
    next: Vec<Handle>,
    entered: Vec<u64>,
    time: u64,
}

impl<E: Encoding> Walker<E> {
    pub fn new(automaton: &Automaton) -> Result<Self> {
        let encoding = E::new(automaton)?;
        let states = encoding.handles().iter().zip(&automaton.states);
        let accepting = states.filter(|(_, state)| !state.accepts.is_empty());
        let accepts = accepting.map(|(&handle, state)| (handle, state.accepts.clone())).collect();
        Ok(Self { encoding, kind: automaton.kind, accepts })
    }

    fn active(&self) -> Active {
        let entered = vec![0; self.encoding.words()];
        Active { now: Vec::new(), next: Vec::new(), entered, time: 0 }
    }

    fn scan(&self, corpus: &Corpus, active: &mut Active, sink: &mut Sink, meter: &mut impl Meter) {
        for (unit, packet) in corpus.packets().enumerate() {
            let mut report = |states: &[Handle], at: usize| self.report(states, unit, at, sink);
            match self.kind {
                Kind::Dfa => self.walk_dfa(packet.data, &mut report, meter),
                Kind::Nfa => self.walk_nfa(packet.data, active, &mut report, meter),
            }
        }
    }

    #[cold]
    fn report(&self, states: &[Handle], unit: usize, at: usize, sink: &mut Sink) {
        let accepts = states.iter().filter_map(|state| self.accepts.get(state));
        let mut ids: Vec<u32> = accepts.flatten().copied().collect();
        ids.sort_unstable();
        ids.dedup();
        ids.into_iter().for_each(|id| sink.hit(unit, id, 0, at as u64 + 1));
    }

    fn walk_dfa(
        &self,
        data: &[u8],
        report: &mut impl FnMut(&[Handle], usize),
        meter: &mut impl Meter,
    ) {
        let mut state = self.encoding.handles()[0];
        for (at, &byte) in data.iter().enumerate() {
            state = loop {
                match self.encoding.next(state, byte, meter) {
                    Some(next) => break next,
                    None => state = self.encoding.link(state, meter),
                }
            };
            if state & ACCEPTS != 0 {
                report(&[state], at);
            }
        }
    }

    fn walk_nfa(
        &self,
        data: &[u8],
        Active { now, next, entered, time }: &mut Active,
        report: &mut impl FnMut(&[Handle], usize),
        meter: &mut impl Meter,
    ) {
        now.clear();
        now.extend(&self.encoding.handles()[..2]);
        for (at, &byte) in data.iter().enumerate() {
            let mut flags = 0;
            *time += 1;
            for mut state in now.drain(..) {
                loop {
                    if let Some(to) = self.encoding.next(state, byte, meter)
                        && std::mem::replace(&mut entered[self.encoding.address(to)], *time)
                            != *time
                    {
                        flags |= to;
                        next.push(to);
                    }
                    if state & LINKED == 0 {
                        break;
                    }
                    state = self.encoding.link(state, meter);
                }
            }
            std::mem::swap(now, next);
            if flags & ACCEPTS != 0 {
                report(now, at);
            }
        }
    }
}

impl<E: Encoding> Engine for Walker<E> {
    fn bytes(&self) -> Option<usize> {
        Some(self.encoding.words() * 4)
    }

    fn scanner<'s>(&'s self, corpus: &'s Corpus) -> Result<Scanner<'s>> {
        let mut active = self.active();
        Ok(Box::new(move |sink| {
            self.scan(corpus, &mut active, sink, &mut ());
            Ok(())
        }))
    }
}

impl<E: Encoding> Metered for Walker<E> {
    fn reads(&self, corpus: &Corpus) -> usize {
        let mut reads = 0;
        self.scan(corpus, &mut self.active(), &mut Sink::default(), &mut reads);
        reads
    }
}
