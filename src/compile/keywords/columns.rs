//! Builds a column filter for a few strings. `image::columns` describes it.

use bytemuck::Zeroable;

use super::sieve::{allow_by_nibbles, allow_by_seven_bits, deal_to_eight};
use crate::byteset::ByteSet;
use crate::compile::cost::prices::{COLUMN_MISS, HOT_COLUMN};
use crate::compile::cost::prior::{Prior, TRAILING, beside_another};
use crate::compile::cost::thresholds::*;
use crate::compile::hash::Map;
use crate::compile::split::plan::{Plan, PlanKeyword};
use crate::compile::split::strings::ClassString;
use crate::image::{
    BUCKETS, Buckets, COLUMNS, ColumnFilter, ColumnForm, HOT_COLUMNS, OPENING_SPAN, Span,
};

/// What the filter's columns see of one string.
type Row = [ByteSet; COLUMNS];

/// The classes of a string from which its place may be picked, and that of the byte after it.
pub struct Spelled {
    classes: Vec<ByteSet>,
    after: ByteSet,
}

impl Spelled {
    /// A keyword's place has to lie within the history when the keyword ends.
    pub fn keyword(plan: &Plan, keyword: &PlanKeyword) -> Self {
        let most = if keyword.classes.is_empty() { MOST_PLAIN_PLACES } else { OPENING_SPAN };
        let first = keyword.len().saturating_sub(plan.history.min(most));
        let classes = (first..keyword.len()).map(|at| keyword.class(&plan.pool.text, at)).collect();
        Self { classes, after: PlanKeyword::filtered(keyword.after()) }
    }

    /// What begins with these sets, and has its place at the first.
    pub fn beginning(sets: &[ByteSet]) -> Self {
        let len = sets.iter().rposition(|set| *set != ByteSet::ALL).map_or(1, |last| last + 1);
        Self { classes: sets[..len.min(COLUMNS)].to_vec(), after: ByteSet::ALL }
    }

    /// A string that may have its place anywhere.
    pub fn whole(string: &ClassString) -> Self {
        let first = string.classes.len().saturating_sub(MOST_PLAIN_PLACES);
        Self {
            classes: string.classes[first..].to_vec(),
            after: PlanKeyword::filtered(string.after),
        }
    }

    /// The most memory that choosing its place takes.
    pub fn most_bytes(keyword: &PlanKeyword) -> usize {
        4 * size_of::<Row>() * keyword.len().min(OPENING_SPAN)
    }

    fn row(&self, place: usize) -> Row {
        std::array::from_fn(|column| match (place + column).checked_sub(self.classes.len()) {
            None => self.classes[place + column],
            Some(0) => self.after,
            Some(_) => ByteSet::ALL,
        })
    }

    /// The places that are worth trying: one further on only sees less.
    fn places(&self) -> std::ops::Range<usize> {
        0..self.classes.len().saturating_sub(COLUMNS) + 1
    }
}

/// Whether a column may be the first byte of a character in UTF-8.
fn begins_character(row: &Row, column: usize) -> bool {
    let is_first_byte = |set: &ByteSet| matches!(set.0, [0, 0, 0, _]);
    is_first_byte(&row[column])
        && row[column] != ByteSet::one(0xff)
        && row.get(column + 1).is_none_or(|next| next.intersects(&TRAILING))
        && column.checked_sub(1).is_none_or(|before| !is_first_byte(&row[before]))
}

/// The chance of one column. The text at hand may be any that the patterns were written for, so no
/// byte is trusted to be very rare, and those of other scripts are taken to be common.
fn column_chance(row: &Row, column: usize, prior: &Prior) -> f32 {
    let set = &row[column];
    let least = match set.0 {
        _ if begins_character(row, column) => LEAST_FIRST_BYTE_CHANCE,
        [0, 0, ..] => LEAST_HIGH_BYTE_CHANCE * set.len() as f32,
        _ => LEAST_COLUMN_CHANCE,
    };
    prior.class(set).max(least).min(1.0)
}

/// The chance of each column of a row. A class that the column before has too only says that a run goes on.
fn chances(row: &Row, prior: &Prior) -> [f32; COLUMNS] {
    let goes_on =
        |column: usize| column != 0 && row[column] == row[column - 1] && row[column].len() > 2;
    std::array::from_fn(|column| {
        column_chance(row, column, prior).max(if goes_on(column) { COLUMN_RUN_CHANCE } else { 0.0 })
    })
}

