//! Turns the plan's nodes into the image's: numbers them, gives them actions, gates and state.
//!
//! A keyword with one use acts by itself. Any other feeds a `PASS` node, so that its uses cost once
//! for each window and not once for each occurrence. Those nodes come before the plan's own.

use super::plan::{Kind, Plan, Producer};
use super::pool::bucketed;
use super::{Entry, StateBits, nfa, registers};
use crate::image::{Action, EVERYWHERE, Gap, Join, NONE, Node, Span, Target, Watch};

/// A gate's clause with more keywords than this takes longer to check than it saves.
const LONGEST_CLAUSE: usize = 48;

fn status(node: &Node, gaps: &[Gap]) -> u32 {
    if node.kind == Node::GAP { gaps[node.detail as usize].status } else { NONE }
}

pub struct Wiring {
    /// Each keyword's action.
    pub keyword_actions: Vec<Target>,
    passes: u32,
}

impl Wiring {
    /// The image's number for a node of the plan.
    fn number(&self, node: u32) -> u32 {
        if node <= EVERYWHERE { node } else { node + self.passes }
    }

    /// Writes the nodes with their actions and records, and takes their live bits from `bits`.
    pub fn new(plan: &mut Plan, entries: &[Entry], bits: &mut StateBits) -> Self {
        let mut uses = vec![0u32; plan.keywords.len()];
        let mut testers = Vec::new();
        let inputs = plan.nodes.iter().flat_map(|node| &node.inputs);
        for producer in inputs.chain(entries.iter().flat_map(|entry| entry.ends.as_slice())) {
            if let Producer::Keyword(keyword) = *producer {
                uses[keyword as usize] += 1;
            }
        }
        for node in &plan.nodes {
            if let (Kind::Join { keyword }, &[Producer::Node(gap)]) = (node.kind, &node.inputs[..])
            {
                uses[keyword as usize] += 2;
                testers.push((gap, keyword));
            }
        }
        let mut wiring = Self { keyword_actions: Vec::with_capacity(uses.len()), passes: 0 };
        for &uses in &uses {
            wiring.keyword_actions.push(Target::Feed(EVERYWHERE + 1 + wiring.passes));
            wiring.passes += u32::from(uses != 1);
        }

        let mut actions = Vec::new();
        let mut connect = |wiring: &mut Self, producer: Producer, target: Target| match producer {
            Producer::Node(node) => actions.push((wiring.number(node), Action::new(target))),
            Producer::Keyword(keyword) => match &mut wiring.keyword_actions[keyword as usize] {
                Target::Feed(pass) if uses[keyword as usize] != 1 => {
                    actions.push((*pass, Action::new(target)))
                }
                own => *own = target,
            },
        };
        for (index, node) in (0..).zip(&plan.nodes) {
            let number = wiring.number(index);
            match node.kind {
                Kind::Join { keyword } => {
                    connect(&mut wiring, Producer::Keyword(keyword), Target::Wake(number))
                }
                Kind::Tail { entry: Node::ALWAYS, .. } => {
                    connect(&mut wiring, Producer::Node(EVERYWHERE), Target::Wake(number));
                }
                _ => node
                    .inputs
                    .iter()
                    .for_each(|&input| connect(&mut wiring, input, Target::Feed(number))),
            }
        }
        for (report, entry) in (0..).zip(entries) {
            entry
                .ends
                .as_slice()
                .iter()
                .for_each(|&end| connect(&mut wiring, end, Target::Report(report)));
        }
        if actions.is_empty() && plan.nodes.len() == 2 && wiring.passes == 0 {
            return wiring;
        }

        let count = plan.nodes.len() + wiring.passes as usize;
        let (starts, actions) = bucketed(&actions, count);
        plan.pool.tables.actions = actions;
        plan.pool.tables.nodes.extend(starts.windows(2).map(|pair| Node {
            kind: Node::PASS,
            entry: Node::FED,
            rewind: 0,
            detail: 0,
            live: NONE,
            payload: 0,
            finished: NONE,
            actions: Span { start: pair[0], len: pair[1] - pair[0] },
            gate: Span::default(),
        }));
        let (starts, testers) = bucketed(&testers, plan.nodes.len());
        for index in EVERYWHERE as usize + 1..plan.nodes.len() {
            wiring.describe(
                plan,
                index,
                &testers[starts[index] as usize..starts[index + 1] as usize],
                bits,
            );
        }
        wiring
    }

    fn describe(&self, plan: &mut Plan, index: usize, testers: &[u32], bits: &mut StateBits) {
        let number = self.number(index as u32);
        let mut node = plan.pool.tables.nodes[number as usize];
        let sleeps = match plan.nodes[index].kind {
            Kind::Origin => false,
            Kind::Gap { .. } => {
                let gap = registers::gap(plan, index, testers);
                (node.kind, node.detail) =
                    (Node::GAP, Span::append(&mut plan.pool.tables.gaps, [gap]).start);
                registers::can_be_live(&gap)
            }
            Kind::Join { keyword } => {
                let (Producer::Node(gap), Target::Feed(ends)) =
                    (plan.nodes[index].inputs[0], self.keyword_actions[keyword as usize])
                else {
                    unreachable!("a join has a gap, and its keyword a node")
                };
                let join = Join {
                    gap: self.number(gap),
                    status: NONE,
                    ends,
                    width: plan.keywords[keyword as usize].len.into(),
                };
                (node.kind, node.detail) =
                    (Node::JOIN, Span::append(&mut plan.pool.tables.joins, [join]).start);
                false
            }
            Kind::Tail { kind, detail, entry, rewind } => {
                node = Node { kind, detail, entry, rewind, ..node };
                true
            }
        };
        if sleeps {
            node.live = bits.take(1);
            plan.pool.tables.sleepers.push(number);
        }
        plan.pool.tables.nodes[number as usize] = node;
    }

