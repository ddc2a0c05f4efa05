//! Works out what lets a scan stop early or skip input. None of it changes the matches.

use super::wiring::Wiring;
use crate::compile::allowance::Allowance;
use crate::compile::cost::prior::Prior;
use crate::compile::cost::thresholds::{ANCHORED_COST, MOST_REQUIRED};
use crate::compile::keywords::columns::Draft;
use crate::compile::keywords::opening::{Openers, Watching};
use crate::compile::keywords::required;
use crate::compile::split::plan::{Plan, Producer, START};
use crate::compile::{Compiler, PatternEntry};
use crate::hir::items::{self, Item};
use crate::image::{Layout, NONE, Span, Tables};
use crate::{CompileError, Mode};

/// Notes in `layout` the shortest match, when every id has finished, and the filters that skip input.
pub fn write(
    compiler: &Compiler<'_>,
    plan: &mut Plan,
    entries: &[PatternEntry],
    wiring: &Wiring,
    prior: &Prior,
    allowance: &Allowance,
    layout: &mut Layout,
) -> Result<(), CompileError> {
    // A combination can be true of data that no pattern matches.
    if !plan.pool.tables.combinations.is_empty() {
        return Ok(());
    }
    layout.shortest = plan.shortest(entries.iter().flat_map(|it| it.ends.as_slice()).copied());
    // The confirmer has to see all input.
    if !plan.pool.tables.watches.is_empty() {
        return Ok(());
    }
    layout.finishers = finishers(&plan.pool.tables).unwrap_or_default();
    if !compiler.tuning.filter {
        return Ok(());
    }
    let openers = Openers::new(plan, wiring);
    if let Some(openers) = &openers {
        allowance
            .step(openers.most_bytes(plan) + 2 * plan.pool.tables.bytes() + plan.pool.text.len())?;
    }
    let (near_end, is_block) = (near_end(entries), compiler.mode == Mode::Block);
    let filter = openers.as_ref().and_then(|it| it.filter(plan, prior, near_end.is_some()));
    // A stream has a use for required strings only where an opening filter passes.
    if entries.len() <= MOST_REQUIRED && near_end.is_none() && (is_block || filter.is_some()) {
        let watching = openers.as_ref().map(|it| it.watching(plan, filter.as_ref(), prior));
        let mut watching = watching.unwrap_or(Watching::NEVER);
        if is_block && has_anchored_nodes(plan) {
            watching.cost += ANCHORED_COST;
        }
        layout.required =
            required::write(plan, entries, &watching, is_block, prior).unwrap_or_default();
    }
    // With no filter at all, a scan can still skip to near the data's end, or to a required string.
    let leaps = near_end.is_some() || layout.required.filter.buckets.len != 0;
    let (filter, near_end) = (filter.or_else(|| leaps.then(Draft::open)), near_end.unwrap_or(NONE));
    let opening = openers.and_then(|openers| openers.write(plan, wiring, filter, near_end));
    layout.opening = opening.unwrap_or_default();
    Ok(())
}

/// Whether some node is given offset 0, or the end of an anchored keyword.
fn has_anchored_nodes(plan: &Plan) -> bool {
    plan.nodes.iter().flat_map(|node| &node.inputs).any(|&input| match input {
        Producer::Keyword(keyword) => plan.keywords[keyword].anchored,
        Producer::Node(node) => node == START,
    })
}

/// If every match ends the data, how far before its end one can start.
fn near_end(entries: &[PatternEntry]) -> Option<u32> {
    entries.iter().try_fold(0, |most, entry| {
        let prepared = entry.prepared().filter(|prepared| prepared.distance.is_none())?;
        Some(items::only_at_end(&[Item::whole(&prepared.root)])?.max(most))
    })
}

/// The run of state bits that say each id has matched, if every id has one and no others lie between.
fn finishers(tables: &Tables) -> Option<Span> {
    let bits = tables
        .reports
        .iter()
        .map(|report| (report.finished.is_some()).then_some(report.finished.0));
    let mut bits: Vec<u32> = bits.collect::<Option<_>>()?;
    bits.sort_unstable();
    bits.dedup();
    let span = Span { start: *bits.first()?, len: bits.len() as u32 };
    (bits.last() == Some(&(span.start + span.len - 1))).then_some(span)
}
