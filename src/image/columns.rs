//! A *column filter* finds the first place in a caller's buffer where one of a few strings may lie. An
//! idle scan skips input with one, and looks for the required strings with another.
//!
//! It looks at a few bytes in a row from each place, each of which is a *column*. The strings are dealt
//! into eight buckets, and a place passes if some bucket allows all its bytes.

use bytemuck::{Pod, Zeroable};

use super::Span;
use super::ids::kinds;

/// The most columns.
pub const COLUMNS: usize = 8;
/// The most columns that are *hot*: tried at every place. The others are tried only where these pass.
pub const HOT_COLUMNS: usize = 4;

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct ColumnFilter {
    /// In `column_buckets`: for each column, the buckets that allow each byte. Empty if there is no filter.
    pub buckets: Span,
    /// The columns to begin with as the hot ones. A scan picks others if these let too much through.
    pub hot: [u8; HOT_COLUMNS],
    pub hot_count: u8,
    pub hot_form: ColumnForm,
    /// One more than a column that is tried alone, by comparing, until it proves too common. 0 is none.
    pub trial: u8,
    /// No string ends within fewer bytes of its place. At most [`COLUMNS`].
    pub least_span: u8,
    /// For a column that only asks some bits of a byte to have a value: that value, and those bits.
    /// Comparing is quicker than looking up. Any other column has zeros.
    pub bits: [[u8; 2]; COLUMNS],
}

kinds! {
    /// How the hot columns are tried.
    pub ColumnForm(u8) {
        /// By comparing, as [`ColumnFilter::bits`] says.
        BITS = 0,
        /// By looking up the low four bits of each byte, which is half the work of `BYTES`.
        LOW_NIBBLES = 1,
        /// By looking up each byte.
        BYTES = 2,
    }
}

impl ColumnFilter {
    /// The quickest form that loses nothing of these columns.
    #[inline(always)]
    pub fn form_of(&self, columns: &[u8]) -> ColumnForm {
        let is_bits = |&column: &u8| self.bits[usize::from(column) % COLUMNS][1] != 0;
        if columns.iter().all(is_bits) { ColumnForm::BITS } else { ColumnForm::BYTES }
    }
}
