//! The rules' automaton as the workload paper has it: one NFA with common prefixes collapsed.
//!
//! Every edge into a state carries that state's bytes, so there are no empty transitions. What
//! such an automaton cannot say (assertions, back-references, huge counts) is widened, never
//! narrowed: input that the automaton does not match is matched by no rule.

use crate::rules::{self, Assertion, Bytes, Rule, Tree};
use anyhow::{Result, ensure};
use libmfa::Flags;
use std::collections::HashMap;

/// Active before every byte.
pub const ANYWHERE: u32 = 0;
/// Active before the first byte only.
pub const AT_START: u32 = 1;

/// Larger counts are widened to open-ended repeats.
const LARGEST_COUNT: u32 = 1024;
const MOST_STATES: usize = 20_000_000;

#[derive(Clone, Debug, Default)]
pub struct State {
    /// The bytes that lead here.
    pub bytes: Bytes,
    pub next: Vec<u32>,
    /// Ids of the rules that match here.
    pub accepts: Vec<u32>,
}

#[derive(Clone, Debug)]
pub struct Nfa {
    pub states: Vec<State>,
}

/// The states by which a piece of a pattern is entered and left.
#[derive(Default)]
struct Piece {
    first: Vec<u32>,
    last: Vec<u32>,
    /// Whether it must consume a byte.
    solid: bool,
}

impl Nfa {
    pub fn new(rules: &[Rule]) -> Result<Self> {
        let mut builder = Builder::new();
        rules.iter().try_for_each(|rule| builder.add(rule))?;
        Ok(builder.nfa)
    }

    /// Whether the automaton would report exactly this rule's matches.
    pub fn is_exact(rule: &Rule) -> Result<bool> {
        let mut builder = Builder::new();
        builder.add(rule)?;
        let every_end = ![Flags::SINGLEMATCH, Flags::SOM_LEFTMOST, Flags::ALLOWEMPTY]
            .iter()
            .any(|&flag| rule.flags.contains(flag));
        Ok(!builder.widened && every_end && rules::is_plain(rule))
    }

    pub fn state(&self, id: u32) -> &State {
        &self.states[id as usize]
    }

    /// For each state, the longest path to it that takes no loop. By the shortest, the state after a
    /// `.*` would be no deeper than the `.*`. Only a loop leads to a state that is not later.
    pub fn depths(&self) -> Vec<u32> {
        let mut depths = vec![0; self.states.len()];
        for (id, state) in self.states.iter().enumerate() {
            for next in state.next.iter().map(|&next| next as usize).filter(|&next| next > id) {
                depths[next] = (depths[id] + 1).max(depths[next]);
            }
        }
        depths
    }
}

struct Builder {
    nfa: Nfa,
    /// The tree of shared prefixes. No other edge leads into it.
    prefixes: HashMap<(u32, Bytes), u32>,
    widened: bool,
}

impl Builder {
    fn new() -> Self {
        let anywhere = State { bytes: Bytes::ALL, next: vec![ANYWHERE], accepts: Vec::new() };
        let nfa = Nfa { states: vec![anywhere, State::default()] };
        Self { nfa, prefixes: HashMap::new(), widened: false }
    }

    fn add(&mut self, rule: &Rule) -> Result<()> {
        let Some(root) = rules::tree(rule)? else { return Ok(()) };
        let (mut ends, mut rest) = match root.parts() {
            [Tree::Assertion(Assertion::Start), rest @ ..] => (vec![AT_START], rest),
            [Tree::Assertion(Assertion::LineStart), rest @ ..] => {
                (vec![AT_START, self.prefix(ANYWHERE, Bytes::one(b'\n'))], rest)
            }
            parts => (vec![ANYWHERE], parts),
        };
        while let [Tree::Byte(set), after @ ..] = rest {
            ends.iter_mut().for_each(|end| *end = self.prefix(*end, *set));
            rest = after;
        }
        let mut whole = Piece { first: Vec::new(), last: ends, solid: true };
        for part in rest {
            let piece = self.piece(part)?;
            self.append(&mut whole, piece);
        }
        for end in whole.last {
            self.nfa.states[end as usize].accepts.push(rule.id);
        }
        Ok(())
    }

    fn state(&mut self, bytes: Bytes) -> u32 {
        self.nfa.states.push(State { bytes, ..State::default() });
        self.nfa.states.len() as u32 - 1
    }

    fn prefix(&mut self, parent: u32, bytes: Bytes) -> u32 {
        if let Some(&known) = self.prefixes.get(&(parent, bytes)) {
            return known;
        }
        let child = self.state(bytes);
        self.link(&[parent], &[child]);
        self.prefixes.insert((parent, bytes), child);
        child
    }

    fn link(&mut self, from: &[u32], to: &[u32]) {
        for &id in from {
            self.nfa.states[id as usize].next.extend(to);
        }
    }

    fn append(&mut self, whole: &mut Piece, piece: Piece) {
        self.link(&whole.last, &piece.first);
        if !whole.solid {
            whole.first.extend(piece.first);
        }
        if piece.solid {
            whole.last.clear();
        }
        whole.last.extend(piece.last);
        whole.solid |= piece.solid;
    }

    fn piece(&mut self, node: &Tree) -> Result<Piece> {
        ensure!(
            self.nfa.states.len() < MOST_STATES,
            "the rules need over {MOST_STATES} NFA states"
        );
        let mut whole = Piece::default();
        match node {
            Tree::Byte(set) => {
                let id = self.state(*set);
                whole = Piece { first: vec![id], last: vec![id], solid: true };
            }
            Tree::Sequence(parts) => {
                for part in parts {
                    let piece = self.piece(part)?;
                    self.append(&mut whole, piece);
                }
            }
            Tree::Choice(branches) => {
                whole.solid = true;
                for branch in branches {
                    let piece = self.piece(branch)?;
                    whole.first.extend(piece.first);
                    whole.last.extend(piece.last);
                    whole.solid &= piece.solid;
                }
            }
            Tree::Repeat { body, min, max } => whole = self.repeat(body, *min, *max)?,
            Tree::Group { body, .. } => whole = self.piece(body)?,
            Tree::Superset(body) => whole = self.widen(body)?,
            Tree::Reference(_) => whole = self.widen(&Tree::anything())?,
            Tree::Assertion(_) => self.widened = true,
        }
        Ok(whole)
    }

    fn widen(&mut self, superset: &Tree) -> Result<Piece> {
        self.widened = true;
        self.piece(superset)
    }

    fn repeat(&mut self, node: &Tree, min: u32, max: Option<u32>) -> Result<Piece> {
        self.widened |= max.unwrap_or(min) > LARGEST_COUNT;
        let (min, max) = (min.min(LARGEST_COUNT), max.filter(|&max| max <= LARGEST_COUNT));
        let (copies, open) = (max.unwrap_or(min.max(1)), max.is_none());
        let (mut whole, mut exits) = (Piece::default(), Vec::<u32>::new());
        for copy in 1..=copies {
            let piece = self.piece(node)?;
            if open && copy == copies {
                self.link(&piece.last, &piece.first);
            }
            if copy >= min {
                exits.extend(&piece.last);
            }
            self.append(&mut whole, piece);
        }
        whole.last.extend(exits);
        whole.last.sort_unstable();
        whole.last.dedup();
        whole.solid &= min > 0;
        Ok(whole)
    }
}
