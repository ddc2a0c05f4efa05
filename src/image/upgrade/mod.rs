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

/// A copy of the section that `span` names.
fn section<T: Pod>(saved: &[u8], span: Span) -> Result<Vec<T>, LoadError> {
    let len = (span.len as usize).checked_mul(size_of::<T>());
    let bytes = len.and_then(|len| saved.get(span.start as usize..)?.get(..len));
    let bytes = bytes.ok_or(LoadError::Damaged)?;
    let mut records = Vec::new();
    records.try_reserve_exact(span.len as usize).map_err(|_| LoadError::OutOfMemory)?;
    records.extend(bytes.chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned::<T>));
    Ok(records)
}

/// Upgrades an image that has a layout. `preamble` is that of `saved`, and has been checked.
pub fn upgrade<'a>(preamble: &Preamble, saved: &'a [u8]) -> Result<Upgraded<'a>, LoadError> {
    let old: engine2::Contents = record(&saved[size_of::<Preamble>()..])?;
    let text = saved.get(old.text as usize..saved.len().saturating_sub(PADDING));
    let text = text
        .filter(|text| {
            old.text == preamble.sources.start && text.len() >= preamble.sources.len as usize
        })
        .ok_or(LoadError::Damaged)?;
    let mut tables = Tables::default();
    macro_rules! copy {
        ($($name:ident)*) => { $(tables.$name = section(saved, old.$name)?;)* };
    }
    copy!(sieves shuffles sieve_members keywords gram_filter gram_buckets gram_entries);
    copy!(graph graph_outputs prefix_filter prefix_buckets prefixes);
    copy!(nodes uses actions gaps joins chains steps dfas nfas counters classes sleepers);
    copy!(reports bounds rules outlets latecomers combinations);
    copy!(watches confirm_starts confirm_words lists words tables);
    let mut layout = Layout::default();
    (layout.state, layout.start, layout.everywhere) = (old.state, old.start, old.everywhere);
    layout.shortest = old.shortest;
    layout.gram_lane =
        GramLane { stride: old.stride, wants_zeros: old.wants_zeros, labels: old.labels };
    layout.lineage = bytemuck::cast(preamble.checksum);
    if !layout.measure(&tables.sections()) {
        return Err(LoadError::Damaged);
    }
    Ok(Upgraded { layout, tables, text })
}
