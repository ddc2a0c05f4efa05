//! A column filter's loop. `image::columns` explains the tables.
//!
//! Its speed depends on how few columns it tries at every place, and which of them are rare depends on
//! the text. So where the hot columns keep passing in vain, it takes up one that turns those places away.

use std::ops::Range;

use crate::image::{Buckets, COLUMNS, ColumnFilter, ColumnForm, HOT_COLUMNS};
use crate::simd::{Isa, Mask, apart, copy_short, parts, prefetch_after};

/// The bytes that 64 places look at, and that 128 do.
pub const BLOCK: usize = 63 + COLUMNS;
const PAIR: usize = 64 + BLOCK;
/// If the hot columns pass in vain more often than once in so many bytes, one more column is cheaper.
const MISS_DISTANCE: usize = 192;
/// The column on trial is given up at this much lower rate, where the compiler's choice is sure to be better.
const TRIAL_MISS_DISTANCE: usize = 2048;

/// After so many bytes the hot columns go back to the compiler's choice, since the text may have changed.
const LIFETIME: usize = 1 << 20;
/// The misses after which the hot columns are first judged: fewer could be chance.
const FIRST_PATIENCE: usize = 5;
/// Up to this many places of a block are quicker to try one by one than all at once.
const FEW_HOPEFUL: u32 = 2;
/// From index `n`, the shuffle that moves bytes down by `n` places and brings in zeros.
const SHIFTS: [u8; 48] = {
    let (mut shifts, mut i) = ([0x80; 48], 0);
    while i < 16 {
        shifts[i] = i as u8;
        i += 1;
    }
    shifts
};

/// The columns that are tried at every place. A scratch keeps them from call to call, since one
/// packet is too short to learn from. They change speed, never which places pass.
#[derive(Clone, Copy, Default)]
pub struct Hot {
    /// The checksum of the database that they are for.
    database: u64,
    columns: [u8; HOT_COLUMNS],
    count: usize,
    form: ColumnForm,
    /// Whether they are the column on trial.
    is_trial: bool,
    /// How often they have been changed.
    changes: usize,
    /// The bytes that are left of their [`LIFETIME`].
    life: usize,
    /// Since they were last judged: the bytes searched, and how often they have passed in vain.
    searched: usize,
    misses: usize,
}

impl Hot {
    /// Makes them fit to search `len` more bytes for this database.
    #[inline(always)]
    pub fn prepare(&mut self, database: u64, record: &ColumnFilter, len: usize) {
        if self.database != database || self.life == 0 {
            *self = Self { database, life: LIFETIME, ..Self::default() };
            // Short inputs never get the columns judged.
            match record.trial.checked_sub(1).filter(|_| len >= PAIR) {
                Some(column) => {
                    (self.columns[0], self.count, self.form) = (column, 1, ColumnForm::BITS);
                    self.is_trial = true;
                }
                None => self.take_compilers_choice(record),
            }
        }
        self.life = self.life.saturating_sub(len);
    }

    #[inline(always)]
    fn take_compilers_choice(&mut self, record: &ColumnFilter) {
        (self.columns, self.count) = (record.hot, record.hot_count.into());
        (self.form, self.is_trial) = (record.hot_form, false);
    }

    /// How many misses they are judged after. It grows, so that changing them cannot take long.
    #[inline(always)]
    fn patience(&self) -> usize {
        FIRST_PATIENCE << self.changes.min(16)
    }
}

#[derive(Clone, Copy)]
pub struct ColumnSearch<'a, I> {
    pub isa: I,
    pub record: &'a ColumnFilter,
    /// Not empty.
    pub buckets: &'a [Buckets],
}

impl<'a, I: Isa> ColumnSearch<'a, I> {
    /// `None` if the record stands for no filter.
    #[inline(always)]
    pub fn new(isa: I, record: &'a ColumnFilter, all_buckets: &'a [Buckets]) -> Option<Self> {
        (record.buckets.len != 0).then(|| Self {
            isa,
            record,
            buckets: record.buckets.of(all_buckets),
        })
    }

    /// The first place from `at` on that passes as far as `data` goes, if its columns hang over the end.
    /// Otherwise the length of `data`.
    #[inline(always)]
    pub fn first_cut_off(&self, data: &[u8], at: usize) -> usize {
        let passes = |&place: &usize| {
            let columns = self.buckets.iter().zip(&data[place..]);
            columns.fold(0xff, |passing, (column, &byte)| passing & Self::allowing(column, byte))
                != 0
        };
        let first = (data.len() + 1).saturating_sub(self.buckets.len()).max(at);
        (first..data.len()).find(passes).unwrap_or(data.len())
    }

