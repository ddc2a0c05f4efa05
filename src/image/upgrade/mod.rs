//! Brings an image of an earlier release to today's form, record by record.
//!
//! A saved stream only means something under the plan that it ran on, so compiling the patterns
//! again would strand it. An upgraded image keeps its plan and the layout of its streams' state, and
//! answers to the old image's checksum. The scanner knows nothing of this folder.
//!
//! The old bytes are untrusted. Nothing here relies on them, and the result is checked like any
//! other saved image. A record that is the same in both revisions is read with today's type: to
//! change one, first copy it to `engine2`.

mod engine2;

use bytemuck::Pod;

use super::*;
use crate::LoadError;
use engine2::{Contents, OldGap, OldJoin, OldNfa, OldNode};

/// An image in pieces, ready to be written.
pub struct Upgraded<'a> {
    pub layout: Layout,
    pub tables: Tables,
    /// The sources, and the text after them.
    pub text: &'a [u8],
}

/// Whether [`upgrade`] reads this image. One with a lone literal has no streams, and needs none.
pub fn can_upgrade(preamble: &Preamble) -> bool {
    preamble.engine == engine2::ENGINE && preamble.single == 0
}

fn record<T: Pod>(bytes: &[u8]) -> Result<T, LoadError> {
    bytes.get(..size_of::<T>()).map(bytemuck::pod_read_unaligned).ok_or(LoadError::Damaged)
}

/// The section that `span` names, with each record as `change` makes it.
fn changed<Old: Pod, New>(
    saved: &[u8],
    span: Span,
    change: impl FnMut(Old) -> New,
) -> Result<Vec<New>, LoadError> {
    let len = (span.len as usize).checked_mul(size_of::<Old>());
    let bytes = len.and_then(|len| saved.get(span.start as usize..)?.get(..len));
    let old = bytes.ok_or(LoadError::Damaged)?.chunks_exact(size_of::<Old>());
    let mut records = Vec::new();
    records.try_reserve_exact(old.len()).map_err(|_| LoadError::OutOfMemory)?;
    records.extend(old.map(bytemuck::pod_read_unaligned).map(change));
    Ok(records)
}

/// Fills in the sections whose records have changed. No gap gets a lane, and no tail ever sleeps on
/// its history, so the state of a stream means what it did.
fn upgrade_nodes(old: &Contents, saved: &[u8], tables: &mut Tables) -> Result<(), LoadError> {
    tables.uses = changed(saved, old.uses, |actions| Uses { actions, askings: Span::default() })?;
    tables.chains = changed(saved, old.chains, |steps| Chain { steps, has_chars: 0 })?;
    tables.steps = changed(saved, old.steps, |step: u32| {
        ChainStep::new(ClassId(step >> 3), StepKind(step % 8))
    })?;
    tables.joins = changed(saved, old.joins, |OldJoin { ends, width, status, actions }| Join {
        ends: HolderId(ends),
        width,
        slack: 0,
        breaks: ClassId::NONE,
        status: StateBit(status),
        node: NodeId::NONE,
        actions,
    })?;
    tables.gaps = changed(saved, old.gaps, upgrade_gap)?;
    tables.nfas = changed(saved, old.nfas, upgrade_nfa)?;
    tables.rewinds =
        changed(saved, old.nfas, |nfa: OldNfa| Rewind { breaks: ClassId(nfa.breaks), most: NONE })?;
    let mut rewinds = 0..;
    tables.demands = changed(saved, old.nfas, |_: OldNfa| Demand {
        rewinds: Span { start: rewinds.next().unwrap_or(0), len: 1 },
        lookback: 0,
        keep: 0,
        is_exact: 0,
        first: ClassId::NONE,
        parks: Span::default(),
        lingering: NONE,
        resting: StateBit::NONE,
    })?;
    tables.nodes = changed(saved, old.nodes, upgrade_node)?;
    Ok(())
}

fn upgrade_node(old: OldNode) -> Node {
    Node {
        kind: NodeKind(old.kind),
        entry: NodeEntry(old.entry),
        rewind: old.rewind,
        clauses: old.clauses,
        gate: GateId(old.gate),
        detail: old.detail,
        // Each NFA has a demand of the same number.
        demand: if NodeEntry(old.entry) == NodeEntry::ON_DEMAND {
            DemandId(old.detail)
        } else {
            DemandId::NONE
        },
        live: StateBit(old.live),
        payload: StateBit(old.payload),
        finished: StateBit(old.finished),
        least: old.least,
        most: old.most,
        actions: old.actions,
    }
}

fn upgrade_gap(old: OldGap) -> Gap {
    Gap {
        breaks: ClassId(old.breaks),
        min: old.min,
        max: old.max,
        lookback: old.lookback,
        past: old.past,
        young: old.young,
        oldest: old.oldest,
        status: StateBit(old.status),
        lane: NONE,
        keeps: Keeps(old.keeps),
        optional: old.optional,
        age_bits: old.age_bits,
        run_bits: old.run_bits,
    }
}

fn upgrade_nfa(old: OldNfa) -> Nfa {
    Nfa {
        positions: old.positions,
        map: old.map,
        columns: old.columns,
        sets: old.sets,
        jumps: old.jumps,
        counters: old.counters,
        first: ClassId(old.first),
        before: ClassId(old.before),
        start_bits: old.start_bits,
        slots: NONE,
        slot_count: old.positions,
    }
}

/// Upgrades an image that has a layout. `preamble` is that of `saved`, and has been checked.
pub fn upgrade<'a>(preamble: &Preamble, saved: &'a [u8]) -> Result<Upgraded<'a>, LoadError> {
    let old: Contents = record(&saved[size_of::<Preamble>()..])?;
    let text = saved.get(old.text as usize..saved.len().saturating_sub(PADDING));
    let text = text
        .filter(|text| {
            old.text == preamble.sources.start && text.len() >= preamble.sources.len as usize
        })
        .ok_or(LoadError::Damaged)?;
    let mut tables = Tables::default();
    macro_rules! copy {
        ($($name:ident)*) => { $(tables.$name = changed(saved, old.$name, |same| same)?;)* };
    }
    // The old graph is left out. It only stood in for the q-gram filter, which finds the same.
    copy!(sieves shuffles sieve_members keywords gram_filter gram_buckets gram_entries);
    copy!(prefix_filter prefix_buckets prefixes actions dfas counters classes sleepers);
    copy!(reports bounds rules outlets latecomers combinations);
    copy!(watches confirm_starts confirm_words lists words tables);
    upgrade_nodes(&old, saved, &mut tables)?;
    let mut layout = Layout::default();
    (layout.state, layout.start, layout.everywhere) = (old.state, old.start, old.everywhere);
    layout.shortest = old.shortest;
    layout.gram_lane = GramLane { stride: old.stride, wants_zeros: old.wants_zeros };
    layout.register_file =
        RegisterFile { status: old.state.late, lanes: old.state.history, ..Default::default() };
    layout.lineage = bytemuck::cast(preamble.checksum);
    if !layout.measure(&tables.sections()) {
        return Err(LoadError::Damaged);
    }
    Ok(Upgraded { layout, tables, text })
}