    pub fn take_status_bits(&self, plan: &mut Plan, bits: &mut StateBits) {
        let tables = &mut plan.pool.tables;
        tables
            .gaps
            .iter_mut()
            .filter(|gap| gap.status != NONE)
            .for_each(|gap| gap.status = bits.take(1));
        for join in &mut tables.joins {
            join.status = tables.gaps[tables.nodes[join.gap as usize].detail as usize].status;
        }
    }

    pub fn take_payloads(&self, plan: &mut Plan, bits: &mut StateBits) {
        let tables = &mut plan.pool.tables;
        for &number in &tables.sleepers {
            let node = &mut tables.nodes[number as usize];
            let detail = node.detail as usize;
            node.payload = bits.take(match node.kind {
                Node::GAP => tables.gaps[detail].payload_bits(),
                Node::CHAIN => tables.chains[detail].len.into(),
                Node::DFA => tables.dfas[detail].state_bits.into(),
                _ => nfa::payload_bits(&tables.nfas[detail], &tables.counters),
            });
        }
    }

    /// Works out, from the reports backwards, what each node is in aid of: the one id whose first
    /// match makes it useless, and up to `theta` later keywords without which it is.
    pub fn gate(&self, plan: &mut Plan, theta: usize) {
        let tables = &mut plan.pool.tables;
        let first = (EVERYWHERE + 1 + self.passes) as usize;
        let mut joins: Vec<Vec<usize>> = vec![Vec::new(); tables.nodes.len()];
        let mut gates: Vec<Vec<Vec<u32>>> = vec![Vec::new(); tables.nodes.len()];
        for number in (first..tables.nodes.len()).rev() {
            let node = tables.nodes[number];
            let (mut finished, mut gate) = (None, None::<Vec<Vec<u32>>>);
            let mut serves = |bit: u32, clauses: &mut dyn Iterator<Item = &[u32]>| {
                finished = Some(if finished.is_none_or(|other| other == bit) { bit } else { NONE });
                let Some(gate) = &mut gate else {
                    gate = Some(clauses.take(theta).map(<[u32]>::to_vec).collect());
                    return;
                };
                let merged = gate.iter_mut().zip(clauses).map(|(own, other)| {
                    own.extend(other);
                    own.sort_unstable();
                    own.dedup();
                    own.len()
                });
                let kept = merged.take_while(|&len| len <= LONGEST_CLAUSE).count();
                gate.truncate(kept);
            };
            for action in node.actions.of(&tables.actions) {
                match action.target() {
                    Target::Report(report) => {
                        serves(tables.reports[report as usize].finished, &mut [].into_iter())
                    }
                    Target::Feed(next) | Target::Wake(next) => {
                        // Once a status bit is set, setting it again is of no use either.
                        let fed = &tables.nodes[next as usize];
                        let bit = Some(status(fed, &tables.gaps))
                            .filter(|&bit| bit != NONE)
                            .unwrap_or(fed.finished);
                        serves(bit, &mut gates[next as usize].iter().map(Vec::as_slice));
                    }
                }
            }
            for &next in &joins[number] {
                let join: &Node = &tables.nodes[next];
                let keyword = [tables.joins[join.detail as usize].ends];
                serves(
                    join.finished,
                    &mut [&keyword[..]].into_iter().chain(gates[next].iter().map(Vec::as_slice)),
                );
            }
            gates[number] = gate.unwrap_or_default();
            tables.nodes[number].finished = finished.unwrap_or(NONE);
            if node.kind == Node::JOIN {
                joins[tables.joins[node.detail as usize].gap as usize].push(number);
            } else {
                let clauses = gates[number].iter().flat_map(|clause| {
                    [clause.len() as u32].into_iter().chain(clause.iter().copied())
                });
                tables.nodes[number].gate = Span::append(&mut tables.lists, clauses);
            }
        }
    }

    /// Ties the confirm program of the pattern with this report and these ends to its nodes.
    pub fn watch(&self, plan: &mut Plan, report: u32, ends: &[Producer]) {
        let upstream = plan.upstream(ends);
        let tables = &mut plan.pool.tables;
        let nodes = upstream.into_iter().filter_map(|producer| match producer {
            Producer::Node(node) => tables.nodes.get(self.number(node) as usize),
            Producer::Keyword(_) => None,
        });
        let bits = nodes
            .flat_map(|node| [node.live, status(node, &tables.gaps)])
            .filter(|&bit| bit != NONE);
        tables.watches.push(Watch { report, bits: Span::append(&mut tables.lists, bits) });
    }
}
