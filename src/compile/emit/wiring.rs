//! Turns the plan's nodes into the image's: numbers them, and gives them actions, gates and state.
//!
//! A keyword whose one use is a report makes it at once. Any other collects its ends in a set, so
//! that its uses cost once for each window and not once for each occurrence.

use super::demands::{self, LongRuns};
use super::pool::bucketed;

use crate::compile::cost::thresholds::FEW_JOINS;
use crate::compile::split::plan::{Plan, PlanKind, PlanNodeId, Producer, START};
use crate::compile::{Compiler, PatternEntry, StateBits, registers};
use crate::hir::measure::Width;
use crate::image::{
    Action, ClassId, Gap, GateId, HolderId, Join, JoinId, KeywordId, Layout, Node, NodeEntry,
    NodeId, NodeKind, ReportId, Span, StateBit, Tables, Target, Uses, Watch,
};

/// What takes a producer's offsets: a pattern's report, or a node of the plan.
#[derive(Clone, Copy)]
pub enum User {
    Report(ReportId),
    Node(PlanNodeId),
}

/// What a node of the plan has become in the image.
#[derive(Clone, Copy)]
enum Written {
    /// An origin is only a run of actions in the layout.
    Nothing,
    Node(NodeId),
    Join(JoinId),
}

pub struct Wiring {
    /// The users of each node of the plan, then of each keyword.
    starts: Vec<u32>,
    pub(super) users: Vec<User>,
    /// One for each node of the plan.
    written: Vec<Written>,
    /// Each keyword's action.
    pub keyword_actions: Vec<Target>,
}

fn gap_of<'t>(node: &Node, tables: &'t Tables) -> Option<&'t Gap> {
    (node.kind == NodeKind::GAP).then(|| &tables.gaps[node.gap()])
}

/// The node's status bit, if that is final.
fn final_status(node: &Node, tables: &Tables) -> StateBit {
    gap_of(node, tables).filter(|gap| gap.is_final()).map_or(StateBit::NONE, |gap| gap.status)
}

impl Wiring {
    pub fn users(&self, producer: Producer) -> &[User] {
        let at = match producer {
            Producer::Node(node) => node.index(),
            Producer::Keyword(keyword) => self.written.len() + keyword.index(),
        };
        &self.users[self.starts[at] as usize..self.starts[at + 1] as usize]
    }

    /// The image's node for a gap or a tail of the plan.
    pub(super) fn node(&self, node: PlanNodeId) -> NodeId {
        let Written::Node(number) = self.written[node.index()] else {
            unreachable!("not a gap or a tail")
        };
        number
    }

    /// Writes the nodes and their records, and takes their live bits from `bits`.
    pub fn new(
        plan: &mut Plan,
        entries: &[PatternEntry],
        lookbacks: &[u32],
        bits: &mut StateBits,
    ) -> Self {
        let count = plan.nodes.len() as u32;
        let key = |producer: Producer| match producer {
            Producer::Node(node) => node.0,
            Producer::Keyword(keyword) => count + keyword.0,
        };
        let mut uses = Vec::with_capacity(entries.len());
        for (index, node) in plan.node_ids().zip(&plan.nodes) {
            uses.extend(node.producers().map(|producer| (key(producer), User::Node(index))));
        }
        for (report, entry) in ReportId::all(entries.len()).zip(entries) {
            uses.extend(entry.ends.as_slice().iter().map(|&end| (key(end), User::Report(report))));
        }
        let (starts, users) = bucketed(&uses, plan.nodes.len() + plan.keywords.len());
        let mut wiring = Self {
            starts,
            users,
            written: vec![Written::Nothing; plan.nodes.len()],
            keyword_actions: Vec::new(),
        };
        let mut runs = LongRuns::default();
        for (index, &lookback) in plan.node_ids().zip(lookbacks) {
            wiring.written[index.index()] = wiring.describe(plan, index, lookback, &mut runs, bits);
        }
        runs.write(&mut plan.pool);
        let mut holders = plan.pool.tables.nodes.len() as u32..;
        wiring.keyword_actions = plan
            .keyword_ids()
            .map(|keyword| match wiring.users(Producer::Keyword(keyword)) {
                &[User::Report(report)] => Target::Report(report),
                _ => Target::Feed(holders.next().map_or(HolderId::NONE, HolderId)),
            })
            .collect();
        wiring
    }

