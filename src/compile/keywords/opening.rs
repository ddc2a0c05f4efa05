//! Builds the filter that lets an idle scan skip its input. `image::opening` describes it.

use super::sieve::one_shuffle;
use crate::byteset::ByteSet;
use crate::compile::cost::prices::{OPENING_COLUMN, OPENING_PASS};
use crate::compile::cost::prior::Prior;
use crate::compile::cost::thresholds::{MOST_OPENERS, MOST_OPENING_PASSES, MOST_OPENING_ROWS};
use crate::compile::emit::wiring::{User, Wiring};
use crate::compile::hash::Map;
use crate::compile::split::plan::{EVERYWHERE, Keyword, Kind, Plan, Producer, START};
use crate::image::{
    FIRST_BYTES, NONE, OPENING_COLUMNS, OPENING_SPAN, OPENING_WIDTH, Opening, Span,
};

/// An opener's place is one of its last so many.
const MOST_PLACES: usize = OPENING_SPAN / 2;

/// What the filter's columns see of one opener.
type Row = [ByteSet; OPENING_COLUMNS];

/// The classes of an opener from which its place may be picked, and that of the byte after it.
struct Opener {
    classes: Vec<ByteSet>,
    after: ByteSet,
}

impl Opener {
    fn row(&self, place: usize, offsets: &[usize]) -> Row {
        let class = |at: usize| match at.checked_sub(self.classes.len()) {
            None => self.classes[at],
            Some(0) => self.after,
            Some(_) => ByteSet::ALL,
        };
        std::array::from_fn(|column| {
            offsets.get(column).map_or(ByteSet::ALL, |offset| class(place + offset))
        })
    }
}

/// The chance of one column. The text at hand may be any that the patterns were written for, so no
/// byte is trusted to be very rare, and those of other scripts are taken to be common.
fn column_chance(set: &ByteSet, prior: &Prior) -> f32 {
    let least = match set.0 {
        [0, 0, 0, _] => 0.3,
        [0, 0, ..] => 0.02 * set.len() as f32,
        _ => 1e-3,
    };
    prior.class(set).max(least).min(1.0)
}

fn chance(row: &Row, offsets: &[usize], prior: &Prior) -> f32 {
    let mut all = 1.0;
    for (column, set) in row.iter().enumerate().take(offsets.len()) {
        let alone = column_chance(set, prior);
        // Neighbouring bytes are far from independent.
        let is_next = column != 0 && offsets[column] == offsets[column - 1] + 1;
        all *= if is_next { alone.sqrt() * alone.sqrt().sqrt() } else { alone };
    }
    all
}

/// The filter with one choice of columns.
struct Choice {
    offsets: Vec<usize>,
    rows: Vec<Row>,
    span: usize,
    /// The share of places that pass.
    passes: f32,
}

impl Choice {
    /// Each opener takes the place where it is rarest, counting a row that many share as that much rarer.
    fn new(openers: &[Opener], offsets: Vec<usize>, prior: &Prior) -> Option<Self> {
        let mut known: Map<Row, (f32, f32)> = Map::default();
        for opener in openers {
            for row in (0..opener.classes.len()).map(|place| opener.row(place, &offsets)) {
                known.entry(row).or_insert_with(|| (chance(&row, &offsets, prior), 0.0)).1 += 1.0;
            }
        }
        // Past eight rows, buckets are shared, and every further row lets much more through.
        let crowding = if openers.len() > 8 { 1e-4 } else { 0.0 };
        let (mut rows, mut span) = (Vec::new(), 0);
        for opener in openers {
            let score = |place: &usize| {
                let (chance, sharers) = known[&opener.row(*place, &offsets)];
                ((chance + crowding) / sharers).to_bits()
            };
            let place = (0..opener.classes.len()).min_by_key(score)?;
            let row = opener.row(place, &offsets);
            rows.extend((!rows.contains(&row)).then_some(row));
            span = span.max(opener.classes.len() - place);
            (rows.len() <= MOST_OPENING_ROWS).then_some(())?;
        }
        let sharing = (rows.len() as f32 / 8.0).max(1.0);
        let passes: f32 = rows.iter().map(|row| known[row].0).sum();
        Some(Self {
            passes: (1..offsets.len()).fold(passes, |passes, _| passes * sharing),
            offsets,
            rows,
            span,
        })
    }

    fn cost(&self) -> f32 {
        OPENING_COLUMN * self.offsets.len() as f32 + OPENING_PASS * self.passes
    }
}

/// The offsets, from the first of them, of the `count` rarest classes near an opener's rarest.
fn rarest_offsets(opener: &Opener, count: usize, prior: &Prior) -> Vec<usize> {
    let mut places: Vec<usize> = (0..opener.classes.len()).collect();
    places.sort_by_key(|&at| column_chance(&opener.classes[at], prior).to_bits());
    let rarest = places[0];
    places.retain(|at| at.abs_diff(rarest) < OPENING_WIDTH / 2);
    places.truncate(count);
    places.sort_unstable();
    places.iter().map(|at| at - places[0]).collect()
}

