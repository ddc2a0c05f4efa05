//! Writes the records of the tails that run on demand, and decides how much history streams keep.

use std::collections::BTreeMap;

use super::pool::Pool;
use crate::byteset::ByteSet;
use crate::compile::StateBits;
use crate::compile::cost::thresholds::UNCHECKED_LEG;
use crate::compile::split::plan::{Plan, PlanKind, PlanNodeId, Producer, Runner};
use crate::compile::split::rewind::{Leg, OnDemand, WayBack};
use crate::hir::measure::is_wide;
use crate::image::{
    ClassId, Demand, DemandId, HISTORY, LongRun, NONE, NodeEntry, NodeId, PREFIX_HISTORY, Park,
    Rewind, Span, StateBit, Tables,
};

/// The longest run that the scanner can look for, and the shortest that is worth it.
const RUNS: std::ops::RangeInclusive<usize> = 8..=32;
/// A run of this many bytes fills one of the scanner's pieces, wherever it lies.
const WHOLE_PIECE: usize = 96;

/// How far before a window each node of the plan can be asked about, if it is a head.
pub fn lookbacks(plan: &Plan) -> Vec<u32> {
    let mut lookbacks = vec![0; plan.nodes.len()];
    for node in &plan.nodes {
        if let (PlanKind::Join { keyword, slack, .. }, &[Producer::Node(head)]) =
            (node.kind, &node.inputs[..])
        {
            let own = plan.keywords[keyword].len_until_found() as u32 + slack;
            lookbacks[head.index()] = own.max(lookbacks[head.index()]);
        }
    }
    lookbacks
}

fn total(way: &WayBack) -> usize {
    way.0.iter().fold(0, |total: u32, leg| total.saturating_add(leg.most)) as usize
}

/// The most history that a way back has much use for. A narrow class seldom runs on for long.
fn useful(way: &WayBack) -> usize {
    let bytes = |leg: &Leg| match leg.is_rigid || is_wide(&leg.set, 0, leg.most) {
        true => leg.most as usize,
        false => (leg.most as usize).min(*RUNS.end()),
    };
    way.0.iter().map(bytes).sum()
}

/// Whether the tail only subtracts a width from each goal, and so reads no text.
fn is_arithmetic(demand: &OnDemand) -> bool {
    demand.is_exact
        && matches!(&demand.ways[0].0[..], [Leg { set: ByteSet::ALL, is_rigid: true, .. }])
}

/// The bytes of history that the plan has a use for, up to what the splitter was allowed.
pub fn history(plan: &Plan, lookbacks: &[u32]) -> usize {
    let keywords =
        plan.keywords.iter().map(|keyword| keyword.len() + usize::from(keyword.sides.is_some()));
    let nodes = plan.nodes.iter().zip(lookbacks).map(|(node, &lookback)| {
        match (&node.on_demand, node.kind) {
            (Some(demand), _) if is_arithmetic(demand) => 0,
            (Some(demand), _) => {
                lookback as usize + demand.ways.iter().map(useful).max().unwrap_or(0) + 2
            }
            (_, PlanKind::Tail { entry: NodeEntry::GUARDED, rewind, .. }) => {
                usize::from(rewind) + 2
            }
            _ => 0,
        }
    });
    debug_assert!(plan.history >= PREFIX_HISTORY);
    keywords.chain(nodes).max().unwrap_or(0).clamp(*HISTORY.start(), plan.history)
}

/// The long runs that tails wait on: by their bytes and their doublings, the bytes searched and the nodes.
#[derive(Default)]
pub struct LongRuns(BTreeMap<(ByteSet, u32), (usize, Vec<NodeId>)>);

