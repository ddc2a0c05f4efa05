//! Deals the keywords out to the structures that find them, and writes their records.
//!
//! Keywords long enough to have grams go to the q-gram filter and the graph behind it, unless they
//! are so few that the shuffle filter can take them. The rest go to sieves: one for the start of
//! the data, one for keywords that count only near it, and one for anywhere.

mod grams;
pub mod graph;
mod sieve;

use super::cost::prior::Prior;
use super::emit::pool::bucketed;
use super::split::plan::{Keyword, Plan};
use crate::Tuning;
use crate::byteset::ByteSet;
use crate::image::{
    self, Action, ClassTest, GramLane, Prefix, Target, bucket_of, prefix_bits, prefix_hash,
};

/// Up to this many keywords, the shuffle filter alone is quicker than hashing.
const FEW: usize = 48;
/// Up to this many anchored keywords, one look into a sieve is.
const FEW_ANCHORED: usize = 512;
/// A keyword that must end by this offset is not looked for after it.
const EARLY: u64 = 256;
/// So many leave most bits of their word of the prefix filter clear.
const PREFIXES_PER_BUCKET: usize = 6;

pub fn write(plan: &mut Plan, prior: &Prior, tuning: Tuning) -> (GramLane, graph::Graph) {
    let all = 0..plan.keywords.len() as u32;
    let keyword = |number: &u32| &plan.keywords[*number as usize];
    let anchored = || plan.keywords.iter().filter(|keyword| keyword.anchored);
    // Those with classes mostly have no grams, so the sieve is about as large either way.
    let with_classes = anchored().filter(|keyword| !keyword.classes.is_empty()).count();
    let sieves_anchored = anchored().count() <= FEW_ANCHORED.max(2 * with_classes);
    // A common keyword that only counts near the start is not worth meeting anywhere else.
    let is_sieved = |keyword: &Keyword| match keyword.anchored {
        true => sieves_anchored,
        false => {
            keyword.limit <= EARLY
                && (keyword.len() < 4 || prior.string(&keyword.all_classes(&plan.pool.text)) > 1e-4)
        }
    };
    let (mut rest, mut hopefuls): (Vec<u32>, Vec<u32>) =
        all.partition(|number| is_sieved(keyword(number)));
    if hopefuls.len() <= FEW {
        rest.append(&mut hopefuls);
    }
    let choice = grams::choose(plan, &hopefuls, prior, tuning.spread_grams);
    rest.extend(&choice.refused);
    rest.sort_unstable();

    let (start, floating): (Vec<u32>, Vec<u32>) =
        rest.into_iter().partition(|number| keyword(number).anchored);
    let (early, anywhere): (Vec<u32>, Vec<u32>) =
        floating.into_iter().partition(|number| keyword(number).limit <= EARLY);
    for members in [anywhere, early, start].iter().filter(|members| !members.is_empty()) {
        sieve::write(plan, members, prior);
    }
    if choice.picks.is_empty() {
        return Default::default();
    }
    let wants_zeros = grams::write(plan, &choice).into();
    let graph = graph::Graph::new(plan, &choice.picks);
    (
        GramLane { stride: choice.stride as u32, wants_zeros, labels: graph.write(&mut plan.pool) },
        graph,
    )
}

pub fn write_records(plan: &mut Plan, actions: &[Target]) {
    let pool = &mut plan.pool;
    for (keyword, &action) in plan.keywords.iter().zip(actions) {
        let mut text = keyword.text;
        if !keyword.classes.is_empty() {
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
        let Keyword { len, form, anchored, .. } = *keyword;
        pool.tables.keywords.push(image::Keyword {
            text,
            len,
            form,
            anchored: anchored.into(),
            action: Action::new(action),
        });
    }
}

/// Lists the prefixes that are too long for a stream's history.
pub fn write_prefixes(plan: &mut Plan) {
    let mut prefixes = Vec::new();
    for (number, keyword) in
        (0..).zip(&plan.keywords).filter(|(_, keyword)| keyword.len() > plan.history + 1)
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