fn choose(openers: &[Opener], prior: &Prior) -> Option<Choice> {
    let mut tried: Vec<Vec<usize>> = vec![(0..OPENING_COLUMNS).collect()];
    if openers.len() <= MOST_OPENING_ROWS {
        for count in 1..=OPENING_COLUMNS {
            tried.push((0..count).collect());
            tried.extend(openers.iter().take(2).map(|opener| rarest_offsets(opener, count, prior)));
        }
        tried.sort_unstable();
        tried.dedup();
    }
    let choices = tried.into_iter().filter_map(|offsets| Choice::new(openers, offsets, prior));
    choices
        .min_by_key(|choice| choice.cost().to_bits())
        .filter(|choice| choice.passes < MOST_OPENING_PASSES)
}

/// Fills in how long anything anchored takes to show, and what the data must begin with for it.
fn write_anchored(plan: &mut Plan, wiring: &Wiring, anchored: &[u32], opening: &mut Opening) {
    let mut sets = [ByteSet::EMPTY; FIRST_BYTES];
    let mut allow = |more: [ByteSet; FIRST_BYTES], len: usize| {
        sets.iter_mut().zip(more).for_each(|(set, more)| *set |= more);
        opening.anchored = opening.anchored.max(len as u32);
    };
    for keyword in anchored.iter().map(|&number| &plan.keywords[number as usize]) {
        allow(
            std::array::from_fn(|at| keyword.class(&plan.pool.text, at)),
            keyword.len_until_found(),
        );
    }
    for user in wiring.users(Producer::Node(START)) {
        let node =
            if let User::Node(node) = *user { Some(&plan.nodes[node as usize]) } else { None };
        let leading = node.and_then(|node| match node.kind {
            Kind::Gap { set, min, .. } => {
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

/// The keywords that are openers.
pub struct Openers {
    anchored: Vec<u32>,
    floating: Vec<u32>,
}

impl Openers {
    /// `None` if the database is never idle, or has too many.
    pub fn new(plan: &Plan, wiring: &Wiring) -> Option<Self> {
        wiring.users(Producer::Node(EVERYWHERE)).is_empty().then_some(())?;
        let (mut anchored, mut floating) = (Vec::new(), Vec::new());
        for (number, keyword) in
            (0..).zip(&plan.keywords).filter(|(number, _)| wiring.is_opener(plan, *number))
        {
            if keyword.anchored { &mut anchored } else { &mut floating }.push(number);
            (floating.len() <= MOST_OPENERS).then_some(())?;
        }
        Some(Self { anchored, floating })
    }

    /// The most memory that choosing the filter takes.
    pub fn most_bytes(&self, plan: &Plan) -> usize {
        let places = self
            .floating
            .iter()
            .map(|&number| plan.keywords[number as usize].len().min(MOST_PLACES));
        4 * size_of::<Row>() * places.sum::<usize>()
    }

    /// `None` if skipping would not pay.
    pub fn write(&self, plan: &mut Plan, wiring: &Wiring, prior: &Prior) -> Option<Opening> {
        let floating = self.floating.iter().map(|&number| &plan.keywords[number as usize]);
        let limit = floating.clone().map(|keyword| keyword.limit).max().unwrap_or(0);
        let mut opening = Opening {
            is_usable: 1,
            limit: u32::try_from(limit).unwrap_or(NONE),
            ..Opening::default()
        };
        let opener = |keyword: &Keyword| {
            // An opener's place has to lie within the history when the opener ends.
            let first = keyword.len().saturating_sub(plan.history.min(MOST_PLACES));
            let classes =
                (first..keyword.len()).map(|at| keyword.class(&plan.pool.text, at)).collect();
            Opener { classes, after: Keyword::filtered(keyword.after()) }
        };
        if !self.floating.is_empty() {
            let Choice { offsets, rows, span, .. } =
                choose(&floating.map(opener).collect::<Vec<_>>(), prior)?;
            let widened =
                |row: &Row| std::array::from_fn(|at| row.get(at).copied().unwrap_or(ByteSet::ALL));
            let shuffle = one_shuffle(&rows.iter().map(widened).collect::<Vec<_>>(), prior);
            plan.pool.tables.opening_buckets.extend(&shuffle.0[..offsets.len()]);
            opening
                .offsets
                .iter_mut()
                .zip(offsets)
                .for_each(|(field, offset)| *field = offset as u8);
            opening.span = span as u32;
        }
        write_anchored(plan, wiring, &self.anchored, &mut opening);
        Some(opening)
    }
}
