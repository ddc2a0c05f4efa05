//! Works out what lets an idle scan skip its input. `image::opening` describes it.

use super::columns::{Draft, Spelled};
use super::required::risk;
use crate::byteset::ByteSet;
use crate::compile::cost::prior::Prior;
use crate::compile::cost::thresholds::*;
use crate::compile::emit::wiring::{User, Wiring};
use crate::compile::split::plan::{EVERYWHERE, Plan, PlanKind, PlanNode, Producer, Runner, START};
use crate::compile::split::strings::ClassString;
use crate::image::{
    FIRST_BYTES, KeywordId, MOST_LISTED_OPENERS, NONE, NodeEntry, Opener, Opening, Span,
};

/// Fills in how long anything anchored takes to show, and what the data must begin with for it.
fn write_anchored(plan: &mut Plan, wiring: &Wiring, anchored: &[KeywordId], opening: &mut Opening) {
    let mut sets = [ByteSet::EMPTY; FIRST_BYTES];
    let mut allow = |more: [ByteSet; FIRST_BYTES], len: usize| {
        sets.iter_mut().zip(more).for_each(|(set, more)| *set |= more);
        opening.anchored = opening.anchored.max(len as u32);
    };
    for keyword in anchored.iter().map(|&number| &plan.keywords[number]) {
        allow(
            std::array::from_fn(|at| keyword.class(&plan.pool.text, at)),
            keyword.len_until_found(),
        );
    }
    for user in wiring.users(Producer::Node(START)) {
        let node = if let User::Node(node) = *user { Some(&plan.nodes[node]) } else { None };
        let leading = node.and_then(|node| match node.kind {
            PlanKind::Gap { set, min, .. } => {
                Some(std::array::from_fn(|at| if at < min as usize { set } else { ByteSet::ALL }))
            }
            _ => node.leading.as_deref().copied(),
        });
        allow(leading.unwrap_or([ByteSet::ALL; FIRST_BYTES]), 1);
    }
    if opening.anchored != 0 {
        opening.first_bytes =
            Span::append(&mut plan.pool.tables.words, sets.into_iter().flat_map(|set| set.0)).start;
    }
}

/// The openers: keywords, and the first bytes of each chain that always runs.
pub struct Openers {
    anchored: Vec<KeywordId>,
    floating: Vec<KeywordId>,
    chains: Vec<[ByteSet; FIRST_BYTES]>,
}

/// What it takes to watch for the openers. Required strings are weighed against it.
pub struct Watching {
    /// In nanoseconds for each byte: the filter's time, and a guess at what comes of the openers.
    pub cost: f32,
    pub risk: f32,
    /// How far before an opener's place its match can have begun. `NONE` is no bound.
    pub behind: u32,
}

impl Watching {
    /// For a scan that is never idle.
    pub const NEVER: Self = Self { cost: UNWATCHED_RISK, risk: UNWATCHED_RISK, behind: NONE };
}

impl Openers {
    /// `None` if the database is never idle, or has too many.
    pub fn new(plan: &Plan, wiring: &Wiring) -> Option<Self> {
        let leading = |user: &User| {
            let User::Node(node) = *user else { return None };
            let node = &plan.nodes[node];
            let is_chain = matches!(
                node.kind,
                PlanKind::Tail { runner: Runner::Chain(_), entry: NodeEntry::ALWAYS, .. }
            );
            node.leading.as_deref().copied().filter(|_| is_chain && node.width.min != 0)
        };
        let chains =
            wiring.users(Producer::Node(EVERYWHERE)).iter().map(leading).collect::<Option<_>>()?;
        let (mut anchored, mut floating) = (Vec::new(), Vec::new());
        for (number, keyword) in plan
            .keyword_ids()
            .zip(&plan.keywords)
            .filter(|(number, _)| wiring.is_opener(plan, *number))
        {
            if keyword.anchored { &mut anchored } else { &mut floating }.push(number);
            (floating.len() <= MOST_OPENERS).then_some(())?;
        }
        Some(Self { anchored, floating, chains })
    }

