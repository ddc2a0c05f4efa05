//! Writes the image. A plan goes in, and a database comes out.
//!
//! `wiring` turns the plan's nodes into the image's, with `demands` and `gates`, and `outlets` writes the
//! reports. `state` gives both their bits of a stream's state. `short_cuts` and `openers` say what a scan
//! may skip. The sections grow in the `pool`, until `pack` puts them together.

pub mod demands;
mod gates;
mod openers;
pub mod outlets;
pub mod pack;
pub mod pool;
pub mod short_cuts;
pub mod state;
pub mod wiring;

use super::split::plan::Plan;
use super::{Compiler, PatternEntry, keywords};
use crate::CompileError;
use crate::image::{Layout, ReportId};
use outlets::Outlets;
use wiring::Wiring;

/// Writes the records of the nodes, the reports, the keywords and the confirm programs. Each needs the
/// numbers and state bits of those before it.
pub fn records(
    compiler: &Compiler<'_>,
    plan: &mut Plan,
    entries: &[PatternEntry],
    lookbacks: &[u32],
    outlets: Outlets<'_>,
    layout: &mut Layout,
) -> Result<Wiring, CompileError> {
    let wiring = state::lay_out(plan, entries, lookbacks, outlets, layout)?;
    wiring.mark_remaining(plan);
    wiring.mark_finished(plan);
    wiring.connect(plan, compiler, layout);
    keywords::write_records(plan, &wiring.keyword_actions);
    write_confirms(plan, entries, &wiring);
    Ok(wiring)
}

fn write_confirms(plan: &mut Plan, entries: &[PatternEntry], wiring: &Wiring) {
    for (report, entry) in ReportId::all(entries.len()).zip(entries) {
        if let Some(program) = entry.prepared().and_then(|prepared| prepared.confirm.as_ref()) {
            wiring.watch(plan, report, entry.ends.as_slice());
            let tables = &mut plan.pool.tables;
            tables.confirm_starts.extend(tables.confirm_starts.is_empty().then_some(0));
            tables.confirm_words.extend(program);
            tables.confirm_starts.push(tables.confirm_words.len() as u32);
        }
    }
}
