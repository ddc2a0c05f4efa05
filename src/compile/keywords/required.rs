//! Picks the *required* keywords of a few patterns: the rarest of which every match has one.
//!
//! A stream cannot know what is to come, but a block that has none of them needs no scan. In
//! `^\w+ \d+ \S+ sshd: Accepted`, every line of a log passes the openers, and few have `Accepted`.

use super::columns::{Draft, Spelled};
use crate::compile::cost::prior::Prior;
use crate::compile::cost::thresholds::*;
use crate::compile::emit::wiring::Wiring;
use crate::compile::split::plan::{Plan, PlanKeyword, PlanKind, Producer};
use crate::compile::split::strings::has_solid_run;
use crate::image::{ColumnFilter, KeywordId};

/// A guess at how much a keyword lets through. The prior is not trusted far, since patterns are written
/// for input that has their keywords.
fn weight(plan: &Plan, keyword: &PlanKeyword, prior: &Prior) -> f32 {
    if keyword.anchored {
        return f32::INFINITY;
    }
    let classes = keyword.all_classes(&plan.pool.text);
    let least = if has_solid_run(&classes) { LEAST_REQUIRED_WEIGHT } else { LOOSE_REQUIRED_WEIGHT };
    prior.string(&classes).sqrt() + least
}

/// The keywords of least weight of which every match has one, if there are any.
fn keywords(plan: &Plan, mut pending: Vec<Producer>, prior: &Prior) -> Option<Vec<KeywordId>> {
    let keywords: Vec<f32> =
        plan.keywords.iter().map(|keyword| weight(plan, keyword, prior)).collect();
    // For each node, the least weight of what all its offsets need, and its own keyword if that is it.
    let mut nodes: Vec<(f32, Option<KeywordId>)> = Vec::with_capacity(plan.nodes.len());
    for node in &plan.nodes {
        let of = |input: &Producer| match *input {
            Producer::Keyword(keyword) => keywords[keyword.index()],
            Producer::Node(node) => nodes[node.index()].0,
        };
        let before =
            if node.inputs.is_empty() { f32::INFINITY } else { node.inputs.iter().map(of).sum() };
        nodes.push(match node.kind {
            PlanKind::Join { keyword, .. } if keywords[keyword.index()] <= before => {
                (keywords[keyword.index()], Some(keyword))
            }
            _ => (before, None),
        });
    }
    let (mut required, mut is_seen) = (Vec::new(), vec![false; nodes.len()]);
    while let Some(producer) = pending.pop() {
        match producer {
            Producer::Keyword(keyword) => {
                required.push(keywords[keyword.index()].is_finite().then_some(keyword)?)
            }
            Producer::Node(node) if std::mem::replace(&mut is_seen[node.index()], true) => {}
            Producer::Node(node) => match nodes[node.index()] {
                (f32::INFINITY, _) => return None,
                (_, Some(keyword)) => required.push(keyword),
                (_, None) => pending.extend(&plan.nodes[node].inputs),
            },
        }
    }
    required.sort_unstable();
    required.dedup();
    Some(required)
}

/// The filter for the patterns with these `ends`, if it would tell more than the opening filter does.
pub fn write(
    plan: &mut Plan,
    wiring: &Wiring,
    ends: Vec<Producer>,
    prior: &Prior,
) -> Option<ColumnFilter> {
    (plan.keywords.len() <= MOST_OPENERS).then_some(())?;
    let required =
        keywords(plan, ends, prior).filter(|required| required.len() <= MOST_REQUIRED)?;
    let are_openers = required.iter().all(|&keyword| wiring.is_opener(plan, keyword));
    (!are_openers).then_some(())?;
    let strings: Vec<_> =
        required.iter().map(|&keyword| Spelled::keyword(plan, &plan.keywords[keyword])).collect();
    Some(Draft::new(&strings, prior, MOST_REQUIRED, MOST_OPENING_PASSES)?.write(plan))
}