/// The chance that some columns of a row, each given by its own chance, all pass.
fn chance(row: &[f32; COLUMNS], columns: &[u8]) -> f32 {
    let of = |column: &u8| {
        let alone = row[usize::from(*column)];
        if columns.contains(&column.wrapping_sub(1)) { beside_another(alone) } else { alone }
    };
    columns.iter().map(of).product()
}

const ALL_COLUMNS: [u8; COLUMNS] = [0, 1, 2, 3, 4, 5, 6, 7];

/// Where the filter looks at one string.
struct Placed {
    row: usize,
    /// The bytes from its place to its end.
    span: usize,
}

/// The place of each string where it is rarest. A row that many share counts as that much rarer.
fn rarest_places<'s>(strings: &'s [Spelled], prior: &'s Prior) -> impl Iterator<Item = usize> + 's {
    let mut sharers: Map<Row, f32> = Map::default();
    for string in strings {
        string.places().for_each(|place| *sharers.entry(string.row(place)).or_default() += 1.0);
    }
    // Past eight rows, buckets are shared, and every further row lets much more through.
    let crowding = if strings.len() > BUCKETS { SHARED_ROW_CHANCE } else { 0.0 };
    strings.iter().map(move |string| {
        let score = |place: &usize| {
            let row = string.row(*place);
            let chance = chance(&chances(&row, prior), &ALL_COLUMNS);
            ((chance + crowding) / sharers[&row]).to_bits()
        };
        string.places().min_by_key(score).unwrap_or(0)
    })
}

/// The different rows of the strings at these places, unless they are too many; and where each is placed.
fn rows(
    strings: &[Spelled],
    places: impl Iterator<Item = usize>,
    most: usize,
) -> Option<(Vec<Row>, Vec<Placed>)> {
    let (mut rows, mut placed) = (Vec::new(), Vec::new());
    for (string, place) in strings.iter().zip(places) {
        let row = string.row(place);
        let number = rows.iter().position(|known| *known == row).unwrap_or(rows.len());
        rows.extend((number == rows.len()).then_some(row));
        placed.push(Placed { row: number, span: string.classes.len() - place });
        (rows.len() <= most).then_some(())?;
    }
    Some((rows, placed))
}

/// Whether there are several strings, and all have the same byte in one of their first columns.
fn begin_alike(strings: &[Spelled]) -> bool {
    let [first, others @ ..] = strings else { return false };
    let is_shared = |(at, set): (usize, &ByteSet)| {
        set.len() <= 2 && others.iter().all(|other| other.classes.get(at) == Some(set))
    };
    !others.is_empty() && first.classes.iter().take(COLUMNS).enumerate().any(is_shared)
}