    /// Writes one node's records.
    fn describe(
        &self,
        plan: &mut Plan,
        index: PlanNodeId,
        lookback: u32,
        runs: &mut LongRuns,
        bits: &mut StateBits,
    ) -> Written {
        let number = NodeId::new(plan.pool.tables.nodes.len());
        let (demand, can_be_live) = demands::write(plan, index, number, lookback, runs);
        let (kind, detail, entry, rewind, sleeps) = match plan.nodes[index].kind {
            PlanKind::Origin => return Written::Nothing,
            PlanKind::Join { keyword, slack, set } => {
                let width = plan.keywords[keyword].len.into();
                let join = Join {
                    ends: HolderId::NONE,
                    width,
                    slack,
                    breaks: plan.pool.breaks(set),
                    status: StateBit::NONE,
                    node: NodeId::NONE,
                    actions: Span::default(),
                };
                return Written::Join(JoinId(
                    Span::append(&mut plan.pool.tables.joins, [join]).start,
                ));
            }
            PlanKind::Gap { .. } => {
                let testers = self.testers(plan, index);
                let gap = registers::gap(plan, index, &testers);
                let entry =
                    if testers.len() > FEW_JOINS { NodeEntry::ASKED } else { NodeEntry::FED };
                let detail = Span::append(&mut plan.pool.tables.gaps, [gap]).start;
                (NodeKind::GAP, detail, entry, 0, registers::can_be_live(&gap))
            }
            PlanKind::Tail { runner, entry, rewind } => {
                let (kind, detail) = runner.stored();
                debug_assert!(rewind <= u8::MAX.into(), "a guard lies within the history");
                (kind, detail, entry, rewind, can_be_live)
            }
        };
        let tables = &mut plan.pool.tables;
        tables.sleepers.extend(sleeps.then_some(number));
        tables.nodes.push(Node {
            kind,
            entry,
            rewind: rewind as u8,
            clauses: 0,
            gate: GateId::OPEN,
            detail,
            demand,
            live: if sleeps { bits.take(1) } else { StateBit::NONE },
            payload: StateBit(0),
            finished: StateBit::NONE,
            least: 0,
            most: u16::MAX,
            actions: Span::default(),
        });
        Written::Node(number)
    }

    /// The keywords of a gap's joins.
    fn testers(&self, plan: &Plan, gap: PlanNodeId) -> Vec<KeywordId> {
        let kind = |user: &User| {
            if let User::Node(node) = *user { Some(plan.nodes[node].kind) } else { None }
        };
        let kinds = self.users(Producer::Node(gap)).iter().filter_map(kind);
        kinds
            .filter_map(|kind| {
                if let PlanKind::Join { keyword, .. } = kind { Some(keyword) } else { None }
            })
            .collect()
    }

    pub fn take_payloads(plan: &mut Plan, bits: &mut StateBits) {
        let tables = &mut plan.pool.tables;
        for &number in &tables.sleepers {
            let node = &mut tables.nodes[number];

            node.payload = bits.take(match node.kind {
                NodeKind::GAP => tables.gaps[node.gap()].payload_bits(),
                NodeKind::CHAIN => tables.chains[node.chain()].steps.len.into(),
                NodeKind::DFA => tables.dfas[node.dfa()].state_bits.into(),
                _ => tables.nfas[node.nfa()].payload_bits(&tables.counters),
            });
        }
    }

    /// Notes in each node the one bit, if there is one, that makes it useless: that of the only id
    /// that it serves, or the only status bit that it sets.
    pub fn mark_finished(&self, plan: &mut Plan) {
        let (ids, tables) = (plan.node_ids(), &mut plan.pool.tables);
        // The bit that makes it useless to feed each node.
        let mut sated = vec![StateBit::NONE; plan.nodes.len()];
        for index in ids.rev() {
            let bits = self.users(Producer::Node(index)).iter().map(|user| match *user {
                User::Report(report) => tables.reports[report].finished,
                User::Node(node) => sated[node.index()],
            });
            sated[index.index()] = bits
                .reduce(|a, b| if a == b { a } else { StateBit::NONE })
                .unwrap_or(StateBit::NONE);
            if let PlanKind::Gap { .. } | PlanKind::Tail { .. } = plan.nodes[index].kind {
                let number = self.node(index);
                tables.nodes[number].finished = sated[index.index()];
                match final_status(&tables.nodes[number], tables) {
                    StateBit::NONE => {}
                    bit => sated[index.index()] = bit,
                }
            }
        }
    }

    /// Notes in each node how much data must, and may, follow an offset that it is given.
    pub fn mark_remaining(&self, plan: &mut Plan) {
        let mut remaining = vec![Width::ANY; plan.nodes.len()];
        for (index, node) in plan.node_ids().rev().zip(plan.nodes.iter().rev()) {
            let after = self.users(Producer::Node(index)).iter().map(|user| match *user {
                User::Report(_) => Width::ANY,
                User::Node(node) => remaining[node.index()],
            });
            let after = after.reduce(Width::or).unwrap_or(Width::ANY);
            let own = node.width;
            let max = own.max.saturating_add(if node.at_end { 1 } else { after.max });
            remaining[index.index()] = Width { min: own.min.saturating_add(after.min), max };
            let is_fed = matches!(
                node.kind,
                PlanKind::Tail { entry: NodeEntry::FED | NodeEntry::ALWAYS, .. }
            );
            if is_fed || matches!(node.kind, PlanKind::Gap { .. }) {
                let clamp = |bytes: u32| u16::try_from(bytes).unwrap_or(u16::MAX);
                let record = &mut plan.pool.tables.nodes[self.node(index)];
                (record.least, record.most) = (clamp(remaining[index.index()].min), clamp(max));
            } else if !matches!(node.kind, PlanKind::Join { .. }) {
                remaining[index.index()] = Width::ANY;
            }
        }
    }

