//! Builds the filter that lets an idle scan skip its input. `image::opening` describes it.

use bytemuck::Zeroable;

use super::sieve::{allow_by_nibbles, allow_by_seven_bits, deal_to_eight};
use crate::byteset::ByteSet;
use crate::compile::cost::prices::{OPENING_COLUMN, OPENING_MISS};
use crate::compile::cost::prior::Prior;
use crate::compile::cost::thresholds::{MOST_OPENERS, MOST_OPENING_PASSES, MOST_OPENING_ROWS};
use crate::compile::emit::wiring::{User, Wiring};
use crate::compile::hash::Map;
use crate::compile::split::plan::{EVERYWHERE, Keyword, Kind, Plan, Producer, START};
use crate::image::{
    Buckets, FIRST_BYTES, HOT_COLUMNS, MOST_LISTED_OPENERS, NONE, OPENING_COLUMNS, OPENING_SPAN,
    Opener, Opening, Span,
};

/// A plain opener's place is one of its last so many.
const MOST_PLAIN_PLACES: usize = 32;

/// What the filter's columns see of one opener.
type Row = [ByteSet; OPENING_COLUMNS];

/// The classes of an opener from which its place may be picked, and that of the byte after it.
struct Spelled {
    classes: Vec<ByteSet>,
    after: ByteSet,
}

impl Spelled {
    fn row(&self, place: usize) -> Row {
        std::array::from_fn(|column| match (place + column).checked_sub(self.classes.len()) {
            None => self.classes[place + column],
            Some(0) => self.after,
            Some(_) => ByteSet::ALL,
        })
    }