/// The filter for some rows, unless it would let too much through. `dealt` has the bucket of each.
fn filter(rows: &[Row], dealt: &[usize], prior: &Prior, most_passes: f32) -> Option<Draft> {
    let mut record = ColumnFilter::default();
    let mut unions = vec![[ByteSet::EMPTY; COLUMNS]; rows.len().min(BUCKETS)];
    for (row, &bucket) in rows.iter().zip(dealt) {
        unions[bucket].iter_mut().zip(row).for_each(|(union, set)| *union |= *set);
    }
    let by_bytes: Vec<_> = unions.iter().map(|row| chances(row, prior)).collect();
    let passes = |columns: &[u8]| by_bytes.iter().map(|row| chance(row, columns)).sum::<f32>();
    (passes(&ALL_COLUMNS) < most_passes).then_some(())?;

    let is_used = |&column: &usize| rows.iter().any(|row| row[column] != ByteSet::ALL);
    let mut tables = vec![Buckets::zeroed(); (0..COLUMNS).rfind(is_used)? + 1];
    for (column, table) in tables.iter_mut().enumerate() {
        for (bucket, row) in unions.iter().enumerate() {
            allow_by_nibbles(table, &row[column], bucket);
            allow_by_seven_bits(table, &row[column], bucket);
        }
        let (set, (care, value)) = (rows[0][column], rows[0][column].common_bits());
        if set.len() == 1 << care.count_zeros() && rows.iter().all(|row| row[column] == set) {
            record.bits[column] = [value, care];
        }
    }

    let by_nibbles: Vec<_> =
        unions.iter().map(|row| chances(&row.map(same_low_nibbles), prior)).collect();
    let whole = hot_columns(tables.len(), 1, |columns| {
        HOT_COLUMN[usize::from(record.form_of(columns).0)] * columns.len() as f32
            + COLUMN_MISS * passes(columns)
    });
    let halves = hot_columns(tables.len(), LEAST_NIBBLE_COLUMNS, |columns| {
        let passes: f32 = by_nibbles.iter().map(|row| chance(row, columns)).sum();
        HOT_COLUMN[usize::from(ColumnForm::LOW_NIBBLES.0)] * columns.len() as f32
            + COLUMN_MISS * passes
    });
    let (hot, form) = if halves.1 < whole.1 {
        (halves.0, ColumnForm::LOW_NIBBLES)
    } else {
        (whole.0.clone(), record.form_of(&whole.0))
    };
    record.hot[..hot.len()].copy_from_slice(&hot);
    (record.hot_count, record.hot_form) = (hot.len() as u8, form);
    let comparable = (0..tables.len()).filter(|&column| record.bits[column][1] != 0);
    let rarest = comparable.min_by_key(|&column| prior.class(&rows[0][column]).to_bits());
    record.trial = rarest.map_or(0, |column| column as u8 + 1);
    // A place that passes all columns is no miss.
    let passes = passes(&ALL_COLUMNS);
    let cost = whole.1.min(halves.1) - COLUMN_MISS * passes;
    Some(Draft { record, tables, placed: Vec::new(), cost, passes })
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

/// A filter that has been built and not yet written.
pub struct Draft {
    record: ColumnFilter,
    tables: Vec<Buckets>,
    /// For each string: its bucket, and the bytes from its place to its end.
    pub placed: Vec<(usize, usize)>,
    /// In nanoseconds for each byte that it searches, apart from what is done where it passes.
    pub cost: f32,
    /// The share of places that pass.
    passes: f32,
}

impl Draft {
    /// `None` if the strings have more than `most_rows` different rows and little in common, or a larger
    /// share of places than `most_passes` would pass.
    pub fn new(
        strings: &[Spelled],
        prior: &Prior,
        most_rows: usize,
        most_passes: f32,
    ) -> Option<Self> {
        let draft = |(rows, placed)| Self::of_rows(rows, placed, prior, most_passes);
        let rarest = rows(strings, rarest_places(strings, prior), most_rows).and_then(draft);
        // A byte that all have in one column is compared, which is quicker than any lookup.
        let aligned = begin_alike(strings)
            .then(|| rows(strings, std::iter::repeat(0), MOST_ALIGNED_ROWS).and_then(draft))
            .flatten()
            .filter(|aligned| aligned.cost < CHEAP_ALIGNED);
        // The root is a cautious guess at what the passes cost, as for a required string.
        let whole_cost = |draft: &Self| draft.cost + draft.passes.sqrt();
        let least = rarest.as_ref().map_or(f32::INFINITY, whole_cost);
        aligned.filter(|aligned| whole_cost(aligned) < ALIGNED_GAIN * least).or(rarest)
    }

    fn of_rows(rows: Vec<Row>, placed: Vec<Placed>, prior: &Prior, most: f32) -> Option<Self> {
        let dealt = deal_to_eight(&rows, prior);
        let mut draft = filter(&rows, &dealt, prior, most)?;
        draft.record.least_span = placed.iter().map(|placed| placed.span).min()?.min(COLUMNS) as u8;
        draft.placed = placed.iter().map(|placed| (dealt[placed.row], placed.span)).collect();
        Some(draft)
    }

    /// A filter that passes everywhere.
    pub fn open() -> Self {
        let mut table = Buckets::zeroed();
        allow_by_nibbles(&mut table, &ByteSet::ALL, 0);
        allow_by_seven_bits(&mut table, &ByteSet::ALL, 0);
        let record =
            ColumnFilter { hot_count: 1, hot_form: ColumnForm::BYTES, ..ColumnFilter::default() };
        Self { record, tables: vec![table], placed: Vec::new(), cost: 0.0, passes: 1.0 }
    }

    pub fn write(self, plan: &mut Plan) -> ColumnFilter {
        let buckets = Span::append(&mut plan.pool.tables.column_buckets, self.tables);
        ColumnFilter { buckets, ..self.record }
    }
}
