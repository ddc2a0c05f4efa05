//! The aho-corasick crate, on the rules that are plain strings.
//!
//! It ignores case for all of its strings or for none, so in a mixed set it ignores case and the
//! exact strings are compared afterwards.

use super::{Selection, blocks};
use crate::race::{Engine, Entry, Scanner, timed};
use crate::rules::{self, Rule, Tree};
use crate::traffic::Corpus;
use aho_corasick::AhoCorasick;
use anyhow::Result;
use libmfa::{Flags, Mode};
use std::collections::{HashMap, HashSet};

struct Literal {
    id: u32,
    flags: Flags,
    /// Shared by the literals of one id.
    slot: usize,
    /// The bytes, if the automaton's word is not enough.
    exact: Option<Vec<u8>>,
}

struct Compiled {
    automaton: AhoCorasick,
    literals: Vec<Literal>,
    mode: Mode,
    left_out: HashSet<u32>,
}

/// The rule's bytes and whether their case is ignored, if it is a plain string.
fn string(rule: &Rule) -> Option<(Vec<u8>, bool)> {
    let root = rules::tree(rule).ok()?.filter(|_| rules::is_plain(rule))?;
    let (mut bytes, mut caseless, mut exact) = (Vec::new(), false, false);
    for part in root.parts() {
        let Tree::Byte(set) = part else { return None };
        let byte = set.as_character()?;
        caseless |= set.count() == 2;
        exact |= set.count() == 1 && byte.is_ascii_alphabetic();
        bytes.push(byte);
    }
    let is_mixed = caseless && exact;
    (!is_mixed && !bytes.is_empty()).then_some((bytes, caseless))
}

pub fn compile(rules: &[Rule], mode: Mode) -> Result<Entry> {
    let Selection { taken, left_out } = Selection::new(rules, string)?;
    let any_caseless = taken.iter().any(|(_, (_, caseless))| *caseless);
    let (automaton, seconds) = timed(|| {
        let strings = taken.iter().map(|(_, (bytes, _))| bytes);
        AhoCorasick::builder().ascii_case_insensitive(any_caseless).build(strings)
    });
    let mut slots = HashMap::new();
    let literals =
        taken.into_iter().enumerate().map(|(index, (rule, (bytes, caseless)))| Literal {
            id: rule.id,
            flags: rule.flags,
            slot: *slots.entry(rule.id).or_insert(index),
            exact: (any_caseless && !caseless).then_some(bytes),
        });
    let engine = Compiled { automaton: automaton?, literals: literals.collect(), mode, left_out };
    Ok(Entry::new("aho-corasick", seconds, engine))
}

impl Engine for Compiled {
    fn scanner<'s>(&'s self, corpus: &'s Corpus) -> Result<Scanner<'s>> {
        let corpus = blocks(corpus, self.mode);
        Ok(Box::new(move |sink| {
            // For each id, the unit and end of its latest match.
            let mut latest = vec![(usize::MAX, 0); self.literals.len()];
            for (unit, packet) in corpus.packets().enumerate() {
                for found in self.automaton.find_overlapping_iter(packet.data) {
                    let Literal { id, flags, slot, exact } = &self.literals[found.pattern()];
                    if exact.as_ref().is_some_and(|bytes| *bytes != packet.data[found.range()]) {
                        continue;
                    }
                    let before = std::mem::replace(&mut latest[*slot], (unit, found.end()));
                    if before.0 != unit
                        || (before.1 != found.end() && !flags.contains(Flags::SINGLEMATCH))
                    {
                        let from =
                            if flags.contains(Flags::SOM_LEFTMOST) { found.start() } else { 0 };
                        sink.hit(unit, *id, from as u64, found.end() as u64);
                    }
                }
            }
            Ok(())
        }))
    }

    fn bytes(&self) -> Option<usize> {
        Some(self.automaton.memory_usage())
    }

    fn left_out(&self) -> HashSet<u32> {
        self.left_out.clone()
    }
}
