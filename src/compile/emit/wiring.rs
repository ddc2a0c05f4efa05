//! Turns the plan's nodes into the image's: numbers them, and gives them actions, gates and state.
//!
//! A keyword whose one use is a report makes it at once. Any other collects its ends in a set, so
//! that its uses cost once for each window and not once for each occurrence.

use super::pool::bucketed;
use crate::Mode;
use crate::compile::split::DENSE;
use crate::compile::split::plan::{Kind, Plan, Producer};
use crate::compile::{Compiler, Entry, StateBits, registers};
use crate::hir::measure::Width;
use crate::image::{Action, Gap, Join, Layout, MOST_CLAUSES, NONE, Node, Span, Target, Watch};

/// A gap with more joins than this has a gate, to spare it from trying them all.
const FEW_JOINS: usize = 6;

/// What takes a producer's offsets: a pattern's report, or a node of the plan.
#[derive(Clone, Copy)]
enum User {
    Report(u32),
    Node(u32),
}

pub struct Wiring {
    /// The users of each node of the plan, then of each keyword.
    starts: Vec<u32>,
    users: Vec<User>,
    /// For each node of the plan, its number among the image's nodes, or its joins.
    numbers: Vec<u32>,
    /// Each keyword's action.
    pub keyword_actions: Vec<Target>,
}

fn status(node: &Node, gaps: &[Gap]) -> u32 {
    if node.kind == Node::GAP { gaps[node.detail as usize].status } else { NONE }
}

impl Wiring {
    fn users(&self, producer: Producer) -> &[User] {
        let at = match producer {
            Producer::Node(node) => node as usize,
            Producer::Keyword(keyword) => self.numbers.len() + keyword as usize,
        };
        &self.users[self.starts[at] as usize..self.starts[at + 1] as usize]
    }

