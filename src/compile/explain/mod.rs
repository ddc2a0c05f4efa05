//! Says in words what the compiler made of each pattern. A plan goes in, and an [`Explanation`] comes out.

mod dot;

use super::build::Built;
use super::cost::cycles;
use super::cost::prices::FLOW_LENGTH;
use super::cost::prior::Prior;
use super::entry::{PatternEntry, Shape};
use super::keywords::graph::KeywordGraph;
use super::registers::{Register, register};
use super::split::plan::{Plan, PlanKind, PlanNode, Producer, Runner};
use super::split::strings::Beside;
use crate::byteset::ByteSet;
use crate::hir::items;
use crate::hir::items::Item;
use crate::image::{KeywordForm, KeywordId, NodeEntry, Program};
use crate::syntax::{self, Look};

/// A graph that is only built to be drawn gets a table of at most so many bytes.
const DRAWN_GRAPH_BYTES: usize = 1 << 20;

/// How many of each part a pattern, or a whole set, uses. Patterns can share parts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Totals {
    /// Fixed-width strings that are searched for.
    pub keywords: usize,
    /// Their widths, added up.
    pub keyword_bytes: usize,
    /// Registers for `.*`.
    pub status_bits: usize,
    /// Registers for `[class]*`.
    pub masked_status_bits: usize,
    /// Registers for `.{n,m}` before a keyword.
    pub locations: usize,
    /// Registers for `[class]{n,m}` before a keyword.
    pub masked_locations: usize,
    /// Registers for any other `.{n,m}`.
    pub counters: usize,
    /// Registers for any other `[class]{n,m}`.
    pub masked_counters: usize,
    /// Tails that are chains of classes.
    pub chain_tails: usize,
    /// Tails that are DFAs.
    pub dfa_tails: usize,
    /// Tails that are NFAs.
    pub nfa_tails: usize,
    /// The steps, states and positions of all tails.
    pub tail_states: usize,
    /// Patterns whose matches are confirmed under the budget.
    pub confirmed: usize,
}

/// What became of one pattern.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PatternPlan {
    /// A line of printable ASCII for each keyword, register and tail, in order.
    pub steps: Vec<String>,
    /// Its parts.
    pub totals: Totals,
    /// A guess at the work that it adds for each byte of input, in CPU cycles.
    pub cost: f64,
    /// What most of that work is for.
    pub reason: String,
}

/// What became of a set of patterns.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// In the order given.
    pub patterns: Vec<PatternPlan>,
    /// With each shared part counted once.
    pub totals: Totals,
    /// The states of the database's keyword graph; 0 where filters find all its keywords.
    pub graph_states: usize,
    /// Those that carry the actions of some keyword.
    pub graph_action_states: usize,
    /// The size of the database.
    pub database_bytes: usize,
    /// The size of a stream's fixed state.
    pub stream_bytes: usize,
    /// Whether a scan can pass over input while no register or tail remembers anything. One pattern
    /// can rule that out for the set: a combination, one that is confirmed, or one that may start
    /// almost anywhere. So can too many keywords that start a match, or a tuning with no filter.
    pub can_skip: bool,
    graph: std::sync::Arc<(KeywordGraph, Vec<String>)>,
}

impl Explanation {
    /// The keyword graph with its actions, in Graphviz's DOT. For a database that needs none, it is the graph that
    /// its keywords would have.
    pub fn dot(&self) -> String {
        dot::draw(&self.graph.0, &self.graph.1)
    }
}

/// What is said of one part of a plan.
struct Line {
    text: String,
    cost: f32,
    reason: &'static str,
}

fn keyword_text(plan: &Plan, number: KeywordId) -> String {
    let keyword = &plan.keywords[number];
    let caseless = keyword.form == KeywordForm::CASELESS;
    let classes = keyword.all_classes(&plan.pool.text).into_iter();
    let shown = classes
        .map(|set| Item::Class(if caseless { set & !ByteSet::range(b'A', b'Z') } else { set }));
    let (anchor, case) =
        (if keyword.anchored { r"\A" } else { "" }, if caseless { "(?i)" } else { "" });
    let side = |side: Option<Beside>, look: fn(ByteSet, bool) -> Look| {
        side.map_or(String::new(), |side| {
            Item::whole(&syntax::Expr::Look(look(side.set, side.edge))).to_string()
        })
    };
    let before = side(keyword.before(), |set, edge| Look::Before { set, edge });
    let after = side(keyword.after(), |set, edge| Look::After { set, edge });
    format!("{case}{anchor}{before}{}{after}", items::show(&shown.collect::<Vec<_>>()))
}

