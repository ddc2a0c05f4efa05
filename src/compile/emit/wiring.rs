//! Turns the plan's nodes into the image's: numbers them, and gives them actions, gates and state.
//!
//! A keyword whose one use is a report makes it at once. Any other collects its ends in a set, so
//! that its uses cost once for each window and not once for each occurrence.

use super::demands::{self, LongRuns};
use super::pool::bucketed;
use crate::byteset::ByteSet;
use crate::compile::cost::thresholds::FEW_JOINS;
use crate::compile::split::plan::{Kind, Plan, Producer, START};
use crate::compile::{Compiler, Entry, StateBits, registers};
use crate::hir::measure::Width;
use crate::image::{Action, Gap, Join, Layout, NONE, Node, Span, Tables, Target, Uses, Watch};

/// What takes a producer's offsets: a pattern's report, or a node of the plan.
#[derive(Clone, Copy)]
pub enum User {
    Report(u32),
    Node(u32),
}

pub struct Wiring {
    /// The users of each node of the plan, then of each keyword.
    starts: Vec<u32>,
    pub(super) users: Vec<User>,
    /// For each node of the plan, its number among the image's nodes, or its joins.
    pub(super) numbers: Vec<u32>,
    /// Each keyword's action.
    pub keyword_actions: Vec<Target>,
}

fn gap_of<'t>(node: &Node, tables: &'t Tables) -> Option<&'t Gap> {
    (node.kind == Node::GAP).then(|| &tables.gaps[node.detail as usize])
}

/// The node's status bit, if that is final.
fn final_status(node: &Node, tables: &Tables) -> u32 {
    gap_of(node, tables).filter(|gap| gap.is_final()).map_or(NONE, |gap| gap.status)
}

impl Wiring {
    pub fn users(&self, producer: Producer) -> &[User] {
        let at = match producer {
            Producer::Node(node) => node as usize,
            Producer::Keyword(keyword) => self.numbers.len() + keyword as usize,
        };
        &self.users[self.starts[at] as usize..self.starts[at + 1] as usize]
    }

    /// Writes the nodes and their records, and takes their live bits from `bits`.
    pub fn new(
        plan: &mut Plan,
        entries: &[Entry],
        lookbacks: &[u32],
        bits: &mut StateBits,
    ) -> Self {
        let count = plan.nodes.len() as u32;
        let key = |producer: Producer| match producer {
            Producer::Node(node) => node,
            Producer::Keyword(keyword) => count + keyword,
        };
        let mut uses = Vec::with_capacity(entries.len());
        for (index, node) in (0..).zip(&plan.nodes) {
            uses.extend(node.producers().map(|producer| (key(producer), User::Node(index))));
        }
        for (report, entry) in (0..).zip(entries) {
            uses.extend(entry.ends.as_slice().iter().map(|&end| (key(end), User::Report(report))));
        }
        let (starts, users) = bucketed(&uses, plan.nodes.len() + plan.keywords.len());
        let mut wiring = Self {
            starts,
            users,
            numbers: vec![NONE; plan.nodes.len()],
            keyword_actions: Vec::new(),
        };
        let mut runs = LongRuns::default();
        for (index, &lookback) in (0..).zip(lookbacks) {
            wiring.numbers[index as usize] =
                wiring.describe(plan, index, lookback, &mut runs, bits);
        }
        runs.write(&mut plan.pool);
        let mut holders = plan.pool.tables.nodes.len() as u32..;
        wiring.keyword_actions = (0..plan.keywords.len() as u32)
            .map(|keyword| match wiring.users(Producer::Keyword(keyword)) {
                &[User::Report(report)] => Target::Report(report),
                _ => Target::Feed(holders.next().unwrap_or(NONE)),
            })
            .collect();
        wiring
    }