    /// The most memory that choosing the filter takes.
    pub fn most_bytes(&self, plan: &Plan) -> usize {
        self.floating.iter().map(|&number| Spelled::most_bytes(&plan.keywords[number])).sum()
    }

    /// Whether any is looked for beyond the start of the data.
    pub fn can_float(&self) -> bool {
        !self.floating.is_empty() || !self.chains.is_empty()
    }

    /// `filter` is what [`filter`](Self::filter) gave.
    pub fn watching(&self, plan: &Plan, filter: Option<&Draft>, prior: &Prior) -> Watching {
        let keywords = || self.floating.iter().map(|&number| &plan.keywords[number]);
        let lead = |node: &PlanNode| match node.kind {
            PlanKind::Tail { entry: NodeEntry::ON_DEMAND, .. } => NONE,
            PlanKind::Tail { rewind, .. } => rewind.into(),
            _ => 0,
        };
        let leads = plan.nodes.iter().map(lead).chain(keywords().map(|it| it.len.into()));
        let behind = leads.max().unwrap_or(0);
        if filter.is_none() && self.can_float() {
            return Watching { behind, ..Watching::NEVER };
        }
        let of_keywords = keywords().map(|it| risk(&it.string(&plan.pool.text), prior));
        let of_chains =
            self.chains.iter().map(|sets| risk(&ClassString::new(sets.to_vec()), prior));
        let (cost, risk) = (filter.map_or(0.0, |it| it.cost), of_keywords.chain(of_chains).sum());
        Watching { cost, risk, behind }
    }

    /// `None` if no opener floats, or a filter for them would not pay. One that only searches the last
    /// few bytes of the data, as `is_near_end` says, always does.
    pub fn filter(&self, plan: &Plan, prior: &Prior, is_near_end: bool) -> Option<Draft> {
        let keywords =
            self.floating.iter().map(|&number| Spelled::keyword(plan, &plan.keywords[number]));
        let strings: Vec<_> =
            keywords.chain(self.chains.iter().map(|sets| Spelled::beginning(sets))).collect();
        // Where most keywords are openers, a window's own filter does as well, and has more buckets.
        let are_most = !is_near_end && 2 * self.floating.len() > plan.keywords.len();
        let most_rows = if are_most { FEW_OPENING_ROWS } else { MOST_OPENING_ROWS };
        let is_choosy = self.chains.is_empty() && !is_near_end;
        let most_passes = if is_choosy { MOST_OPENING_PASSES } else { f32::INFINITY };
        Draft::new(&strings, prior, most_rows, most_passes)
    }

    /// `None` if some openers float and there is no `filter`. `near_end` is as in [`Opening`].
    pub fn write(
        &self,
        plan: &mut Plan,
        wiring: &Wiring,
        filter: Option<Draft>,
        near_end: u32,
    ) -> Option<Opening> {
        let limits = self.floating.iter().map(|&number| plan.keywords[number].limit);
        let limit = if self.chains.is_empty() { limits.max().unwrap_or(0) } else { u64::MAX };
        let mut opening = Opening {
            is_usable: 1,
            has_chains: (!self.chains.is_empty()).into(),
            near_end,
            limit: u32::try_from(limit).unwrap_or(NONE),
            ..Opening::default()
        };
        if self.can_float() {
            let draft = filter?;
            opening.span = draft.placed.iter().map(|&(_, span)| span).max().unwrap_or(1) as u32;
            if self.chains.is_empty() && draft.placed.len() <= MOST_LISTED_OPENERS {
                let record = |(&keyword, &(bucket, span)): (&KeywordId, &(usize, usize))| Opener {
                    inset: (plan.keywords[keyword].len() - span) as u16,
                    bucket: 1 << bucket,
                    ..wiring.opener(plan, keyword)
                };
                plan.pool.tables.openers =
                    self.floating.iter().zip(&draft.placed).map(record).collect();
            }
            opening.filter = draft.write(plan);
        }
        write_anchored(plan, wiring, &self.anchored, &mut opening);
        Some(opening)
    }
}
