//! Writes confirm programs. A tree goes in, and the words of an [`image::confirm`](crate::image::confirm)
//! program come out.
//!
//! A program is as large as its tree: repeats count in registers and are never written out. Every
//! place where paths meet has a `Join`, which is what keeps the runtime polynomial.

mod characters;
mod finding;

pub use finding::Finding;

use std::collections::BTreeMap;

use super::cost::thresholds::FEW_LOOKBEHIND_BRANCHES;
use crate::byteset::ByteSet;
use crate::hir::measure::{Width, Widths};
use crate::hir::relax::shape::{
    First, bytes_behind, concat, has_capture, is_anchored, sure_before,
};
use crate::hir::relax::{is_regular, with_runs};
use crate::hir::walk::Measure;
use crate::image::confirm::{
    Address, Case, FAIL, GroupId, Loop, MOST_GROUPS, NO_BOUND, Op, ProgramHeader, Run, SetId, Sub,
    assemble,
};
use crate::limits::POSITIONS;
use crate::syntax::{Condition, Expr, Fold, GroupNumber, Look, UNBOUNDED};
use crate::{CompileError, ErrorCode};
use characters::{CharacterWidths, single_bytes, with_single_runs};

const _: () = assert!(NO_BOUND == UNBOUNDED);

/// The program that finds the ends of `root`, and with `leftmost` the least start of each.
pub fn program(root: &Expr, leftmost: bool) -> Result<Vec<u32>, CompileError> {
    write(root, leftmost, None)
}

fn write(root: &Expr, leftmost: bool, finding: Option<Finding>) -> Result<Vec<u32>, CompileError> {
    let mut writer =
        Writer { widths: Widths::new(root), code: vec![Op::Fail], finding, ..Writer::default() };
    for &group in
        root.walk().flat_map(Expr::groups_read).filter(|&&group| group != GroupNumber::SEARCH_START)
    {
        let id = GroupId::new(writer.groups.len());
        writer.groups.entry(group).or_insert(Group { id, readers: 0 }).readers += 1;
    }
    writer.node(root, &Next::END);
    writer.push(Op::End);
    if writer.code.len() > POSITIONS || writer.groups.len() > MOST_GROUPS as usize {
        let message = format!(
            "the pattern passes the limit of {POSITIONS} positions or of {MOST_GROUPS} referenced groups"
        );
        return Err(CompileError::new(ErrorCode::Limit, 0, message));
    }
    let first = writer.set(First::of(root).before(ByteSet::ALL));
    let longest = writer.widths.of(root).max;
    // If starts are wanted, an empty match is not enough: a longer one may end at the same offset.
    let sure = writer.set(if leftmost && longest > 0 { ByteSet::EMPTY } else { sure_before(root) });
    let header = ProgramHeader {
        instructions: writer.code.len() as u32,
        sets: writer.sets.len() as u32,
        groups: writer.groups.len() as u32,
        loops: writer.most_loops,
        leftmost: leftmost.into(),
        anchored: is_anchored(root).into(),
        first,
        sure,
        longest,
        behind: bytes_behind(root, &writer.widths),
    };
    Ok(assemble(header, &writer.code, &writer.sets, &writer.bytes))
}

/// What is known of the pattern after a node.
#[derive(Clone, Copy)]
struct Next {
    /// The bytes that may come first.
    first: ByteSet,
    /// The fewest bytes to the end of the match.
    rest: u32,
}

impl Next {
    const END: Self = Self { first: ByteSet::ALL, rest: 0 };
}

/// A group that some reference or condition reads.
struct Group {
    id: GroupId,
    /// How many references to it are still to be written.
    readers: usize,
}

#[derive(Default)]
struct Writer<'f> {
    code: Vec<Op>,
    sets: Vec<ByteSet>,
    set_ids: BTreeMap<ByteSet, SetId>,
    bytes: Vec<u8>,
    widths: Widths,
    groups: BTreeMap<GroupNumber, Group>,
    /// The groups whose last reference has been written, in that order.
    spent: Vec<GroupId>,
    /// How many loops, and how many lookarounds and atomic groups, are open.
    loops: u32,
    subs: u32,
    most_loops: u32,
    finding: Option<Finding<'f>>,
    /// Whether any match of the innermost sub-match will do, so that the shortest may be tried first.
    is_unordered: bool,
}

