//! What libmfa's size is set against: the plain NFA and DFA of the regex-automata crate.

use crate::race::timed;
use crate::rules::Rule;
use anyhow::Result;
use libmfa::{Compiler, Mode};
use regex_automata::dfa::{Automaton, StartKind, dense};
use regex_automata::nfa::thompson::{self, NFA, WhichCaptures};
use regex_automata::util::syntax;
use regex_automata::{Input, MatchKind};
use std::collections::HashSet;

/// Bytes at which the DFA is given up.
pub const DFA_CAP: usize = 32_000_000;

#[derive(Clone, Copy, Debug)]
pub struct Footprint {
    pub states: usize,
    pub bytes: usize,
    pub seconds: f64,
}

/// One rule set under each engine.
#[derive(Clone, Copy, Debug)]
pub struct Footprints {
    /// States are those of the tails, and at least one for each byte of a keyword.
    pub mfa: Footprint,
    pub stream_bytes: usize,
    pub nfa: Footprint,
    /// `None` past the cap.
    pub dfa: Option<Footprint>,
}

impl Footprints {
    /// Measures ever larger sets. Once the DFA passes its cap it is not tried again.
    pub fn of(sets: impl IntoIterator<Item = Vec<Rule>>) -> Result<Vec<Self>> {
        let mut all: Vec<Self> = Vec::new();
        for rules in sets {
            let compiler = Compiler::new(Mode::Stream);
            let (database, seconds) = timed(|| compiler.compile(&rules));
            let (database, plan) = (database?, compiler.explain(&rules)?);
            let states = plan.graph_states.max(plan.totals.keyword_bytes) + plan.totals.tail_states;
            let mfa = Footprint { states, bytes: database.as_bytes().len(), seconds };
            let (automaton, seconds) = timed(|| nfa(&rules));
            let automaton = automaton?;
            let nfa = Footprint {
                states: automaton.states().len(),
                bytes: automaton.memory_usage(),
                seconds,
            };
            let dfa = match all.last() {
                Some(Self { dfa: None, .. }) => None,
                _ => dfa(&automaton, seconds)?,
            };
            all.push(Self { mfa, stream_bytes: database.state_size(), nfa, dfa });
        }
        Ok(all)
    }
}

/// The rules are generated ones: ASCII text, in which `.` matches any byte.
fn nfa(rules: &[Rule]) -> Result<NFA> {
    let texts: Vec<_> = rules.iter().map(|rule| String::from_utf8_lossy(&rule.text)).collect();
    Ok(NFA::compiler()
        .syntax(syntax::Config::new().unicode(false).utf8(false).dot_matches_new_line(true))
        .configure(thompson::Config::new().utf8(false).which_captures(WhichCaptures::None))
        .build_many(&texts)?)
}

fn dfa(nfa: &NFA, nfa_seconds: f64) -> Result<Option<Footprint>> {
    let config = dense::Config::new()
        .match_kind(MatchKind::All)
        .start_kind(StartKind::Unanchored)
        .dfa_size_limit(Some(DFA_CAP))
        .determinize_size_limit(Some(DFA_CAP));
    let (dfa, seconds) =
        timed(|| dense::Builder::new().configure(config).build_from_nfa(nfa).map_err(Box::new));
    let dfa = match dfa {
        Err(error) if error.is_size_limit_exceeded() => return Ok(None),
        other => other?,
    };
    let start = dfa.start_state_forward(&Input::new(""))?;
    let (mut seen, mut pending) = (HashSet::from([start]), vec![start]);
    while let Some(state) = pending.pop() {
        let bytes = dfa.byte_classes().representatives(..).filter_map(|unit| unit.as_u8());
        pending.extend(
            bytes.map(|byte| dfa.next_state(state, byte)).filter(|&next| seen.insert(next)),
        );
    }
    Ok(Some(Footprint {
        states: seen.len(),
        bytes: dfa.memory_usage(),
        seconds: seconds + nfa_seconds,
    }))
}
