//! What patterns match, tested through the public API.
//!
//! The property tests draw their cases from seeds, so a run repeats exactly. `MFA_TEST_SCALE=50`
//! runs fifty times as many cases, and `MFA_TEST_SEED=n` starts from seed `n`. A failing case
//! shrinks itself before it is printed. For one that hangs or crashes, `MFA_TEST_TRACE=1` with
//! `--nocapture` prints each case before it runs.

mod against_pcre2;
mod against_reference;
mod combinations;
mod examples;
mod finding;
mod papers;
mod paths;
mod refusals;
mod structure;
mod support;
mod within_lines;
