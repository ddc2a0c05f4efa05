//! The tests' own generators, oracles and forgers, so that a finding means the same in both.

#[path = "../tests/reliability/forge.rs"]
pub mod forge;
#[path = "../tests/reliability/samples.rs"]
pub mod samples;
#[path = "../tests/matching/support/mod.rs"]
pub mod support;

pub static SAMPLES: std::sync::LazyLock<Vec<samples::Sample>> =
    std::sync::LazyLock::new(samples::all);
pub static FINDING_SAMPLES: std::sync::LazyLock<Vec<samples::Sample>> =
    std::sync::LazyLock::new(samples::for_finding);
pub static RELEASED_SAMPLES: std::sync::LazyLock<Vec<samples::Sample>> =
    std::sync::LazyLock::new(samples::released);
