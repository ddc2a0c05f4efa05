//! The rules' automaton as the workload paper has it: one NFA with common prefixes collapsed.
//!
//! Every edge into a state carries that state's bytes, so there are no empty transitions. What
//! such an automaton cannot say (assertions, back-references, huge counts) is widened, never
//! narrowed: input that the automaton does not match is matched by no rule.

use crate::rules::{self, Rule};
use anyhow::{Result, ensure};
use libmfa::Flags;
use libmfa::byteset::ByteSet;
use libmfa::syntax::{Look, Node, UNBOUNDED};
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
    pub bytes: ByteSet,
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
    prefixes: HashMap<(u32, ByteSet), u32>,
    widened: bool,
}

impl Builder {
    fn new() -> Self {
        let anywhere = State { bytes: ByteSet::ALL, next: vec![ANYWHERE], accepts: Vec::new() };
        let nfa = Nfa { states: vec![anywhere, State::default()] };
        Self { nfa, prefixes: HashMap::new(), widened: false }
    }

    fn add(&mut self, rule: &Rule) -> Result<()> {
        let Some(root) = rules::tree(rule)? else { return Ok(()) };
        let mut parts = Vec::new();
        flatten(root, &mut parts);
        let (mut ends, mut rest) = (vec![ANYWHERE], &parts[..]);
        if let [Node::Look(Look::Before { set, edge }), after @ ..] = rest {
            ends = edge.then_some(AT_START).into_iter().collect();
            if !set.is_empty() {
                ends.push(self.prefix(ANYWHERE, *set));
            }
            rest = after;
        }
        while let [Node::Class(set), after @ ..] = rest {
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

    fn state(&mut self, bytes: ByteSet) -> u32 {
        self.nfa.states.push(State { bytes, ..State::default() });
        self.nfa.states.len() as u32 - 1
    }

    fn prefix(&mut self, parent: u32, bytes: ByteSet) -> u32 {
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

    fn piece(&mut self, node: &Node) -> Result<Piece> {
        ensure!(
            self.nfa.states.len() < MOST_STATES,
            "the rules need over {MOST_STATES} NFA states"
        );
        let mut whole = Piece::default();
        match node {
            Node::Class(set) => {
                let id = self.state(*set);
                whole = Piece { first: vec![id], last: vec![id], solid: true };
            }
            Node::Literal { .. } | Node::Concat(_) => {
                let mut parts = Vec::new();
                flatten(node.clone(), &mut parts);
                for part in &parts {
                    let piece = self.piece(part)?;
                    self.append(&mut whole, piece);
                }
            }
            Node::Alt(branches) => {
                whole.solid = true;
                for branch in branches {
                    let piece = self.piece(branch)?;
                    whole.first.extend(piece.first);
                    whole.last.extend(piece.last);
                    whole.solid &= piece.solid;
                }
            }
            Node::Repeat { node, min, max, .. } => whole = self.repeat(node, *min, *max)?,
            Node::Capture { node, .. } => whole = self.piece(node)?,
            Node::Atomic(node) => whole = self.widen(node)?,
            Node::Conditional { yes, no, .. } => {
                whole = self.widen(&Node::Alt(vec![(**yes).clone(), (**no).clone()]))?;
            }
            Node::Backref { .. } => {
                whole = self.widen(&Node::Class(ByteSet::ALL).repeat(0, UNBOUNDED))?;
            }
            Node::MatchStart => {}
            Node::Look(_) | Node::Around { .. } => self.widened = true,
        }
        Ok(whole)
    }

    fn widen(&mut self, superset: &Node) -> Result<Piece> {
        self.widened = true;
        self.piece(superset)
    }

    fn repeat(&mut self, node: &Node, min: u32, max: u32) -> Result<Piece> {
        self.widened |= min > LARGEST_COUNT || (max > LARGEST_COUNT && max != UNBOUNDED);
        let (min, open) = (min.min(LARGEST_COUNT), max > LARGEST_COUNT);
        let copies = if open { min.max(1) } else { max };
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

/// Spells a node as a sequence, with each byte of a literal as a class.
fn flatten(node: Node, parts: &mut Vec<Node>) {
    match node {
        Node::Concat(inner) => inner.into_iter().for_each(|part| flatten(part, parts)),
        Node::Literal { bytes, caseless } => {
            parts.extend(bytes.iter().map(|&b| Node::Class(ByteSet::of_literal(b, caseless))));
        }
        other => parts.push(other),
    }
}
