//! What a caller can ask of finding.

/// Which matches of a set of patterns are reported. Within a series, matches do not overlap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Series {
    /// Each pattern has a series of its own.
    #[default]
    PerPattern,
    /// One series for the whole set: the leftmost match, and of those the earliest pattern's.
    First,
    /// One series for the whole set: the leftmost match, and of those the longest.
    Longest,
}

/// The options of [`Image::find`](crate::Image::find). The default is a series for each pattern, with no groups.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FindOptions {
    /// Which matches are reported.
    pub series: Series,
    /// Whether capture groups are worked out.
    pub groups: bool,
}

impl FindOptions {
    /// That series, with no groups.
    pub fn new(series: Series) -> Self {
        Self { series, groups: false }
    }

    /// The same options, with capture groups.
    pub fn with_groups(self) -> Self {
        Self { groups: true, ..self }
    }
}
