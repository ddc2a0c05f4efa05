//! The workload kit's behaviour. Nothing here depends on how long anything takes.

mod commands;
mod debian;
mod layouts;
mod race;
mod rules;
mod tokenise;
mod traffic;
mod tree;

use libmfa::{Compiler, Mode};
use mfa_bench::race::{Mfa, race};
use mfa_bench::rules::Rule;
use mfa_bench::traffic::Corpus;

/// How many matches libmfa finds in these flows.
fn matches(rules: &[Rule], corpus: &Corpus) -> u64 {
    let entry = Mfa::compile(&Compiler::new(Mode::Stream), rules).unwrap();
    race(&[entry], corpus, 0.0).unwrap()[0].matches
}

fn read(rule_file: &str) -> Vec<Rule> {
    mfa_cli::rules::read_patterns("test", rule_file.as_bytes(), None).unwrap()
}