impl LongRuns {
    /// Has `node` woken whenever a way back from `lookback` before the end may go further than `keep`.
    /// Returns whether it ever can.
    fn watch(&mut self, node: NodeId, way: &WayBack, lookback: usize, keep: usize) -> bool {
        // The way can only go too far if one of its long legs runs on. So the longest are watched for runs,
        // until the others fit in `keep` with room for a run of each watched one.
        let mut legs = way.0.clone();
        legs.sort_by_key(|leg| (leg.set != ByteSet::ALL, leg.most));
        let mut watched = Vec::new();
        let taken =
            |legs: &[Leg]| lookback + legs.iter().map(|leg| leg.most as usize).sum::<usize>();
        while taken(&legs) + watched.len() * RUNS.start() > keep
            && let Some(leg) = legs.pop_if(|leg| leg.most as usize > *RUNS.start())
        {
            watched.push(leg.set);
        }
        let run = keep.saturating_sub(taken(&legs)).checked_div(watched.len());
        let (sets, run) = match run {
            None if taken(&legs) <= keep => return false,
            // If not even one byte of each fits, any byte at all is a long run.
            None | Some(0) => (vec![ByteSet::ALL], 1),
            Some(run @ ..WHOLE_PIECE) => (watched, 1 << run.min(*RUNS.end()).ilog2()),
            Some(_) => (watched, WHOLE_PIECE),
        };
        let searched = (taken(&legs) + sets.len() * run).min(keep);
        for set in sets {
            let (widest, nodes) = self.0.entry((set, run.ilog2())).or_default();
            *widest = searched.max(*widest);
            nodes.extend((nodes.last() != Some(&node)).then_some(node));
        }
        true
    }

    pub fn write(self, pool: &mut Pool) {
        for ((set, doublings), (searched, nodes)) in self.0 {
            let (breaks, nodes) = (
                pool.class(!set),
                Span::append(&mut pool.tables.lists, nodes.iter().map(|node| node.0)),
            );
            pool.tables.long_runs.push(LongRun {
                breaks,
                doublings,
                searched: searched as u32,
                nodes,
            });
        }
    }
}

/// Writes the demand of the plan's node `index`, which is to be the image's node `number`. Returns its
/// number, and whether the node can ever be live. Its resting bit is `WANTED` if it is to have one.
pub fn write(
    plan: &mut Plan,
    index: PlanNodeId,
    number: NodeId,
    lookback: u32,
    runs: &mut LongRuns,
) -> (DemandId, bool) {
    let (node, pool, keep) = (&plan.nodes[index], &mut plan.pool, plan.history - 1);
    let (Some(demand), PlanKind::Tail { runner, .. }) = (&node.on_demand, node.kind) else {
        return (DemandId::NONE, true);
    };
    let finds_starts = matches!(runner, Runner::Leftmost(_));
    let (mut rewinds, mut can_be_live) = (Vec::new(), finds_starts && !demand.is_exact);
    for way in &demand.ways {
        rewinds.extend((!rewinds.is_empty()).then_some(Rewind::AGAIN));
        // Breaks in a rigid leg only matter if it may be what takes the way beyond the history.
        let is_short = total(way) + lookback as usize <= keep;
        for &Leg { set, most, is_rigid } in &way.0 {
            let is_plain =
                is_rigid && (most as usize <= *RUNS.start() || is_short && most <= UNCHECKED_LEG);
            rewinds.push(Rewind {
                breaks: if is_plain { ClassId::NONE } else { pool.breaks(set) },
                most,
            });
        }
        can_be_live |= !is_arithmetic(demand) && runs.watch(number, way, lookback as usize, keep);
    }
    let parks: Vec<Park> = demand
        .parks
        .iter()
        .map(|&(position, set)| Park { position, breaks: pool.breaks(set) })
        .collect();
    let first = demand.first.map_or(ClassId::NONE, |set| pool.class(set));
    let tables = &mut pool.tables;
    let lingering = (!demand.lingering.is_empty()).then(|| {
        let Runner::Leftmost(nfa) = runner else { unreachable!("only starts linger") };
        let mut set = vec![0u64; tables.nfas[nfa].words()];
        demand
            .lingering
            .iter()
            .cloned()
            .flatten()
            .for_each(|at| set[at as usize / 64] |= 1 << (at % 64));
        Span::append(&mut tables.words, set).start
    });
    tables.demands.push(Demand {
        rewinds: Span::append(&mut tables.rewinds, rewinds),
        lookback,
        keep: if can_be_live { keep as u32 } else { NONE },
        is_exact: demand.is_exact.into(),
        first,
        resting: if parks.iter().any(|park| park.breaks.is_none()) {
            StateBit::WANTED
        } else {
            StateBit::NONE
        },
        parks: Span::append(&mut tables.parks, parks),
        lingering: lingering.unwrap_or(NONE),
    });
    (DemandId::new(tables.demands.len() - 1), can_be_live)
}

pub fn take_resting_bits(tables: &mut Tables, bits: &mut StateBits) {
    let resting = tables.demands.iter_mut().filter(|demand| demand.resting.is_some());
    resting.for_each(|demand| demand.resting = bits.take(1));
}
