//! Gives gates to nodes, so that they are spared work where the later keywords of their patterns are
//! not in the window. This is the q-gram paper's REF.

use super::wiring::{User, Wiring};
use crate::Mode;
use crate::compile::Compiler;
use crate::compile::cost::thresholds::{DENSE, FEW_JOINS, GATE_EFFORT};
use crate::compile::split::plan::{Plan, PlanKind, Producer};
use crate::image::{Action, GateId, KeywordId, MOST_CLAUSES, NONE, NodeEntry, Target};

impl Wiring {
    /// Gives a gate to each node that would often run in vain. Clause `k` is met by any keyword that is
    /// the `k`th on a way from the node to a report: for the first gap of `a.*b.*c`, by `b` and then by `c`.
    /// A gate has `theta` clauses, or as many as its shortest way has keywords.
    ///
    /// Returns the actions by which keywords meet clauses, in order of keyword.
    pub(super) fn gates(
        &self,
        plan: &mut Plan,
        compiler: &Compiler<'_>,
    ) -> Vec<(KeywordId, Action)> {
        let (theta, mut depths) = (compiler.tuning.theta, vec![0; plan.nodes.len()]);
        for index in plan.node_ids().rev() {
            let ahead = self.users(Producer::Node(index)).iter().map(|user| match *user {
                User::Report(_) => 0,
                User::Node(node) => {
                    depths[node.index()]
                        + usize::from(matches!(plan.nodes[node].kind, PlanKind::Join { .. }))
                }
            });
            depths[index.index()] = ahead.min().unwrap_or(0).min(theta).min(MOST_CLAUSES);
        }
        let (mut meetings, mut count) = (Vec::new(), 1);
        // Ways can overlap, so without a bound this could take quadratic time and space.
        let mut effort = GATE_EFFORT * self.users.len();
        let mut seen = vec![[NONE; MOST_CLAUSES]; plan.nodes.len()];
        for (index, node) in plan.node_ids().zip(&plan.nodes) {
            let input_rate = |input: &Producer| {
                if let Producer::Node(input) = *input { plan.nodes[input].rate } else { 0.0 }
            };
            let clauses = match node.kind {
                PlanKind::Origin
                | PlanKind::Join { .. }
                | PlanKind::Tail { entry: NodeEntry::ON_DEMAND, .. } => 0,
                _ if node.inputs.iter().map(input_rate).sum::<f32>() > DENSE => {
                    depths[index.index()]
                }
                PlanKind::Gap { joined: true, .. }
                    if compiler.mode == Mode::Block
                        && self.users(Producer::Node(index)).len() > FEW_JOINS =>
                {
                    depths[index.index()].min(1)
                }
                // In a block, a closed gate spares a tail all its work.
                PlanKind::Tail { .. } if compiler.mode == Mode::Block => {
                    depths[index.index()].min(1)
                }
                _ => 0,
            };
            if clauses == 0 || effort == 0 {
                continue;
            }
            let mut pending = vec![(index, 0)];
            while let Some((from, clause)) = pending.pop() {
                for user in self.users(Producer::Node(from)) {
                    effort = effort.saturating_sub(1);
                    let User::Node(next) = *user else { continue };
                    if std::mem::replace(&mut seen[next.index()][clause], count) == count {
                        continue;
                    }
                    match plan.nodes[next].kind {
                        PlanKind::Join { keyword, .. } => {
                            meetings.push((
                                keyword,
                                Action::new(Target::Open {
                                    gate: GateId(count),
                                    clause: clause as u32,
                                }),
                            ));
                            pending.extend((clause + 1 < clauses).then_some((next, clause + 1)));
                        }
                        _ => pending.push((next, clause)),
                    }
                }
            }
            let node = &mut plan.pool.tables.nodes[self.node(index)];
            (node.gate, node.clauses) = (GateId(count), (1 << clauses) - 1);
            count += 1;
        }
        meetings.sort_unstable();
        meetings.dedup();
        meetings
    }
}
