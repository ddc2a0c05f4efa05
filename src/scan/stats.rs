//! Counts where the work of scans went, for a caller who asks.

/// What the scans with one [`Scratch`](crate::Scratch) have done since it began to
/// [count](crate::Scratch::count). The search for one literal in block mode counts nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Bytes passed over with no window set up, because nothing was under way or could match any more.
    pub bytes_skipped: u64,
    /// Bytes of windows in which a filter looked for keywords.
    pub bytes_filtered: u64,
    /// Bytes of windows that the keyword graph walked.
    pub bytes_walked: u64,
    /// Occurrences of keywords.
    pub keyword_events: u64,
    /// Those of them that were dealt with in skipped input, with no window set up.
    pub lone_events: u64,
    /// How often a register ran. It runs at most once for each window.
    pub register_runs: u64,
    /// How often a register went to rest in the register file.
    pub register_rests: u64,
    /// How often a tail ran, other than on demand.
    pub tail_runs: u64,
    /// How often a tail ran on demand: a head, or one that finds the starts of matches.
    pub demand_runs: u64,
    /// The bytes that automata stepped through in those runs.
    pub bytes_on_demand: u64,
    /// Windows that were set up. One that has too many matches and is tried again smaller counts
    /// again, as its bytes do. The end of a stream can take an empty one.
    pub windows: u64,
}

/// The counts, if they are wanted.
#[derive(Default)]
pub struct Counting(pub Option<Stats>);

impl Counting {
    #[inline(always)]
    pub fn add(&mut self, field: impl FnOnce(&mut Stats) -> &mut u64, count: usize) {
        if let Some(stats) = &mut self.0 {
            *field(stats) += count as u64;
        }
    }

    #[inline(always)]
    pub fn add_lone_event(&mut self) {
        self.add(|stats| &mut stats.keyword_events, 1);
        self.add(|stats| &mut stats.lone_events, 1);
    }
}
