//! Adds up, for `--stats`, what the engine counted in the scratch of each thread.

use libmfa::Stats;

type Count = fn(&Stats) -> u64;

const ROWS: [(&str, Count); 11] = [
    ("bytes skipped", |stats| stats.bytes_skipped),
    ("bytes filtered", |stats| stats.bytes_filtered),
    ("bytes walked by the graph", |stats| stats.bytes_walked),
    ("keyword events", |stats| stats.keyword_events),
    ("keyword events with no window", |stats| stats.lone_events),
    ("register runs", |stats| stats.register_runs),
    ("registers put to rest", |stats| stats.register_rests),
    ("tail runs", |stats| stats.tail_runs),
    ("tail runs on demand", |stats| stats.demand_runs),
    ("bytes stepped on demand", |stats| stats.bytes_on_demand),
    ("windows set up", |stats| stats.windows),
];

#[derive(Default)]
pub struct WorkDone([u64; ROWS.len()]);

impl WorkDone {
    pub fn add(&mut self, stats: &Stats) {
        for (sum, (_, count)) in self.0.iter_mut().zip(ROWS) {
            *sum += count(stats);
        }
    }

    /// Each count with its name.
    pub fn rows(&self) -> Vec<(&'static str, String)> {
        ROWS.iter().zip(self.0).map(|(&(name, _), sum)| (name, sum.to_string())).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_counter_has_a_row() {
        assert_eq!(ROWS.len(), size_of::<Stats>() / size_of::<u64>());
    }
}
