//! Works out what lets a scan stop early or skip input. None of it changes the matches.

use super::wiring::Wiring;
use crate::compile::allowance::Allowance;
use crate::compile::cost::prior::Prior;
use crate::compile::cost::thresholds::MOST_REQUIRED;
use crate::compile::keywords::{opening, required};
use crate::compile::split::plan::Plan;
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
    let ends = || entries.iter().flat_map(|entry| entry.ends.as_slice()).copied();
    layout.shortest = plan.shortest(ends());
    // The confirmer has to see all input.
    if !plan.pool.tables.watches.is_empty() {
        return Ok(());
    }
    layout.finishers = finishers(&plan.pool.tables).unwrap_or_default();
    if !compiler.tuning.filter {
        return Ok(());
    }
    if let Some(openers) = opening::Openers::new(plan, wiring) {
        allowance
            .step(openers.most_bytes(plan) + 2 * plan.pool.tables.bytes() + plan.pool.text.len())?;
        let near_end = near_end(entries).unwrap_or(NONE);
        layout.opening = openers.write(plan, wiring, prior, near_end).unwrap_or_default();
    }
    if compiler.mode == Mode::Block && entries.len() <= MOST_REQUIRED {
        layout.required =
            required::write(plan, wiring, ends().collect(), prior).unwrap_or_default();
    }
    Ok(())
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