    /// Writes one node's records, and returns its number.
    fn describe(
        &self,
        plan: &mut Plan,
        index: u32,
        lookback: u32,
        runs: &mut LongRuns,
        bits: &mut StateBits,
    ) -> u32 {
        let number = plan.pool.tables.nodes.len() as u32;
        let (demand, can_be_live) = demands::write(plan, index, number, lookback, runs);
        let (kind, detail, entry, rewind, sleeps) = match plan.nodes[index as usize].kind {
            Kind::Origin => return NONE,
            Kind::Join { keyword, slack, set } => {
                let width = plan.keywords[keyword as usize].len.into();
                let breaks = if set == ByteSet::ALL { NONE } else { plan.pool.class(!set) };
                let (ends, status, node, actions) = (NONE, NONE, NONE, Span::default());
                let join = Join { ends, width, slack, breaks, status, node, actions };
                return Span::append(&mut plan.pool.tables.joins, [join]).start;
            }
            Kind::Gap { .. } => {
                let testers = self.testers(plan, index);
                let gap = registers::gap(plan, index as usize, &testers);
                let entry = if testers.len() > FEW_JOINS { Node::ASKED } else { Node::FED };
                let detail = Span::append(&mut plan.pool.tables.gaps, [gap]).start;
                (Node::GAP, detail, entry, 0, registers::can_be_live(&gap))
            }
            Kind::Tail { kind, detail, entry, rewind } => {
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
            gate: 0,
            detail,
            demand,
            live: if sleeps { bits.take(1) } else { NONE },
            payload: 0,
            finished: NONE,
            least: 0,
            most: u16::MAX,
            actions: Span::default(),
        });
        number
    }

    /// The keywords of a gap's joins.
    fn testers(&self, plan: &Plan, gap: u32) -> Vec<u32> {
        let kind = |user: &User| {
            if let User::Node(node) = *user { Some(plan.nodes[node as usize].kind) } else { None }
        };
        let kinds = self.users(Producer::Node(gap)).iter().filter_map(kind);
        kinds
            .filter_map(
                |kind| if let Kind::Join { keyword, .. } = kind { Some(keyword) } else { None },
            )
            .collect()
    }

    pub fn take_payloads(plan: &mut Plan, bits: &mut StateBits) {
        let tables = &mut plan.pool.tables;
        for &number in &tables.sleepers {
            let node = &mut tables.nodes[number as usize];
            let detail = node.detail as usize;
            node.payload = bits.take(match node.kind {
                Node::GAP => tables.gaps[detail].payload_bits(),
                Node::CHAIN => tables.chains[detail].steps.len.into(),
                Node::DFA => tables.dfas[detail].state_bits.into(),
                _ => tables.nfas[detail].payload_bits(&tables.counters),
            });
        }
    }

    /// Notes in each node the one bit, if there is one, that makes it useless: that of the only id
    /// that it serves, or the only status bit that it sets.
    pub fn mark_finished(&self, plan: &mut Plan) {
        let tables = &mut plan.pool.tables;
        // The bit that makes it useless to feed each node.
        let mut sated = vec![NONE; plan.nodes.len()];
        for index in (0..plan.nodes.len()).rev() {
            let bits = self.users(Producer::Node(index as u32)).iter().map(|user| match *user {
                User::Report(report) => tables.reports[report as usize].finished,
                User::Node(node) => sated[node as usize],
            });
            sated[index] = bits.reduce(|a, b| if a == b { a } else { NONE }).unwrap_or(NONE);
            if let Kind::Gap { .. } | Kind::Tail { .. } = plan.nodes[index].kind {
                let number = self.numbers[index] as usize;
                tables.nodes[number].finished = sated[index];
                match final_status(&tables.nodes[number], tables) {
                    NONE => {}
                    bit => sated[index] = bit,
                }
            }
        }
    }

    /// Notes in each node how much data must, and may, follow an offset that it is given.
    pub fn mark_reach(&self, plan: &mut Plan) {
        let mut reach = vec![Width::ANY; plan.nodes.len()];
        for (index, node) in plan.nodes.iter().enumerate().rev() {
            let after = self.users(Producer::Node(index as u32)).iter().map(|user| match *user {
                User::Report(_) => Width::ANY,
                User::Node(node) => reach[node as usize],
            });
            let after = after.reduce(Width::or).unwrap_or(Width::ANY);
            let own = node.width;
            let max = own.max.saturating_add(if node.at_end { 1 } else { after.max });
            reach[index] = Width { min: own.min.saturating_add(after.min), max };
            let is_fed = matches!(node.kind, Kind::Tail { entry: Node::FED | Node::ALWAYS, .. });
            if is_fed || matches!(node.kind, Kind::Gap { .. }) {
                let clamp = |bytes: u32| u16::try_from(bytes).unwrap_or(u16::MAX);
                let record = &mut plan.pool.tables.nodes[self.numbers[index] as usize];
                (record.least, record.most) = (clamp(reach[index].min), clamp(max));
            } else if !matches!(node.kind, Kind::Join { .. }) {
                reach[index] = Width::ANY;
            }
        }
    }

    fn target(&self, plan: &Plan, user: User) -> Target {
        match user {
            User::Report(report) => Target::Report(report),
            User::Node(node) => match plan.nodes[node as usize].kind {
                Kind::Join { .. } => Target::Join(self.numbers[node as usize]),
                _ => Target::Feed(self.numbers[node as usize]),
            },
        }
    }