fn keyword_rate(plan: &Plan, number: KeywordId) -> f32 {
    let keyword = &plan.keywords[number];
    let rate = Prior::general().string(&keyword.all_classes(&plan.pool.text));
    rate * (keyword.limit.saturating_sub(keyword.len() as u64).saturating_add(1) as f32
        / FLOW_LENGTH)
        .min(1.0)
}

/// Counts a keyword or a node in `totals`, and says what it does. An origin has no line.
fn describe(plan: &Plan, producer: Producer, totals: &mut Totals) -> Option<Line> {
    let number = match producer {
        Producer::Node(number) => number,
        Producer::Keyword(number) => {
            totals.keywords += 1;
            totals.keyword_bytes += plan.keywords[number].len();
            let text = format!("keyword {}", keyword_text(plan, number));
            return Some(Line {
                text,
                cost: cycles::KEYWORD * keyword_rate(plan, number),
                reason: "how often its keyword occurs",
            });
        }
    };
    let node = &plan.nodes[number];
    let rate = |input: &Producer| match *input {
        Producer::Keyword(keyword) => keyword_rate(plan, keyword),
        Producer::Node(other) => plan.nodes[other].rate,
    };
    let wakes = node.inputs.iter().map(rate).sum::<f32>().min(1.0);
    let (text, cost, reason) = match node.kind {
        PlanKind::Origin => return None,
        PlanKind::Join { keyword, slack, set } if plan.is_head(node.inputs[0]) => {
            let gap = if slack == 0 {
                String::new()
            } else {
                format!(", after {}", Item::Gap { set, min: 0, max: slack })
            };
            let text = format!("ask the head at {}{gap}", keyword_text(plan, keyword));
            (text, cycles::HEAD * keyword_rate(plan, keyword), "how often its head is asked")
        }
        PlanKind::Join { keyword, .. } => {
            (format!("test the register at {}", keyword_text(plan, keyword)), 0.0, "")
        }
        PlanKind::Gap { set, min, max, joined, .. } => {
            let (name, plain, masked) = match register(min, max, joined) {
                Register::StatusBit => {
                    ("status bit", &mut totals.status_bits, &mut totals.masked_status_bits)
                }
                Register::Location => {
                    ("location memory", &mut totals.locations, &mut totals.masked_locations)
                }
                Register::Counter => {
                    ("tail counter", &mut totals.counters, &mut totals.masked_counters)
                }
            };
            let (mask, count) = if set == ByteSet::ALL { ("", plain) } else { ("masked ", masked) };
            *count += 1;
            (
                format!("{mask}{name} for {}", Item::Gap { set, min, max }),
                (cycles::REGISTER * wakes).min(cycles::BUSY_REGISTER),
                "how often its register is set",
            )
        }
        PlanKind::Tail { runner, entry, .. } => {
            let (name, size, unit, per_byte) = count_tail(plan, runner, totals);
            let (when, reason) = when_tail_runs(node, entry);
            let label = plan
                .labels
                .as_ref()
                .and_then(|labels| labels.get(&number))
                .map_or("", String::as_str);
            (
                format!("{name} tail of {size} {unit} for {label}{when}"),
                per_byte * (cycles::BYTES_PER_WAKE * wakes).min(1.0),
                reason,
            )
        }
    };
    Some(Line { text, cost, reason })
}

/// Counts a tail. Returns what its automaton is called, its size, the unit of that, and its cycles for each byte.
fn count_tail(
    plan: &Plan,
    runner: Runner,
    totals: &mut Totals,
) -> (&'static str, usize, &'static str, f32) {
    let tables = &plan.pool.tables;
    let (count, name, size, unit, per_byte) = match runner {
        Runner::Chain(chain) => {
            let steps = tables.chains[chain].steps.len as usize;
            let per_byte = cycles::CHAIN + cycles::CHAIN_STEP * steps as f32;
            (&mut totals.chain_tails, "chain", steps, "steps", per_byte)
        }
        Runner::Dfa(dfa) => {
            (&mut totals.dfa_tails, "DFA", tables.dfas[dfa].states.into(), "states", cycles::DFA)
        }
        Runner::Nfa(nfa) | Runner::Leftmost(nfa) => {
            let positions = tables.nfas[nfa].positions as usize;
            let per_byte = cycles::NFA + cycles::NFA_POSITION * positions as f32;
            (&mut totals.nfa_tails, "NFA", positions, "positions", per_byte)
        }
    };
    *count += 1;
    totals.tail_states += size;
    (name, size, unit, per_byte)
}

