//! Deals the keywords out to the structures that find them. The plan's keywords go in, and their
//! records and the tables of the filters, sieves and graph come out.
//!
//! Keywords long enough to have grams go to the q-gram filter, unless they are so few that the shuffle
//! filter can take them, or so alike that the graph is quicker. The rest go to sieves: one for the
//! start of the data, one for keywords that count only near it, and one for anywhere. With the filters
//! off, the graph takes all but the first of those.

pub mod columns;
mod grams;
pub mod graph;
pub mod opening;
pub mod required;
mod sieve;

use super::allowance::Allowance;
use super::cost::prior::Prior;
use super::cost::thresholds::*;
use super::emit::pool::bucketed;
use super::split::plan::{Plan, PlanKeyword};
use super::split::strings::Beside;
use crate::byteset::ByteSet;
use crate::image::{
    self, Action, ClassTest, GramLane, KeywordId, Layout, Prefix, Setting, Side, Sides, Target,
    bucket_of, prefix_bits, prefix_hash,
};
use crate::{CompileError, Tuning};
use graph::KeywordGraph;

/// Returns the graph, if there is one.
pub fn write(
    plan: &mut Plan,
    prior: &Prior,
    tuning: Tuning,
    allowance: &Allowance,
    layout: &mut Layout,
) -> Result<Option<KeywordGraph>, CompileError> {
    let (mut sieved, mut hashed) = sieved_and_others(plan, prior, tuning.filter);
    let new_graph = |plan: &Plan, members: &[KeywordId], least_depth: usize, bytes: usize| {
        // Past its first few bytes, each keyword takes states of its own.
        if least_depth > 1
            && members.len() > (bytes / GRAPH_BYTES_PER_KEYWORD).min(MOST_GRAPH_KEYWORDS)
        {
            return Ok(None);
        }
        allowance.emitting(plan, KeywordGraph::most_bytes(plan, members, bytes))?;
        Ok::<_, CompileError>(KeywordGraph::new(plan, members, prior, least_depth, bytes))
    };
    let mut graph = None;
    if !tuning.filter && !hashed.is_empty() {
        graph = new_graph(plan, &std::mem::take(&mut hashed), 1, GRAPH_BYTES)?;
    } else if hashed.len() <= FEW_KEYWORDS {
        sieved.append(&mut hashed);
    } else if grams::entries_met(plan, &hashed) > CROWDED_BUCKETS {
        // A keyword with classes would give the graph many paths, each of them common.
        let is_plain = |number: &KeywordId| plan.keywords[*number].classes.is_empty();
        let (plain, mut others): (Vec<KeywordId>, Vec<KeywordId>) =
            hashed.iter().copied().partition(is_plain);
        if others.len() <= FEW_KEYWORDS {
            graph = new_graph(plan, &plain, LEAST_GRAPH_DEPTH, GRAPH_BYTES)?;
        }
        if graph.is_some() {
            sieved.append(&mut others);
            hashed.clear();
        }
    }
    let choice = grams::choose(plan, &hashed, prior, tuning.spread_grams);
    sieved.extend(&choice.refused);
    write_sieves(plan, sieved, prior);
    if !choice.picks.is_empty() {
        let wants_zeros = grams::write(plan, &choice).into();
        layout.gram_lane = GramLane { stride: choice.stride as u32, wants_zeros };
        if plan.pool.tables.gram_buckets.windows(2).any(|pair| pair[1] - pair[0] > HOSTILE_BUCKET) {
            let members: Vec<KeywordId> = choice.picks.iter().map(|pick| pick.keyword).collect();
            graph = new_graph(plan, &members, LEAST_GRAPH_DEPTH, STANDBY_GRAPH_BYTES)?;
        }
    }
    layout.graph = graph.as_ref().map(|graph| graph.write(&mut plan.pool)).unwrap_or_default();
    Ok(graph)
}

/// The keywords that are better in a sieve because they count only at or near the start, and the rest.
fn sieved_and_others(
    plan: &Plan,
    prior: &Prior,
    filters: bool,
) -> (Vec<KeywordId>, Vec<KeywordId>) {
    let anchored = || plan.keywords.iter().filter(|keyword| keyword.anchored);
    // Those with classes mostly have no grams, so the sieve is about as large either way.
    let with_classes = anchored().filter(|keyword| !keyword.classes.is_empty()).count();
    let sieves_anchored =
        !filters || anchored().count() <= FEW_ANCHORED.max(ANCHORED_PER_CLASSED * with_classes);
    // A common keyword that only counts near the start is not worth meeting anywhere else.
    let is_sieved = |keyword: &PlanKeyword| match keyword.anchored {
        true => sieves_anchored,
        false => {
            filters
                && keyword.limit <= EARLY
                && (keyword.len() < EARLY_SHORT
                    || prior.string(&keyword.all_classes(&plan.pool.text)) > EARLY_COMMON)
        }
    };
    plan.keyword_ids().partition(|&number| is_sieved(&plan.keywords[number]))
}