    /// The places that are worth trying: one further on only sees less.
    fn places(&self) -> std::ops::Range<usize> {
        0..self.classes.len().saturating_sub(OPENING_COLUMNS) + 1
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

/// The chance of each column of a row. A class that the column before has too only says that a run goes on.
fn chances(row: &Row, prior: &Prior) -> [f32; OPENING_COLUMNS] {
    let goes_on =
        |column: usize| column != 0 && row[column] == row[column - 1] && row[column].len() > 2;
    std::array::from_fn(|column| {
        column_chance(&row[column], prior).max(if goes_on(column) { 0.7 } else { 0.0 })
    })
}

/// The chance that some columns of a row, each given by its own chance, all pass.
fn chance(row: &[f32; OPENING_COLUMNS], columns: &[u8]) -> f32 {
    let of = |column: &u8| {
        let alone = row[usize::from(*column)];
        // Neighbouring bytes are far from independent.
        if columns.contains(&column.wrapping_sub(1)) {
            alone.sqrt() * alone.sqrt().sqrt()
        } else {
            alone
        }
    };
    columns.iter().map(of).product()
}

const ALL_COLUMNS: [u8; OPENING_COLUMNS] = [0, 1, 2, 3, 4, 5, 6, 7];

/// Where the filter looks at one opener.
struct Placed {
    row: usize,
    /// The bytes from its place to its end.
    span: usize,
}

/// The different rows of the openers, and where each is placed. An opener takes the place where it is
/// rarest, and a row that many share counts as that much rarer.
fn rows(openers: &[Spelled], prior: &Prior) -> Option<(Vec<Row>, Vec<Placed>)> {
    let mut sharers: Map<Row, f32> = Map::default();
    for opener in openers {
        opener.places().for_each(|place| *sharers.entry(opener.row(place)).or_default() += 1.0);
    }
    // Past eight rows, buckets are shared, and every further row lets much more through.
    let crowding = if openers.len() > 8 { 1e-6 } else { 0.0 };
    let (mut rows, mut placed) = (Vec::new(), Vec::new());
    for opener in openers {
        let score = |place: &usize| {
            let row = opener.row(*place);
            let chance = chance(&chances(&row, prior), &ALL_COLUMNS);
            ((chance + crowding) / sharers[&row]).to_bits()
        };
        let place = opener.places().min_by_key(score)?;
        let row = opener.row(place);
        let number = rows.iter().position(|known| *known == row).unwrap_or(rows.len());
        rows.extend((number == rows.len()).then_some(row));
        placed.push(Placed { row: number, span: opener.classes.len() - place });
        (rows.len() <= MOST_OPENING_ROWS).then_some(())?;
    }
    Some((rows, placed))
}

/// Fills in the filter's part of `opening` and returns its tables, unless it would let too much through.
/// `dealt` has the bucket of each row.
fn filter(
    rows: &[Row],
    dealt: &[usize],
    prior: &Prior,
    opening: &mut Opening,
) -> Option<Vec<Buckets>> {
    let mut unions = vec![[ByteSet::EMPTY; OPENING_COLUMNS]; rows.len().min(8)];
    for (row, &bucket) in rows.iter().zip(dealt) {
        unions[bucket].iter_mut().zip(row).for_each(|(union, set)| *union |= *set);
    }
    let by_bytes: Vec<_> = unions.iter().map(|row| chances(row, prior)).collect();
    let passes = |columns: &[u8]| by_bytes.iter().map(|row| chance(row, columns)).sum::<f32>();
    (passes(&ALL_COLUMNS) < MOST_OPENING_PASSES).then_some(())?;

    let is_used = |&column: &usize| rows.iter().any(|row| row[column] != ByteSet::ALL);
    let mut tables = vec![Buckets::zeroed(); (0..OPENING_COLUMNS).rfind(is_used)? + 1];
    for (column, table) in tables.iter_mut().enumerate() {
        for (bucket, row) in unions.iter().enumerate() {
            allow_by_nibbles(table, &row[column], bucket);
            allow_by_seven_bits(table, &row[column], bucket);
        }
        let (set, (care, value)) = (rows[0][column], rows[0][column].common_bits());
        if set.len() == 1 << care.count_zeros() && rows.iter().all(|row| row[column] == set) {
            opening.bits[column] = [value, care];
        }
    }

    let by_nibbles: Vec<_> =
        unions.iter().map(|row| chances(&row.map(same_low_nibbles), prior)).collect();
    let whole = hot_columns(tables.len(), 1, |columns| {
        OPENING_COLUMN[usize::from(opening.form_of(columns))] * columns.len() as f32
            + OPENING_MISS * passes(columns)
    });
    let halves = hot_columns(tables.len(), 3, |columns| {
        let passes: f32 = by_nibbles.iter().map(|row| chance(row, columns)).sum();
        OPENING_COLUMN[usize::from(Opening::LOW_NIBBLES)] * columns.len() as f32
            + OPENING_MISS * passes
    });
    let (hot, form) = if halves.1 < whole.1 {
        (halves.0, Opening::LOW_NIBBLES)
    } else {
        (whole.0.clone(), opening.form_of(&whole.0))
    };
    opening.hot[..hot.len()].copy_from_slice(&hot);
    (opening.hot_count, opening.hot_form) = (hot.len() as u8, form);
    Some(tables)
}

/// Every byte with the low four bits of some member.
fn same_low_nibbles(set: ByteSet) -> ByteSet {
    let rows: [u16; 16] = bytemuck::cast(set);
    bytemuck::cast([rows.iter().fold(0, |all, row| all | row); 16])
}

/// At least `least` of `count` columns, and their cost. They are taken one by one, as long as each
/// saves more than it costs.
fn hot_columns(count: usize, least: usize, cost: impl Fn(&[u8]) -> f32) -> (Vec<u8>, f32) {
    let (mut hot, mut lowest) = (Vec::new(), f32::INFINITY);
    while hot.len() < HOT_COLUMNS {
        let others = (0..count as u8).filter(|column| !hot.contains(column));
        let best = others
            .map(|column| (cost(&[&hot[..], &[column]].concat()), column))
            .min_by(|a, b| a.0.total_cmp(&b.0));
        let Some(best) = best.filter(|best| best.0 < lowest) else { break };
        hot.push(best.1);
        lowest = if hot.len() < least { f32::INFINITY } else { best.0 };
    }
    (hot, lowest)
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
            .map(|&number| plan.keywords[number as usize].len().min(OPENING_SPAN));
        4 * size_of::<Row>() * places.sum::<usize>()
    }

    /// `None` if skipping would not pay.
    pub fn write(&self, plan: &mut Plan, wiring: &Wiring, prior: &Prior) -> Option<Opening> {
        let floating = self.floating.iter().map(|&number| &plan.keywords[number as usize]);
        let limit = floating.clone().map(|keyword| keyword.limit).max().unwrap_or(0);
        let mut opening = Opening {
            is_usable: 1,
            near_end: NONE,
            hot_count: 1,
            limit: u32::try_from(limit).unwrap_or(NONE),
            ..Opening::default()
        };
        let opener = |keyword: &Keyword| {
            // An opener's place has to lie within the history when the opener ends.
            let first =
                keyword.len().saturating_sub(plan.history.min(if keyword.classes.is_empty() {
                    MOST_PLAIN_PLACES
                } else {
                    OPENING_SPAN
                }));
            let classes =
                (first..keyword.len()).map(|at| keyword.class(&plan.pool.text, at)).collect();
            Spelled { classes, after: Keyword::filtered(keyword.after()) }
        };
        if !self.floating.is_empty() {
            let (rows, placed) = rows(&floating.map(opener).collect::<Vec<_>>(), prior)?;
            let dealt = deal_to_eight(&rows, prior);
            plan.pool.tables.opening_buckets = filter(&rows, &dealt, prior, &mut opening)?;
            opening.span = placed.iter().map(|placed| placed.span).max().unwrap_or(0) as u32;
            if placed.len() <= MOST_LISTED_OPENERS {
                let record = |(&keyword, placed): (&u32, &Placed)| Opener {
                    lead: (plan.keywords[keyword as usize].len() - placed.span) as u16,
                    bucket: 1 << dealt[placed.row],
                    ..wiring.opener(plan, keyword)
                };
                plan.pool.tables.openers = self.floating.iter().zip(&placed).map(record).collect();
            }
        }
        write_anchored(plan, wiring, &self.anchored, &mut opening);
        Some(opening)
    }
}