    /// The buckets that allow `byte` in a column.
    #[inline(always)]
    fn allowing(column: &Buckets, byte: u8) -> u8 {
        column.by_seven_bits.as_flattened()[usize::from(byte % 128)]
            & column.by_nibbles[1][usize::from(byte / 16)]
    }

    /// The buckets that pass at the start of `bytes`.
    #[inline(always)]
    pub fn passing(&self, bytes: &[u8]) -> u8 {
        let columns = self.buckets.iter().zip(&bytes[..COLUMNS]);
        columns.fold(0xff, |passing, (column, &byte)| passing & Self::allowing(column, byte))
    }

    /// A hot column and its tables. `number` counts the hot ones.
    #[inline(always)]
    fn column(&self, hot: &Hot, number: usize) -> (usize, &Buckets) {
        // Two databases may have one checksum, so the column may not be this one's.
        let column = usize::from(hot.columns[number]).min(self.buckets.len() - 1) % COLUMNS;
        (column, &self.buckets[column])
    }

    /// The first of the places of `block` that `hopeful` has bits for that passes.
    #[inline(always)]
    fn first_passing(&self, block: &[u8; BLOCK], mut hopeful: u64) -> Option<usize> {
        if hopeful.count_ones() > FEW_HOPEFUL {
            hopeful &= apart!(self.isa, self.all_passing(block));
        }
        while hopeful != 0 {
            let place = hopeful.trailing_zeros() as usize;
            if self.passing(&block[place..]) != 0 {
                return Some(place);
            }
            hopeful &= hopeful - 1;
        }
        None
    }

    /// A bit for each of 64 places that passes, and perhaps for others.
    #[inline(always)]
    fn all_passing(&self, block: &[u8; BLOCK]) -> u64 {
        let (isa, mut passing) = (self.isa, [self.isa.splat(0xff); 4]);
        for column in 0..self.buckets.len().min(COLUMNS) {
            let tables = isa.bucket_tables(&self.buckets[column]);
            for part in 0..64 / I::BYTES {
                let bytes = isa.load(&block[part * I::BYTES + column..]);
                passing[part] = isa.and(passing[part], isa.buckets(tables, bytes));
            }
        }
        Mask::join(parts!(isa, |first| isa.nonzero_bytes(passing[first / I::BYTES])))
    }

    /// The first that passes, of some `places` of `block`: not none, and within the first 64.
    #[inline(always)]
    fn first_in(&self, hot: &Hot, block: &[u8; BLOCK], places: Range<usize>) -> Option<usize> {
        let isa = self.isa;
        let hopeful = Mask::join(parts!(isa, |first| {
            if first >= places.end {
                break;
            }
            let mut passing = isa.splat(0xff);
            for i in 0..hot.count.min(HOT_COLUMNS) {
                let (column, buckets) = self.column(hot, i);
                let (tables, bytes) =
                    (isa.bucket_tables(buckets), isa.load(&block[first + column..]));
                passing = isa.and(passing, isa.buckets(tables, bytes));
            }
            isa.nonzero_bytes(passing)
        }));
        self.first_passing(block, hopeful & !0 >> (64 - places.end) & !0 << places.start)
    }

    /// Whether any of the first `count` places of `bytes` passes. At least a block follows the last.
    #[inline(always)]
    pub fn any_in(&self, hot: &Hot, bytes: &[u8], count: usize) -> bool {
        let mut first = 0;
        while first < count {
            let block = bytes[first..].first_chunk().expect("a block follows");
            if self.first_in(hot, block, 0..(count - first).min(64)).is_some() {
                return true;
            }
            first += 64;
        }
        false
    }

