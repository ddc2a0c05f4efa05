//! The one form that every layout encodes: states with at most one edge for each byte, and a link.
//!
//! In an NFA the link is an empty transition, to a state holding the edges that would clash. In a
//! DFA it is a default transition, taken when the byte has no edge; it leads to a shallower state,
//! so a chain of them ends at the start, which has every edge.

use crate::nfa::{ANYWHERE, AT_START, Nfa};
use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use std::collections::HashMap;

/// The workload paper's own cap.
const MOST_DFA_STATES: usize = 100_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Kind {
    /// Common prefixes collapsed; suits any rule set
    Nfa,
    /// With default transitions; suits rules with no repeated wide class
    Dfa,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct State {
    /// In order of byte.
    pub edges: Vec<(u8, u32)>,
    pub link: Option<u32>,
    pub accepts: Vec<u32>,
}

/// A DFA starts in state 0; an NFA in states 0 and 1.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Automaton {
    pub kind: Kind,
    pub states: Vec<State>,
}

impl Automaton {
    pub fn new(nfa: &Nfa, kind: Kind) -> Result<Self> {
        let states = match kind {
            Kind::Nfa => split(nfa),
            Kind::Dfa => determinise(nfa)?,
        };
        Ok(Self { kind, states })
    }

    /// Where each byte leads from a state, with default transitions followed.
    pub fn row(&self, state: &State) -> [Option<u32>; 256] {
        let mut row = match (self.kind, state.link) {
            (Kind::Dfa, Some(default)) => self.row(&self.states[default as usize]),
            _ => [None; 256],
        };
        state.edges.iter().for_each(|&(byte, next)| row[usize::from(byte)] = Some(next));
        row
    }

    /// The states as words, for handing to another process of this program.
    pub fn to_words(&self) -> Vec<u32> {
        let mut words = vec![self.kind as u32];
        for State { edges, link, accepts } in &self.states {
            words.extend([link.unwrap_or(u32::MAX), edges.len() as u32, accepts.len() as u32]);
            words.extend(edges.iter().flat_map(|&(byte, next)| [byte.into(), next]));
            words.extend(accepts);
        }
        words
    }

    pub fn from_words(words: &[u32]) -> Result<Self> {
        let (&kind, mut rest) = words.split_first().context("no automaton")?;
        let mut states = Vec::new();
        while let [link, edges, accepts, after @ ..] = rest {
            let (edges, after) =
                after.split_at_checked(2 * *edges as usize).context("cut short")?;
            let (accepts, after) =
                after.split_at_checked(*accepts as usize).context("cut short")?;
            states.push(State {
                edges: edges.chunks(2).map(|edge| (edge[0] as u8, edge[1])).collect(),
                link: (*link != u32::MAX).then_some(*link),
                accepts: accepts.to_vec(),
            });
            rest = after;
        }
        Ok(Self { kind: if kind == Kind::Dfa as u32 { Kind::Dfa } else { Kind::Nfa }, states })
    }
}

/// Adds to `targets` where each byte leads from these states.
fn gather(nfa: &Nfa, from: &[u32], targets: &mut [Vec<u32>]) {
    for &next in from.iter().flat_map(|&id| &nfa.state(id).next) {
        nfa.state(next).bytes.iter().for_each(|byte| targets[usize::from(byte)].push(next));
    }
}

fn split(nfa: &Nfa) -> Vec<State> {
    let bare =
        |state: &crate::nfa::State| State { accepts: state.accepts.clone(), ..State::default() };
    let mut states: Vec<_> = nfa.states.iter().map(bare).collect();
    let mut targets = vec![Vec::new(); 256];
    for id in 0..nfa.states.len() {
        gather(nfa, &[id as u32], &mut targets);
        let mut part = id;
        loop {
            let edges =
                (0..=255).zip(&mut targets).filter_map(|(byte, to)| Some((byte, to.pop()?)));
            states[part].edges = edges.collect();
            if targets.iter().all(Vec::is_empty) {
                break;
            }
            states[part].link = Some(states.len() as u32);
            part = states.len();
            states.push(State::default());
        }
    }
    states
}

/// Subset construction, breadth first. A state's default is found as Aho-Corasick finds a failure
/// transition, and it keeps the edges on which the two differ.
fn determinise(nfa: &Nfa) -> Result<Vec<State>> {
    let start = vec![ANYWHERE, AT_START];
    let mut ids = HashMap::from([(start.clone(), 0)]);
    let mut subsets = vec![(start, None::<u32>)];
    let (mut rows, mut states) = (Vec::<Vec<u32>>::new(), Vec::new());
    let mut targets = vec![Vec::new(); 256];
    while let Some((subset, link)) = subsets.get(rows.len()).cloned() {
        ensure!(
            subsets.len() <= MOST_DFA_STATES,
            "the DFA has over {MOST_DFA_STATES} states; use the NFA"
        );
        gather(nfa, &subset, &mut targets);
        let default = link.map(|default| &rows[default as usize]);
        let mut row = Vec::with_capacity(256);
        for (byte, target) in targets.iter_mut().enumerate() {
            target.sort_unstable();
            target.dedup();
            let inherited = default.map(|default| default[byte]);
            let known = inherited.filter(|&id| subsets[id as usize].0 == *target);
            row.push(known.or_else(|| ids.get(target).copied()).unwrap_or_else(|| {
                ids.insert(target.clone(), subsets.len() as u32);
                subsets.push((target.clone(), Some(inherited.unwrap_or(0))));
                subsets.len() as u32 - 1
            }));
            target.clear();
        }
        let differs =
            |&(byte, next): &(u8, u32)| default.is_none_or(|d| d[usize::from(byte)] != next);
        let edges = (0..=255).zip(row.iter().copied()).filter(differs).collect();
        let accepts = subset.iter().flat_map(|&id| &nfa.state(id).accepts).copied().collect();
        states.push(State { edges, link, accepts });
        rows.push(row);
    }
    Ok(states)
}