    fn target(&self, user: User) -> Target {
        match user {
            User::Report(report) => Target::Report(report),
            User::Node(node) => match self.written[node.index()] {
                Written::Join(join) => Target::Join(join),
                _ => Target::Feed(self.node(node).holder()),
            },
        }
    }

    /// Writes every action and gate, once the status bits are known.
    pub fn connect(&self, plan: &mut Plan, compiler: &Compiler<'_>, layout: &mut Layout) {
        let meetings = self.gates(plan, compiler);
        for index in plan.node_ids() {
            self.connect_node(plan, index, layout);
        }
        let mut meetings = meetings.into_iter().peekable();
        for (keyword, action) in plan.keyword_ids().zip(&self.keyword_actions) {
            if let Target::Feed(_) = action {
                let opens = std::iter::from_fn(|| meetings.next_if(|meeting| meeting.0 == keyword));
                self.connect_keyword(plan, keyword, opens.map(|meeting| meeting.1), layout);
            }
        }
    }

    fn connect_node(&self, plan: &mut Plan, index: PlanNodeId, layout: &mut Layout) {
        let node = &plan.nodes[index];
        let is_asked = plan.is_head(Producer::Node(index))
            || matches!(node.kind, PlanKind::Gap { .. })
                && plan.pool.tables.nodes[self.node(index)].entry == NodeEntry::ASKED;
        let users = if is_asked { &[] } else { self.users(Producer::Node(index)) };
        let actions: Vec<Action> =
            users.iter().map(|&user| Action::new(self.target(user))).collect();
        let tables = &mut plan.pool.tables;
        let actions = Span::append(&mut tables.actions, actions);
        match (node.kind, &node.inputs[..]) {
            (PlanKind::Origin, _) if index == START => layout.start = actions,
            (PlanKind::Origin, _) => layout.everywhere = actions,
            (PlanKind::Join { keyword, .. }, &[Producer::Node(input)]) => {
                let Target::Feed(ends) = self.keyword_actions[keyword.index()] else {
                    unreachable!("a join's keyword collects")
                };
                let Written::Join(number) = self.written[index.index()] else {
                    unreachable!("not a join")
                };
                let input = self.node(input);
                let record = &tables.nodes[input];
                let (status, node) = (
                    final_status(record, tables),
                    if record.entry == NodeEntry::FED { NodeId::NONE } else { input },
                );
                tables.joins[number] = Join { ends, status, node, actions, ..tables.joins[number] };
            }
            _ => tables.nodes[self.node(index)].actions = actions,
        }
    }

    /// Writes the uses of a keyword that collects its ends.
    fn connect_keyword(
        &self,
        plan: &mut Plan,
        keyword: KeywordId,
        opens: impl Iterator<Item = Action>,
        layout: &Layout,
    ) {
        let (mut actions, mut askings) = (Vec::new(), Vec::new());
        for &user in self.users(Producer::Keyword(keyword)) {
            let (Target::Join(number), User::Node(index)) = (self.target(user), user) else {
                actions.push(Action::new(self.target(user)));
                continue;
            };
            // Most joins are made from their gap's side, and the keyword need do nothing.
            let (tables, join) = (&plan.pool.tables, &plan.pool.tables.joins[number]);
            actions.extend(
                (join.status.is_some() || join.node.is_some())
                    .then_some(Action::new(Target::Test(number))),
            );
            if let [Producer::Node(input)] = plan.nodes[index].inputs[..]
                && let Some(gap) = gap_of(&tables.nodes[self.node(input)], tables)
                && gap.status.is_some()
                && !gap.is_final()
            {
                askings.push((gap.status.0 - 8 * layout.register_file.status, ClassId::NONE));
            }
        }
        let tables = &mut plan.pool.tables;
        let actions = Span::append(&mut tables.actions, actions.into_iter().chain(opens));
        tables
            .uses
            .push(Uses { actions, askings: registers::file::masks(&mut tables.askings, askings) });
    }

    /// Ties the confirm program of the pattern with this report and these ends to its nodes.
    pub fn watch(&self, plan: &mut Plan, report: ReportId, ends: &[Producer]) {
        let upstream = plan.upstream(ends);
        let tables = &mut plan.pool.tables;
        let nodes = upstream.into_iter().filter_map(|producer| match producer {
            Producer::Node(node)
                if matches!(
                    plan.nodes[node].kind,
                    PlanKind::Gap { .. } | PlanKind::Tail { .. }
                ) =>
            {
                Some(&tables.nodes[self.node(node)])
            }
            _ => None,
        });
        let bits = nodes
            .flat_map(|node| {
                [node.live, gap_of(node, tables).map_or(StateBit::NONE, |gap| gap.status)]
            })
            .filter(|bit| bit.is_some())
            .map(u32::from)
            .collect::<Vec<_>>();
        tables.watches.push(Watch { report, bits: Span::append(&mut tables.lists, bits) });
    }
}