    /// Goes on from `at`, 128 places at a time, until the hot columns pass at some. Returns the first of
    /// those 128 and the ones that passed. The last 128 lie against the end of `data`, which has at least
    /// a pair, so they may begin before `at`.
    #[inline(always)]
    fn pass_over<const COUNT: usize, const FORM: u8>(
        &self,
        hot: &Hot,
        data: &[u8],
        mut at: usize,
    ) -> (usize, [u64; 2]) {
        let isa = self.isa;
        let (mut columns, mut vectors) = ([0; COUNT], [[isa.splat(0); 2]; COUNT]);
        let mut tables = [isa.bucket_tables(&self.buckets[0]); COUNT];
        for i in 0..COUNT {
            let buckets;
            (columns[i], buckets) = self.column(hot, i);
            let [value, care] = self.record.bits[columns[i]];
            let first = if ColumnForm(FORM) == ColumnForm::BITS {
                isa.splat(value)
            } else {
                isa.table(&buckets.by_nibbles[0])
            };
            (vectors[i], tables[i]) = ([first, isa.splat(care)], isa.bucket_tables(buckets));
        }
        let last = data.len() - PAIR;
        loop {
            at = at.min(last);
            let pair: &[u8; PAIR] = data[at..].first_chunk().expect("a pair follows");
            prefetch_after(pair.as_ptr());
            prefetch_after(pair[64..].as_ptr());
            let (mut hopeful, mut any) = ([[isa.nonzero_bytes(isa.splat(0)); 4]; 2], 0);
            for half in 0..2 {
                hopeful[half] = parts!(isa, |first| {
                    let (mut allowed, mut differing) = (isa.splat(0xff), isa.splat(0));
                    for i in 0..COUNT {
                        let bytes = isa.load(&pair[64 * half + first + columns[i]..]);
                        let buckets = match ColumnForm(FORM) {
                            ColumnForm::LOW_NIBBLES => isa.by_low_nibbles(vectors[i][0], bytes),
                            _ => isa.buckets(tables[i], bytes),
                        };
                        allowed = isa.and(allowed, buckets);
                        differing = isa
                            .or(differing, isa.and(isa.xor(bytes, vectors[i][0]), vectors[i][1]));
                    }
                    let passed = if ColumnForm(FORM) == ColumnForm::BITS {
                        isa.zero_bytes(differing)
                    } else {
                        isa.nonzero_bytes(allowed)
                    };
                    any |= passed.spread();
                    passed
                });
            }
            if any != 0 {
                return (at, [Mask::join(hopeful[0]), Mask::join(hopeful[1])]);
            }
            if at == last {
                return (at, [0; 2]);
            }
            at += 128;
        }
    }

    /// Goes on from `at` to the first place that passes, or else until the hot columns are due to be
    /// judged or too few places are left.
    #[inline(always)]
    fn search<const COUNT: usize, const FORM: u8>(
        &self,
        hot: &mut Hot,
        data: &[u8],
        mut at: usize,
    ) -> Result<usize, usize> {
        while hot.misses < hot.patience() && at + COLUMNS <= data.len() {
            let (first, [low, high]) = self.pass_over::<COUNT, FORM>(hot, data, at);
            let (seen, both) = (at.saturating_sub(first), u128::from(high) << 64 | u128::from(low));
            at = first + 128;
            if both == 0 {
                break;
            }
            for half in 0..2 {
                let hopeful = ((both & !0 << (seen % 128)) >> (64 * half)) as u64;
                let block = data[first + 64 * half..].first_chunk().expect("a whole block");
                if let Some(place) = self.first_passing(block, hopeful) {
                    return Ok(first + 64 * half + place);
                }
                hot.misses += hopeful.count_ones() as usize;
            }
        }
        Err(at)
    }

    #[inline(always)]
    fn search_any(&self, hot: &mut Hot, data: &[u8], at: usize) -> Result<usize, usize> {
        macro_rules! among {
            ($($count:literal $form:ident),*) => {
                match (hot.count, hot.form) {
                    $(($count, ColumnForm::$form) => {
                        apart!(self.isa, self.search::<$count, { ColumnForm::$form.0 }>(hot, data, at))
                    })*
                    _ => apart!(self.isa, self.search::<4, { ColumnForm::BYTES.0 }>(hot, data, at)),
                }
            };
        }
        among!(1 BITS, 2 BITS, 3 BITS, 3 LOW_NIBBLES, 4 LOW_NIBBLES, 1 BYTES, 2 BYTES, 3 BYTES)
    }

    /// Changes the hot columns if they have passed in vain too often, last at the start of `recent`.
    #[inline(always)]
    fn judge(&self, hot: &mut Hot, recent: &[u8]) {
        if hot.is_trial && hot.searched < hot.misses * TRIAL_MISS_DISTANCE {
            hot.take_compilers_choice(self.record);
        } else if hot.searched < hot.misses * MISS_DISTANCE {
            hot.changes += 1;
            self.change(hot, recent.first_chunk().expect("it has just been searched"));
        }
        (hot.searched, hot.misses) = (0, 0);
    }