    /// Writes every action and gate, once the status bits are known.
    pub fn connect(&self, plan: &mut Plan, compiler: &Compiler<'_>, layout: &mut Layout) {
        let openers = self.gates(plan, compiler);
        for index in 0..plan.nodes.len() as u32 {
            self.connect_node(plan, index, layout);
        }
        let mut openers = openers.into_iter().peekable();
        for (keyword, action) in (0..).zip(&self.keyword_actions) {
            if let Target::Feed(_) = action {
                let opens = std::iter::from_fn(|| openers.next_if(|opener| opener.0 == keyword));
                self.connect_keyword(plan, keyword, opens.map(|opener| opener.1), layout);
            }
        }
    }

    fn connect_node(&self, plan: &mut Plan, index: u32, layout: &mut Layout) {
        let (node, number) = (&plan.nodes[index as usize], self.numbers[index as usize] as usize);
        let is_asked = plan.is_head(Producer::Node(index))
            || matches!(node.kind, Kind::Gap { .. })
                && plan.pool.tables.nodes[number].entry == Node::ASKED;
        let users = if is_asked { &[] } else { self.users(Producer::Node(index)) };
        let actions: Vec<Action> =
            users.iter().map(|&user| Action::new(self.target(plan, user))).collect();
        let tables = &mut plan.pool.tables;
        let actions = Span::append(&mut tables.actions, actions);
        match (node.kind, &node.inputs[..]) {
            (Kind::Origin, _) if index == START => layout.start = actions,
            (Kind::Origin, _) => layout.everywhere = actions,
            (Kind::Join { keyword, .. }, &[Producer::Node(input)]) => {
                let Target::Feed(ends) = self.keyword_actions[keyword as usize] else {
                    unreachable!("a join's keyword collects")
                };
                let input = self.numbers[input as usize];
                let record = &tables.nodes[input as usize];
                let (status, node) = (
                    final_status(record, tables),
                    if record.entry == Node::FED { NONE } else { input },
                );
                tables.joins[number] = Join { ends, status, node, actions, ..tables.joins[number] };
            }
            _ => tables.nodes[number].actions = actions,
        }
    }

    /// Writes the uses of a keyword that collects its ends.
    fn connect_keyword(
        &self,
        plan: &mut Plan,
        keyword: u32,
        opens: impl Iterator<Item = Action>,
        layout: &Layout,
    ) {
        let (mut actions, mut askings) = (Vec::new(), Vec::new());
        for &user in self.users(Producer::Keyword(keyword)) {
            let (Target::Join(number), User::Node(index)) = (self.target(plan, user), user) else {
                actions.push(Action::new(self.target(plan, user)));
                continue;
            };
            // Most joins are made from their gap's side, and the keyword need do nothing.
            let (tables, join) = (&plan.pool.tables, &plan.pool.tables.joins[number as usize]);
            actions.extend(
                (join.status & join.node != NONE).then_some(Action::new(Target::Test(number))),
            );
            if let [Producer::Node(input)] = plan.nodes[index as usize].inputs[..]
                && let Some(gap) =
                    gap_of(&tables.nodes[self.numbers[input as usize] as usize], tables)
                && gap.status != NONE
                && !gap.is_final()
            {
                askings.push((gap.status - 8 * layout.register_file.status, NONE));
            }
        }
        let tables = &mut plan.pool.tables;
        let actions = Span::append(&mut tables.actions, actions.into_iter().chain(opens));
        tables
            .uses
            .push(Uses { actions, askings: registers::file::masks(&mut tables.askings, askings) });
    }

    /// Ties the confirm program of the pattern with this report and these ends to its nodes.
    pub fn watch(&self, plan: &mut Plan, report: u32, ends: &[Producer]) {
        let upstream = plan.upstream(ends);
        let tables = &mut plan.pool.tables;
        let nodes = upstream.into_iter().filter_map(|producer| match producer {
            Producer::Node(node)
                if matches!(
                    plan.nodes[node as usize].kind,
                    Kind::Gap { .. } | Kind::Tail { .. }
                ) =>
            {
                Some(&tables.nodes[self.numbers[node as usize] as usize])
            }
            _ => None,
        });
        let bits = nodes
            .flat_map(|node| [node.live, gap_of(node, tables).map_or(NONE, |gap| gap.status)])
            .filter(|&bit| bit != NONE)
            .collect::<Vec<_>>();
        tables.watches.push(Watch { report, bits: Span::append(&mut tables.lists, bits) });
    }
}