impl Writer<'_> {
    fn here(&self) -> Address {
        self.ahead(0)
    }

    /// The address that lies so many instructions after the next one to be written.
    fn ahead(&self, instructions: usize) -> Address {
        Address::new(self.code.len() + instructions)
    }

    fn push(&mut self, op: Op) -> Address {
        let address = self.here();
        self.code.push(op);
        address
    }

    /// Leaves room for an instruction whose target is not known yet.
    fn hole(&mut self) -> Address {
        self.push(Op::Fail)
    }

    /// Makes each hole a jump to a `Join` written here.
    fn join(&mut self, holes: &[Address]) {
        let to = self.push(Op::Join);
        holes.iter().for_each(|&hole| self.code[hole] = Op::Jump { to });
    }

    fn set(&mut self, set: ByteSet) -> SetId {
        *self.set_ids.entry(set).or_insert_with(|| {
            self.sets.push(set);
            SetId::new(self.sets.len() - 1)
        })
    }

    /// Notes that a reference to `group` is being written, and gives its id.
    fn read(&mut self, group: GroupNumber) -> GroupId {
        let group = self.groups.get_mut(&group).expect("every reference was counted");
        group.readers -= 1;
        if group.readers == 0 {
            self.spent.push(group.id);
        }
        group.id
    }

    /// What is known of the pattern from `node` on.
    fn before(&self, node: &Expr, next: &Next) -> Next {
        Next {
            first: First::of(node).before(next.first),
            rest: next.rest.saturating_add(self.widths.of(node).min),
        }
    }

    fn node(&mut self, node: &Expr, next: &Next) {
        if self.finding.is_none() || !self.node_of_finding(node, next) {
            self.ordinary_node(node, next);
        }
    }

    fn ordinary_node(&mut self, node: &Expr, next: &Next) {
        match node {
            Expr::Class(_) | Expr::Literal { .. } | Expr::Look(_) => self.leaf(node, next),
            Expr::MatchStart => {}
            Expr::Concat(parts) => self.row(parts, next),
            Expr::Alt(branches) => self.choice(&branches.iter().collect::<Vec<_>>(), next),
            Expr::Repeat { node, min, max, greedy } => self.repeat(node, *min, *max, *greedy, next),
            Expr::Capture { group, node } => self.capture(*group, node, next),
            Expr::Backref { groups, fold } => self.reference(groups, *fold),
            Expr::Around { .. } | Expr::Atomic(_) => drop(self.sub(node, false, next.rest)),
            Expr::Conditional { condition, yes, no } => self.conditional(condition, yes, no, next),
        }
    }

    #[inline(never)]
    fn leaf(&mut self, node: &Expr, &Next { rest, .. }: &Next) {
        let op = match *node {
            Expr::Class(set) => Op::Class { set: self.set(set) },
            Expr::Literal { ref bytes, caseless } => {
                let at = self.bytes.len() as u32;
                self.bytes.extend(bytes);
                Op::Bytes { at, len: bytes.len() as u32, caseless }
            }
            Expr::Look(Look::Before { set, edge }) => Op::Before { set: self.set(set), edge },
            Expr::Look(Look::After { set, edge }) => Op::After { set: self.set(set), edge, rest },
            _ => Op::LastLine { rest },
        };
        self.push(op);
    }

    /// What comes after each of the parts, last part first.
    #[inline(never)]
    fn what_follows(&self, parts: &[Expr], next: &Next) -> Vec<Next> {
        let after = |next: &mut Next, part| Some(std::mem::replace(next, self.before(part, next)));
        parts.iter().rev().scan(*next, after).collect()
    }

    /// Writes a concatenation. A group is forgotten after its last reference, so that threads merge.
    #[inline(never)]
    fn row(&mut self, parts: &[Expr], next: &Next) {
        for (part, next) in parts.iter().zip(self.what_follows(parts, next).iter().rev()) {
            let spent = self.spent.len();
            self.node(part, next);
            if self.loops == 0 && self.subs == 0 && self.spent.len() > spent {
                self.code.extend(self.spent[spent..].iter().map(|&group| Op::Forget { group }));
                self.push(Op::Join);
            }
        }
    }

    /// For each branch, the sets of first bytes of itself and of the branches after it.
    #[inline(never)]
    fn guards(&mut self, branches: &[&Expr], next: &Next) -> Vec<(SetId, SetId)> {
        let (mut guards, mut later) = (Vec::new(), ByteSet::EMPTY);
        for (index, branch) in branches.iter().enumerate().rev() {
            let first = First::of(branch).before(next.first);
            if index + 1 < branches.len() {
                guards.push((self.set(first), self.set(later)));
            }
            later |= first;
        }
        guards
    }

    #[inline(never)]
    fn choice(&mut self, branches: &[&Expr], next: &Next) {
        let (mut guards, mut exits) = (self.guards(branches, next), Vec::new());
        for branch in branches {
            let split = guards.pop().map(|guard| (self.hole(), guard));
            self.node(branch, next);
            if let Some((split, (first, other_first))) = split {
                exits.push(self.hole());
                self.code[split] = Op::Split { other: self.here(), first, other_first };
            }
        }
        self.join(&exits);
    }

    #[inline(never)]
    fn repeat(&mut self, body: &Expr, min: u32, max: u32, greedy: bool, next: &Next) {
        const NOTHING: &Expr = &Expr::EMPTY;
        if let Some(faster) = with_runs(body, min, max, greedy) {
            return self.node(&faster, next);
        }
        match *body {
            Expr::Class(set) => self.run(set, min, max, greedy, next),
            Expr::Literal { ref bytes, caseless } if bytes.len() == 1 => {
                self.run(ByteSet::of_literal(bytes[0], caseless), min, max, greedy, next);
            }
            _ if (min, max) == (0, 1) => {
                self.choice(&if greedy { [body, NOTHING] } else { [NOTHING, body] }, next)
            }
            _ if self.subs == 0 || self.finding.is_some() || self.widths.of(body).min == 0 => {
                self.counted_loop(body, min, max, greedy, next);
            }
            _ => self.loop_in_sub(body, min, max, greedy && !self.is_unordered, next),
        }
    }

    /// A loop inside a lookaround or an atomic group. Each round there leaves an entry on a stack, and
    /// the body may be tried at every offset, so this picks the form with the fewest rounds.
    #[inline(never)]
    fn loop_in_sub(&mut self, body: &Expr, min: u32, max: u32, greedy: bool, next: &Next) {
        debug_assert!(self.widths.of(body).min > 0);
        let is_plain =
            || is_regular(body) && !body.any(&|node| matches!(node, Expr::Repeat { .. }));
        if min > 1 || max != UNBOUNDED {
            self.counted_loop(body, min, max, greedy, next);
        } else if let Some(runs) = with_single_runs(body, greedy).filter(|_| is_plain()) {
            self.node(&concat((min == 1).then(|| body.clone()).into_iter().chain([runs])), next);
        } else {
            self.uncounted_loop(body, min == 1, greedy, next);
        }
    }

    #[inline(never)]
    fn counted_loop(&mut self, body: &Expr, min: u32, max: u32, greedy: bool, next: &Next) {
        // The simulation needs no test for an empty round that captures nothing: the thread comes back
        // to the `Join` unchanged, and is dropped there as a duplicate.
        let may_be_empty = self.widths.of(body).min == 0;
        let stop_if_empty = max == UNBOUNDED
            && may_be_empty
            && (self.subs > 0 || self.finding.is_some() || has_capture(body));
        let (top, depth) = (self.push(Op::Join), self.loops);
        if let Some(single) = single_bytes(body).filter(|_| self.subs > 0 && !may_be_empty) {
            // A thread has no choice but to take a round while it has fewer than `min`, or while the
            // next byte cannot follow the loop. Such rounds are taken many at a time.
            for (set, most) in [(single, min), (single & !next.first, max)] {
                if most != 0 && most != UNBOUNDED && !set.is_empty() {
                    let set = self.set(set);
                    self.push(Op::Rounds { depth, set, most });
                }
            }
        }
        let head = self.hole();
        self.loops += 1;
        self.most_loops = self.most_loops.max(self.loops);
        self.node(body, &Next { first: First::of(body).consumed | next.first, rest: next.rest });
        self.loops -= 1;
        self.push(Op::Jump { to: top });
        let exit = self.push(Op::Join);
        self.code[head] = Op::Loop(Loop { depth, min, max, exit, greedy, stop_if_empty });
    }

    /// A `*` or `+` whose rounds are never empty needs no registers. As a `Split` it looks at the
    /// next byte, so most rounds leave nothing to come back to.
    fn uncounted_loop(&mut self, body: &Expr, at_least_once: bool, greedy: bool, next: &Next) {
        debug_assert!(self.widths.of(body).min > 0);
        let again = First::of(body).before(ByteSet::ALL);
        let (stay, leave) = (self.set(again), self.set(next.first));
        let entry = at_least_once.then(|| self.hole());
        let (top, split) = (self.push(Op::Join), self.hole());
        let lazy_exit = (!greedy).then(|| self.hole());
        let round = self.here();
        if entry.is_some() {
            self.join(entry.as_slice());
        }
        self.loops += 1;
        self.node(body, &Next { first: again | next.first, rest: next.rest });
        self.loops -= 1;
        self.push(Op::Jump { to: top });
        self.code[split] = match greedy {
            true => Op::Split { other: self.here(), first: stay, other_first: leave },
            false => Op::Split { other: round, first: leave, other_first: stay },
        };
        self.join(lazy_exit.as_slice());
    }

    #[inline(never)]
    fn run(&mut self, set: ByteSet, min: u32, max: u32, greedy: bool, next: &Next) {
        // The simulation merges threads inside a run. A sub-match needs a `Join` before the run, at
        // which it can recall what came of it.
        if self.subs > 0 && min != max {
            self.push(Op::Join);
        }
        let run = Run {
            set: self.set(set),
            follow: self.set(next.first),
            min,
            max,
            greedy,
            may_end: next.rest == 0,
        };
        self.push(Op::Run(run));
    }

    #[inline(never)]
    fn capture(&mut self, number: GroupNumber, body: &Expr, next: &Next) {
        let Some(&Group { id: group, .. }) = self.groups.get(&number) else {
            return self.node(body, next);
        };
        // The last round's text is about to be replaced. Dropping it first lets threads merge.
        if self.loops > 0 && !body.walk().any(|node| node.groups_read().contains(&number)) {
            self.push(Op::Forget { group });
            self.push(Op::Join);
        }
        self.push(Op::Open { group });
        self.node(body, next);
        self.push(Op::Close { group });
    }

    #[inline(never)]
    fn reference(&mut self, groups: &[GroupNumber], fold: Fold) {
        let case = match fold {
            Fold::Exact => Case::Exact,
            Fold::Ascii => Case::Ascii,
            Fold::Latin1 => Case::Latin1,
            Fold::Utf8 => Case::Utf8,
        };
        let Some((&last, others)) = groups.split_last() else {
            self.push(Op::Fail);
            return;
        };
        let mut exits = Vec::new();
        for &group in others {
            let group = self.read(group);
            self.push(Op::IfUnset { group, to: self.ahead(3) });
            self.push(Op::Backref { group, case });
            exits.push(self.hole());
        }
        let group = self.read(last);
        self.push(Op::Backref { group, case });
        if !exits.is_empty() {
            self.join(&exits);
        }
    }

    /// Writes an atomic group or an assertion. As a `condition` it does not fail, but goes to a
    /// hole, which is returned.
    #[inline(never)]
    fn sub(&mut self, node: &Expr, condition: bool, rest: u32) -> Address {
        let (body, behind, negated, consumes) = match node {
            Expr::Around { behind, negated, node } => (&**node, *behind, *negated, false),
            Expr::Atomic(node) if !condition => (&**node, false, false, true),
            _ => (node, false, false, false),
        };
        let captures = has_capture(body) && (condition || !negated);
        let (head, ordered) = (self.hole(), consumes || captures);
        let outer = std::mem::replace(&mut self.is_unordered, !ordered);
        self.subs += 1;
        match body {
            // Each branch of such a lookbehind steps back by itself. If they capture, PCRE2's order
            // demands it: in `(?<=(b)|(ab))` the first wins, though the second starts earlier.
            Expr::Alt(branches)
                if behind
                    && (captures
                        || branches.len() <= FEW_LOOKBEHIND_BRANCHES
                            && CharacterWidths.of(body).fixed().is_none()) =>
            {
                let any = self.set(ByteSet::ALL);
                for branch in branches {
                    let split = self.hole();
                    self.body(branch, true);
                    self.code[split] =
                        Op::Split { other: self.here(), first: any, other_first: any };
                }
                self.push(Op::Fail);
            }
            _ => self.body(body, behind),
        }
        (self.subs, self.is_unordered) = (self.subs - 1, outer);
        let otherwise = if condition { self.hole() } else { FAIL };
        let (matched, failed) =
            if negated { (otherwise, self.here()) } else { (self.here(), otherwise) };
        let rest = if consumes { rest.saturating_add(self.widths.of(body).min) } else { rest };
        let first =
            self.set(if behind { ByteSet::ALL } else { First::of(body).before(ByteSet::ALL) });
        self.code[head] = Op::Sub(Sub { matched, failed, first, rest, consumes, ordered, behind });
        if consumes {
            self.push(Op::Join);
        }
        otherwise
    }

    /// Writes the body of a `Sub`. A lookbehind first steps back, by bytes or, if that leaves fewer
    /// starts to try, by characters.
    fn body(&mut self, body: &Expr, behind: bool) {
        if behind {
            let (Width { min, max }, Width { min: fewest, max: most }) =
                (self.widths.of(body), CharacterWidths.of(body));
            self.push(match most - fewest < max - min {
                true => Op::BackCharacters { min, max, fewest, most },
                false => Op::Back { min, max },
            });
        }
        self.node(body, &Next::END);
        self.push(Op::End);
    }

    #[inline(never)]
    fn conditional(&mut self, condition: &Condition, yes: &Expr, no: &Expr, next: &Next) {
        let otherwise = match condition {
            Condition::Holds(test) => self.sub(test, true, next.rest),
            Condition::Captured(groups) => {
                let to = self.ahead(2 * groups.len() + 1);
                for &group in groups {
                    let group = self.read(group);
                    self.push(Op::IfUnset { group, to: self.ahead(2) });
                    self.push(Op::Jump { to });
                }
                self.hole()
            }
        };
        self.node(yes, next);
        let exit = self.hole();
        self.code[otherwise] = Op::Jump { to: self.here() };
        self.node(no, next);
        self.join(&[exit]);
    }
}