    /// Makes a column hot that turns away the places of `pair` where the hot ones pass in vain. The
    /// more often that has not been enough, the more of the old ones stay.
    #[inline(never)]
    fn change(&self, hot: &mut Hot, pair: &[u8; PAIR]) {
        let allowing = |place: usize, column: usize| {
            Self::allowing(&self.buckets[column], pair[place + column])
        };
        let by_hot = |place| {
            (0..hot.count).fold(0xff, |all, i| all & allowing(place, self.column(hot, i).0))
        };
        let Some(miss) = (0..128).find(|&place| by_hot(place) != 0) else {
            // It was only the form that let them through.
            hot.count = hot.count.min(2);
            return hot.form = self.record.form_of(&hot.columns[..hot.count]);
        };
        let spoilers =
            (0..self.buckets.len()).filter(|&column| allowing(miss, column) & by_hot(miss) == 0);
        let commonness =
            |&column: &usize| (0..32).filter(|&place| allowing(place, column) != 0).count();
        let unused = || {
            (0..self.buckets.len())
                .find(|&column| !hot.columns[..hot.count].contains(&(column as u8)))
        };
        let Some(spoiler) = spoilers.min_by_key(commonness).or_else(unused) else { return };
        let kept = hot.count.min(2 * hot.changes - 1).min(HOT_COLUMNS - 1);
        hot.columns[kept] = spoiler as u8;
        hot.count = kept + 1;
        hot.form = self.record.form_of(&hot.columns[..hot.count]);
    }

    /// The first place of `data` from `at` on that passes, or its length. Zeros are taken to follow it.
    /// A place too near its end for any string may be left out.
    #[inline(always)]
    pub fn find(&self, hot: &mut Hot, data: &[u8], mut at: usize) -> usize {
        while data.len() >= PAIR && at + COLUMNS <= data.len() {
            let (since, searched) = (at, self.search_any(hot, data, at));
            let (Ok(reached) | Err(reached)) = searched;
            (at, hot.searched) = (reached, hot.searched + reached - since);
            if searched.is_ok() {
                return at;
            }
            if hot.misses >= hot.patience() {
                self.judge(hot, &data[at.saturating_sub(128).min(data.len() - PAIR)..]);
            }
        }
        while data.len() >= BLOCK && at + COLUMNS <= data.len() {
            let first = at.min(data.len() - BLOCK);
            let block = data[first..].first_chunk().expect("a block follows");
            if let Some(place) = self.first_in(hot, block, at - first..64) {
                return first + place;
            }
            at = first + 64;
        }
        // A string that the end cuts off is looked for again with the next chunk.
        if at + usize::from(self.record.least_span) > data.len() {
            return data.len();
        }
        if data.len() >= 16 {
            return self.find_near_end(hot, data, at);
        }
        let mut padded = [0; 16];
        copy_short(&mut padded[..data.len()], data);
        self.find_near_end(hot, &padded, at).min(data.len())
    }

    /// The same where columns may hang over the end of `data`, which has at least 16 bytes. It goes 16
    /// places at a time. Copying the end to a padded buffer would make each load wait for the copy.
    #[inline(always)]
    fn find_near_end(&self, hot: &Hot, data: &[u8], mut at: usize) -> usize {
        let isa = self.isa.narrow();
        while at < data.len() {
            let mut passing = isa.splat(0xff);
            for i in 0..hot.count.min(HOT_COLUMNS) {
                let (column, buckets) = self.column(hot, i);
                let first = (at + column).min(data.len() - 16);
                let bytes = isa.shuffle(
                    piece(isa, &data[first..]),
                    piece(isa, &SHIFTS[(at + column - first) % 32..]),
                );
                passing = isa.and(passing, isa.buckets(isa.bucket_tables(buckets), bytes));
            }
            let mut hopeful =
                isa.nonzero_bytes(passing).bits() & !(!0 << (data.len() - at).min(16));
            while hopeful != 0 {
                let place = at + hopeful.trailing_zeros() as usize;
                let first = place.min(data.len() - 8);
                let word: u64 = bytemuck::pod_read_unaligned(&data[first..][..8]);
                if self.passing(&(word >> (8 * (place - first))).to_le_bytes()) != 0 {
                    return place;
                }
                hopeful &= hopeful - 1;
            }
            at += 16;
        }
        data.len()
    }
}

/// The first 16 of `bytes`, in every 16 bytes of a vector.
#[inline(always)]
fn piece<I: Isa>(isa: I, bytes: &[u8]) -> I::Vector {
    isa.table(bytes.first_chunk().expect("16 bytes follow"))
}