/// The end of a tail's line, and the reason for its cost.
fn when_tail_runs(node: &PlanNode, entry: NodeEntry) -> (&'static str, &'static str) {
    match entry {
        NodeEntry::ALWAYS => {
            (", always running", "it has no useful keyword, so its tail always runs")
        }
        NodeEntry::GUARDED => (", woken by the keywords above", "how often its tail is woken"),
        NodeEntry::ON_DEMAND if node.inputs.is_empty() => (", a head that runs on demand", ""),
        NodeEntry::ON_DEMAND if node.on_demand.as_ref().is_some_and(|demand| demand.is_exact) => {
            (", which finds each start by going back from its end", "how often it matches")
        }
        NodeEntry::ON_DEMAND => (", which runs on demand to find starts", "how often it matches"),
        _ => ("", "how often its tail is woken"),
    }
}

fn pattern_plan(plan: &Plan, entry: &PatternEntry) -> PatternPlan {
    let upstream = plan.upstream(entry.ends.as_slice());
    // Each keyword is listed just before the first node that uses it.
    let mut parts = Vec::new();
    for &part in upstream.iter().filter(|part| matches!(part, Producer::Node(_))) {
        let Producer::Node(number) = part else { continue };
        let node = &plan.nodes[number];
        parts.extend(node.producers().filter(|input| matches!(input, Producer::Keyword(_))));
        parts.push(part);
    }
    parts.extend(entry.ends.as_slice());
    let mut seen = std::collections::BTreeSet::new();
    let mut totals = Totals::default();
    let mut steps: Vec<Line> = parts
        .into_iter()
        .filter(|&part| seen.insert(part))
        .filter_map(|part| describe(plan, part, &mut totals))
        .collect();
    if entry.prepared().is_some_and(|prepared| prepared.confirm.is_some()) {
        totals.confirmed = 1;
        let cost = cycles::CONFIRMING * steps.iter().map(|step| step.cost).sum::<f32>();
        steps.push(Line {
            text: "confirm each match of the above".into(),
            cost,
            reason: "its matches have to be confirmed",
        });
    }
    if let Shape::Formula(_) = entry.shape {
        steps.push(Line {
            text: "evaluate the formula when an operand matches".into(),
            cost: 0.0,
            reason: "only its operands",
        });
    }
    PatternPlan {
        cost: steps.iter().map(|step| f64::from(step.cost)).sum(),
        reason: steps
            .iter()
            .max_by(|a, b| a.cost.total_cmp(&b.cost))
            .map_or("it can never match", |step| step.reason)
            .into(),
        steps: steps.into_iter().map(|step| step.text).collect(),
        totals,
    }
}

pub fn explain(Built { plan, entries, graph, database }: Built) -> Explanation {
    let patterns: Vec<PatternPlan> =
        entries.iter().map(|entry| pattern_plan(&plan, entry)).collect();
    let mut totals = Totals {
        confirmed: patterns.iter().map(|pattern| pattern.totals.confirmed).sum(),
        ..Totals::default()
    };
    let keywords = plan.keyword_ids();
    for part in keywords.clone().map(Producer::Keyword).chain(plan.node_ids().map(Producer::Node)) {
        describe(&plan, part, &mut totals);
    }
    let (graph_states, graph_action_states) =
        graph.as_ref().map_or((0, 0), |graph| (graph.vertices.len(), graph.acting()));
    let all: Vec<KeywordId> = keywords.collect();
    let graph =
        graph.or_else(|| KeywordGraph::new(&plan, &all, Prior::general(), 1, DRAWN_GRAPH_BYTES));
    let labels = all.iter().zip(dot::actions(&plan, &entries));
    let labels = labels
        .map(|(&keyword, actions)| format!("{}: {actions}", keyword_text(&plan, keyword)))
        .collect();
    Explanation {
        patterns,
        totals,
        graph_states,
        graph_action_states,
        database_bytes: database.as_bytes().len(),
        stream_bytes: database.state_size(),
        can_skip: matches!(
            database.program(),
            Program::Machine(machine) if machine.layout().opening.is_usable != 0
        ),
        graph: (graph.unwrap_or_default(), labels).into(),
    }
}