fn write_sieves(plan: &mut Plan, mut members: Vec<KeywordId>, prior: &Prior) {
    let keyword = |number: &KeywordId| &plan.keywords[*number];
    members.sort_unstable();
    let (start, floating): (Vec<KeywordId>, Vec<KeywordId>) =
        members.into_iter().partition(|number| keyword(number).anchored);
    let (early, anywhere): (Vec<KeywordId>, Vec<KeywordId>) =
        floating.into_iter().partition(|number| keyword(number).limit <= EARLY);
    for members in [anywhere, early, start].iter().filter(|members| !members.is_empty()) {
        sieve::write(plan, members, prior);
    }
}

pub fn write_records(plan: &mut Plan, actions: &[Target]) {
    let pool = &mut plan.pool;
    for (keyword, &action) in plan.keywords.iter().zip(actions) {
        let mut text = keyword.text;
        if !keyword.classes.is_empty() {
            pool.text.extend(keyword.sides.iter().flat_map(|_| [0; size_of::<Sides>()]));
            text = pool.text.len() as u32;
            let bits: Vec<(u8, u8)> = keyword.classes.iter().map(ByteSet::common_bits).collect();
            let mut tests: Vec<ClassTest> = Vec::new();
            for ((at, set), (care, _)) in (0..=u8::MAX).zip(&keyword.classes).zip(&bits) {
                if set.len() == 1 << care.count_zeros() {
                    continue;
                }
                let class = pool.class(*set);
                match tests.iter_mut().find(|test| { test.class } == class && at - test.first < 16)
                {
                    Some(test) => test.bytes |= 1 << (at - test.first),
                    None => tests.push(ClassTest { class, bytes: 1, first: at }),
                }
            }
            pool.text.extend(bits.iter().map(|bits| bits.1).chain(bits.iter().map(|bits| bits.0)));
            pool.text.push(tests.len() as u8);
            pool.text.extend(bytemuck::cast_slice::<_, u8>(&tests));
        }
        let PlanKeyword { len, form, anchored, .. } = *keyword;
        let mut setting = if anchored { Setting::ANCHORED } else { Setting::FREE };
        if let Some(own) = &keyword.sides {
            let side = |side: Option<Beside>| {
                side.map_or(Side::UNTESTED, |side| Side::new(pool.class(side.set), side.edge))
            };
            let [before, after] = own.map(side);
            let room = text as usize - size_of::<Sides>()..text as usize;
            pool.text[room].copy_from_slice(bytemuck::bytes_of(&Sides { before, after }));
            setting = setting.with(Setting::SIDED);
        }
        pool.tables.keywords.push(image::Keyword {
            text,
            len,
            form,
            setting,
            action: Action::new(action),
        });
    }
    for output in
        pool.tables.graph_outputs.iter_mut().filter(|output| output.action != Action::UNKNOWN)
    {
        output.action = Action::new(actions[output.owner.keyword().index()]);
    }
}

/// Lists the prefixes that are too long for a stream's history.
pub fn write_prefixes(plan: &mut Plan) {
    let mut prefixes = Vec::new();
    for (number, keyword) in plan
        .keyword_ids()
        .zip(&plan.keywords)
        .filter(|(_, keyword)| keyword.len() > plan.history + 1)
    {
        let bytes = keyword
            .bytes(&plan.pool.text)
            .expect("only a plain keyword is longer than the history");
        for len in plan.history + 1..bytes.len() {
            let hash = prefix_hash(&bytes[..len]);
            prefixes.push((hash, Prefix { keyword: number, len: len as u16, tag: hash as u16 }));
        }
    }
    if prefixes.is_empty() {
        return;
    }
    let (tables, buckets) = (&mut plan.pool.tables, prefixes.len().div_ceil(PREFIXES_PER_BUCKET));
    tables.prefix_filter = vec![0; buckets];
    for (hash, _) in &mut prefixes {
        tables.prefix_filter[bucket_of(*hash, buckets)] |= prefix_bits(*hash);
        *hash = bucket_of(*hash, buckets) as u32;
    }
    (tables.prefix_buckets, tables.prefixes) = bucketed(&prefixes, buckets);
    for pair in tables.prefix_buckets.windows(2) {
        tables.prefixes[pair[0] as usize..pair[1] as usize]
            .sort_by_key(|prefix| std::cmp::Reverse(prefix.len));
    }
}