    /// Writes the nodes and their records, and takes their live bits from `bits`.
    pub fn new(plan: &mut Plan, entries: &[Entry], bits: &mut StateBits) -> Self {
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
        for index in 0..count {
            wiring.numbers[index as usize] = wiring.describe(plan, index, bits);
        }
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
    fn describe(&self, plan: &mut Plan, index: u32, bits: &mut StateBits) -> u32 {
        let (kind, detail, entry, rewind, sleeps) = match plan.nodes[index as usize].kind {
            Kind::Origin => return NONE,
            Kind::Join { keyword } => {
                let width = plan.keywords[keyword as usize].len.into();
                let join = Join { ends: NONE, width, status: NONE, actions: Span::default() };
                return Span::append(&mut plan.pool.tables.joins, [join]).start;
            }
            Kind::Gap { .. } => {
                let gap = registers::gap(plan, index as usize, &self.testers(plan, index));
                let detail = Span::append(&mut plan.pool.tables.gaps, [gap]).start;
                (Node::GAP, detail, Node::FED, 0, registers::can_be_live(&gap))
            }
            Kind::Tail { kind, detail, entry, rewind } => (kind, detail, entry, rewind, true),
        };
        let tables = &mut plan.pool.tables;
        let number = tables.nodes.len() as u32;
        tables.sleepers.extend(sleeps.then_some(number));
        tables.nodes.push(Node {
            kind,
            entry,
            rewind: rewind as u8,
            clauses: 0,
            gate: 0,
            detail,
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
            .filter_map(|kind| if let Kind::Join { keyword } = kind { Some(keyword) } else { None })
            .collect()
    }

    pub fn take_status_bits(plan: &mut Plan, bits: &mut StateBits) {
        let gaps = plan.pool.tables.gaps.iter_mut();
        gaps.filter(|gap| gap.status != NONE).for_each(|gap| gap.status = bits.take(1));
    }

    pub fn take_payloads(plan: &mut Plan, bits: &mut StateBits) {
        let tables = &mut plan.pool.tables;
        for &number in &tables.sleepers {
            let node = &mut tables.nodes[number as usize];
            let detail = node.detail as usize;
            node.payload = bits.take(match node.kind {
                Node::GAP => tables.gaps[detail].payload_bits(),
                Node::CHAIN => tables.chains[detail].len.into(),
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
                let node = &mut tables.nodes[self.numbers[index] as usize];
                node.finished = sated[index];
                sated[index] = Some(status(node, &tables.gaps))
                    .filter(|&bit| bit != NONE)
                    .unwrap_or(node.finished);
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

    /// Gives a gate to each node that would often run in vain. Its clause `k` is met by any keyword
    /// that is the `k`th on a way from it to a report; every way has `theta` of them, or the gate has
    /// fewer clauses. Returns what each keyword opens.
    fn gates(&self, plan: &mut Plan, compiler: &Compiler<'_>) -> Vec<(u32, Action)> {
        let (theta, mut depths) = (compiler.tuning.theta, vec![0; plan.nodes.len()]);
        for index in (0..plan.nodes.len()).rev() {
            let ahead = self.users(Producer::Node(index as u32)).iter().map(|user| match *user {
                User::Report(_) => 0,
                User::Node(node) => {
                    depths[node as usize]
                        + usize::from(matches!(plan.nodes[node as usize].kind, Kind::Join { .. }))
                }
            });
            depths[index] = ahead.min().unwrap_or(0).min(theta).min(MOST_CLAUSES);
        }
        let (mut openers, mut count) = (Vec::new(), 1);
        // Ways can overlap, so without a bound this could take quadratic time and space.
        let mut effort = 16 * self.users.len();
        let mut seen = vec![[NONE; MOST_CLAUSES]; plan.nodes.len()];
        for (index, node) in (0..).zip(&plan.nodes) {
            let input_rate = |input: &Producer| {
                if let Producer::Node(input) = *input {
                    plan.nodes[input as usize].rate
                } else {
                    0.0
                }
            };
            let clauses = match node.kind {
                Kind::Origin | Kind::Join { .. } => 0,
                _ if node.inputs.iter().map(input_rate).sum::<f32>() > DENSE => {
                    depths[index as usize]
                }
                Kind::Gap { joined: true, .. }
                    if self.users(Producer::Node(index)).len() > FEW_JOINS =>
                {
                    depths[index as usize].min(1)
                }
                // In a block, a closed gate spares a tail all its work.
                Kind::Tail { .. } if compiler.mode == Mode::Block => depths[index as usize].min(1),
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
                    if std::mem::replace(&mut seen[next as usize][clause], count) == count {
                        continue;
                    }
                    match plan.nodes[next as usize].kind {
                        Kind::Join { keyword } => {
                            openers.push((
                                keyword,
                                Action::new(Target::Open { gate: count, clause: clause as u32 }),
                            ));
                            pending.extend((clause + 1 < clauses).then_some((next, clause + 1)));
                        }
                        _ => pending.push((next, clause)),
                    }
                }
            }
            let node = &mut plan.pool.tables.nodes[self.numbers[index as usize] as usize];
            (node.gate, node.clauses) = (count, (1 << clauses) - 1);
            count += 1;
        }
        openers.sort_unstable();
        openers.dedup();
        openers
    }

    /// Writes every action and gate, once the status bits are known.
    pub fn connect(&self, plan: &mut Plan, compiler: &Compiler<'_>, layout: &mut Layout) {
        let openers = self.gates(plan, compiler);
        let tables = &mut plan.pool.tables;
        let is_join = |node: u32| matches!(plan.nodes[node as usize].kind, Kind::Join { .. });
        let target = |user: &User| match *user {
            User::Report(report) => Target::Report(report),
            User::Node(node) if is_join(node) => Target::Join(self.numbers[node as usize]),
            User::Node(node) => Target::Feed(self.numbers[node as usize]),
        };
        for (index, node) in (0..).zip(&plan.nodes) {
            let actions = Span::append(
                &mut tables.actions,
                self.users(Producer::Node(index)).iter().map(target).map(Action::new),
            );
            let number = self.numbers[index as usize] as usize;
            match (node.kind, &node.inputs[..]) {
                (Kind::Origin, _) if index == crate::compile::split::plan::START => {
                    layout.start = actions
                }
                (Kind::Origin, _) => layout.everywhere = actions,
                (Kind::Join { keyword }, &[Producer::Node(gap)]) => {
                    let Target::Feed(ends) = self.keyword_actions[keyword as usize] else {
                        unreachable!("a join's keyword collects")
                    };
                    let status =
                        status(&tables.nodes[self.numbers[gap as usize] as usize], &tables.gaps);
                    tables.joins[number] = Join { ends, status, actions, ..tables.joins[number] };
                }
                _ => tables.nodes[number].actions = actions,
            }
        }
        let mut openers = openers.into_iter().peekable();
        for (keyword, _) in
            (0..).zip(&self.keyword_actions).filter(|(_, action)| matches!(action, Target::Feed(_)))
        {
            // A join is made from its gap's side, until a status bit stands in for the gap.
            let own =
                self.users(Producer::Keyword(keyword)).iter().map(target).filter_map(|target| {
                    match target {
                        Target::Join(join) => (tables.joins[join as usize].status != NONE)
                            .then_some(Target::Test(join)),
                        other => Some(other),
                    }
                });
            let opens = std::iter::from_fn(|| openers.next_if(|opener| opener.0 == keyword))
                .map(|opener| opener.1);
            tables.uses.push(Span::append(&mut tables.actions, own.map(Action::new).chain(opens)));
        }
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
            .flat_map(|node| [node.live, status(node, &tables.gaps)])
            .filter(|&bit| bit != NONE);
        tables.watches.push(Watch { report, bits: Span::append(&mut tables.lists, bits) });
    }
}
