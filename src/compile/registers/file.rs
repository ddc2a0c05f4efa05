//! Gives the gaps their status bits and lanes. `image::registers` describes the register file.

use crate::compile::StateBits;
use crate::image::{ClassId, Gap, NONE, NodeId, NodeKind, RegisterFile, Span, Statuses, Tables};

/// Takes the final status bits, which are each tested alone and never cleared.
pub fn take_final_bits(tables: &mut Tables, bits: &mut StateBits) {
    let finals = tables.gaps.iter_mut().filter(|gap| gap.is_final());
    finals.for_each(|gap| gap.status = bits.take(1));
}

/// Takes the file's status bits, which must end the marks, and writes what clears them.
pub fn take_status_bits(tables: &mut Tables, bits: &mut StateBits) -> RegisterFile {
    let Tables { nodes, gaps, resters, clearings, .. } = tables;
    let gap = |number: &NodeId| &gaps[nodes[*number].gap()];
    let rests = |number: &NodeId| {
        nodes[*number].kind == NodeKind::GAP
            && gap(number).status.is_some()
            && !gap(number).is_final()
    };
    resters.extend(NodeId::all(nodes.len()).filter(rests));
    // Gaps with the same breaks are neighbours, so that one mask clears them.
    resters.sort_by_key(|number| (gap(number).lane, gap(number).lookback == 0, gap(number).breaks));
    let count =
        |test: fn(&Gap) -> bool| resters.iter().filter(|number| test(gap(number))).count() as u32;
    let (lane_count, locations) =
        (count(|gap| gap.lane != NONE), count(|gap| gap.lane != NONE && gap.lookback != 0));
    let status = bits.byte();
    let mut masked = Vec::new();
    for (index, &number) in (0..).zip(resters.iter()) {
        let gap = &mut gaps[nodes[number].gap()];
        gap.status = bits.take(1);
        masked.extend((gap.breaks.is_some()).then_some((index, gap.breaks)));
    }
    masks(clearings, masked);
    RegisterFile { status, lanes: 0, locations, lane_count }
}

/// Takes the lanes, which must end the payloads.
pub fn take_lanes(tables: &mut Tables, file: &mut RegisterFile, bits: &mut StateBits) {
    file.lanes = bits.byte();
    for &number in &tables.resters[..file.lane_count as usize] {
        let gap = tables.nodes[number].gap();
        tables.gaps[gap].lane = bits.take(u16::BITS.into()).0 / 8;
    }
}

/// Appends the masks of some bits of the file, each given by its index and its breaks.
pub fn masks(section: &mut Vec<Statuses>, mut bits: Vec<(u32, ClassId)>) -> Span {
    let key = |&(index, breaks): &(u32, ClassId)| (index / 64, breaks);
    bits.sort_unstable_by_key(key);
    let mask = |run: &[(u32, ClassId)]| Statuses {
        mask: run.iter().fold(0, |mask, bit| mask | 1 << (bit.0 % 64)),
        word: run[0].0 / 64,
        breaks: run[0].1,
    };
    Span::append(section, bits.chunk_by(|a, b| key(a) == key(b)).map(mask))
}
