//! Chooses the least that each gap has to remember between chunks. A gap of the plan goes in, and its
//! record comes out.
//!
//! A keyword that tests a gap may lie across a chunk's border, so the gap is asked about offsets
//! a little before the window. Usually its sources can answer that. Where a source cannot even
//! fall inside such a keyword, and the gap is unbounded, one bit does.

pub mod file;

use super::cost::thresholds::{LEAST_FOR_LANE, MOST_OVERLAP_PAIRS};
use super::split::plan::{Plan, PlanKind, PlanNode, PlanNodeId, Producer};
use crate::byteset::ByteSet;
use crate::image::{ClassId, Gap, Keeps, KeywordId, LANE_SPAN, NONE, StateBit};
use crate::syntax::UNBOUNDED;

/// DotStar's three kinds of register; each is plain or masked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Register {
    StatusBit,
    Location,
    Counter,
}

pub fn register(min: u32, max: u32, joined: bool) -> Register {
    match (min, max) {
        (0 | 1, UNBOUNDED) => Register::StatusBit,
        _ if joined => Register::Location,
        _ => Register::Counter,
    }
}

/// Whether something that ends with `source` can end inside `keyword`.
fn overlaps(source: &[ByteSet], keyword: &[ByteSet]) -> bool {
    (1..keyword.len()).any(|len| {
        keyword[..len].iter().rev().zip(source.iter().rev()).all(|(a, b)| a.intersects(b))
    })
}

/// The record for gap node `number`, which `keywords` test. Its status bit is `WANTED`, and its lane
/// is 0, if it is to have them.
pub fn gap(plan: &mut Plan, number: PlanNodeId, keywords: &[KeywordId]) -> Gap {
    let node = &plan.nodes[number];
    let PlanKind::Gap { set, min, max, joined, lone } = node.kind else {
        unreachable!("not a gap")
    };
    let classes = |keyword: KeywordId| plan.keywords[keyword].all_classes(&plan.pool.text);
    // A keyword that waits for the byte after it straddles a border as if it had that byte.
    let until_found = |number: KeywordId| {
        let keyword = &plan.keywords[number];
        (0..keyword.len_until_found()).map(|at| keyword.class(&plan.pool.text, at)).collect()
    };
    let keywords: Vec<Vec<ByteSet>> =
        keywords.iter().map(|&keyword| until_found(keyword)).collect();
    let lookback = keywords.iter().map(Vec::len).max().unwrap_or(0) as u32;
    let plain = set == ByteSet::ALL && max != 0;
    // If the gap's class takes in the keywords, a break can never lie inside one.
    let inside = plain
        || max != 0
            && keywords.iter().all(|keyword| {
                keyword[..keyword.len() - 1].iter().all(|class| class.is_subset(&set))
            });
    let apart = || {
        let ending = |producer: &Producer| match *producer {
            Producer::Keyword(keyword) => classes(keyword),
            Producer::Node(source) => match &plan.nodes[source] {
                PlanNode { kind: PlanKind::Join { keyword, .. }, .. } => classes(*keyword),
                other => vec![other.last],
            },
        };
        node.inputs.len() * keywords.len() <= MOST_OVERLAP_PAIRS
            && node
                .inputs
                .iter()
                .map(ending)
                .all(|source| !keywords.iter().any(|keyword| overlaps(&source, keyword)))
    };
    let (past, back) = if inside { (0, lookback) } else { (lookback, 0) };
    let run_bits = (lookback + 1).next_power_of_two().ilog2();
    // A keyword that straddles the border can only start in the last run of offsets yielded, if no source
    // can lie inside it and no later source ends an earlier one's run. Two small fields then hold `past`.
    let one_run = past > 2 * run_bits && (max == UNBOUNDED || max == 0 || lone) && apart();
    let (past, run_bits) = if one_run { (2 * run_bits, run_bits as u8) } else { (past, 0) };
    // The age from which a source satisfies `min` for every keyword, even one that straddles the border.
    let ripe = if min == 0 && (back == 0 || apart()) { 0 } else { min + back };
    let keeps = if max == UNBOUNDED || lone || max == 0 { Keeps::EARLIEST } else { Keeps::ALL };
    let young = if keeps == Keeps::ALL { ripe } else { 0 };
    let oldest = if max == UNBOUNDED { ripe } else { max + back };
    let optional = past != 0 || young != 0;
    let ages = if max == 0 { 1 } else { oldest - young + 1 + u32::from(optional) };
    let gap = Gap {
        breaks: if plain || max == 0 { ClassId::NONE } else { plan.pool.class(!set) },
        min,
        max,
        lookback,
        past,
        young,
        oldest,
        status: StateBit::NONE,
        lane: NONE,
        keeps,
        optional: optional.into(),
        age_bits: ages.next_power_of_two().ilog2() as u8,
        run_bits,
    };
    match (past, joined && max == UNBOUNDED) {
        (0, true) => Gap { status: StateBit::WANTED, ..gap },
        (0, false) if (LEAST_FOR_LANE..LANE_SPAN).contains(&gap.due_age()) => {
            Gap { status: StateBit::WANTED, lane: 0, ..gap }
        }
        _ => gap,
    }
}

/// Whether the gap ever has anything to remember beyond a status bit.
pub fn can_be_live(gap: &Gap) -> bool {
    gap.status.is_none() || gap.oldest != 0
}
