//! Writes docs/evaluation.md and its plots.
//!
//! Every figure on the page is computed in the run that writes it, so the prose
//! holds whatever the results are. Nothing is written unless all of the run succeeds.

mod baselines;
mod growth;
pub mod heap;
mod plot;
mod speed;

use crate::race::{Hyperscan, Peer};
use crate::report::{Table, cells};
use anyhow::{Context, Result};
use libmfa::Simd;
use plot::Panel;
use std::fmt::Display;
use std::fs;
use std::path::Path;

const SEED: u64 = 1;

pub struct Evaluation<'e> {
    pub hyperscan: Option<Hyperscan>,
    /// The `mfa-workload` command, to run under cachegrind; `None` leaves cache behaviour out.
    pub program: Option<&'e Path>,
    /// Small sets and inputs, which exercise every step but measure nothing worth keeping.
    pub quick: bool,
}

#[derive(Default)]
struct Page {
    text: String,
    plots: Vec<(String, String)>,
}

impl Page {
    fn heading(&mut self, title: &str) {
        eprintln!("measuring: {title}");
        self.add(format!("## {title}"));
    }

    /// A paragraph or a table.
    fn add(&mut self, block: impl Display) {
        self.text += &format!("{}\n\n", block.to_string().trim_end());
    }

    fn plot(
        &mut self,
        name: &str,
        about: &str,
        across: &str,
        steps: &[String],
        panels: &[Panel],
    ) -> Result<()> {
        let path = format!("plots/{name}.svg");
        self.add(format!("![{about}]({path})"));
        self.plots.push((path, plot::draw(across, steps, panels)?));
        Ok(())
    }
}

impl Evaluation<'_> {
    /// The full run's amount of something, or the quick run's.
    fn scaled(&self, full: usize) -> usize {
        if self.quick { (full / 100).max(1) } else { full }
    }

    /// Scanning time for each engine and figure.
    fn seconds(&self) -> f64 {
        if self.quick { 0.0 } else { 0.25 }
    }

    fn peers(&self) -> Vec<(String, Peer)> {
        self.hyperscan
            .iter()
            .map(|&library| ("Hyperscan".to_owned(), Peer::Hyperscan(library)))
            .collect()
    }

    /// Writes `evaluation.md` and `plots/*.svg` in this folder.
    pub fn write(&self, folder: &Path) -> Result<()> {
        let plots = folder.join("plots");
        fs::create_dir_all(&plots).with_context(|| format!("cannot create {plots:?}"))?;
        let mut body = Page::default();
        let malice = self.malice(&mut body)?;
        let layouts = self.layouts(&mut body)?;
        let dot_stars = self.dot_stars(&mut body)?;
        let bounds = self.bounds(&mut body)?;
        self.scaling(&mut body)?;
        let filters = self.filters(&mut body)?;
        let tokenisers = self.tokenisers(&mut body)?;

        let mut claims =
            Table::new(["paper", "its claim", "measured here", "how the workloads differ"]);
        claims.row(cells![
            "DotStar (Pasetto, Petrini)",
            "From 2.2 Gbit/s on Snort's expressions to 5 Gbit/s on XML, with four cores",
            tokenisers,
            "One core of a much newer CPU; our own grammars on generated documents, not test suites and captures",
        ]);
        claims.row(cells![
            "Match filtering (Norige, Liu)",
            "An image about the size of the NFA's; 104 states against a DFA's 244,366 on its worst set",
            dot_stars,
            "That set is 11 rules; ours are generated, and our image also holds the filter and the rules' text",
        ]);
        claims.row(cells![
            "Extended automata (Becchi, Crowley)",
            "The automaton's size is independent of the bound of a repeat",
            bounds,
            "One expression, not Snort's set; a stream's state is counted apart from the automaton",
        ]);
        claims.row(cells![
            "Multiple q-grams (Shin, Kim, Yoon)",
            "Over three times the throughput of an Aho-Corasick prefilter, in a quarter of the memory",
            filters,
            "It filters packets of a campus trace for 1,200 Snort rules and a separate engine; we time whole scans of generated input",
        ]);
        claims.row(cells![
            "Workload (Becchi, Franklin, Crowley)",
            "Higher p_M drives the automaton deeper; 32-bit indirect addressing reads the least memory of the compressed layouts",
            format!("{malice}; {layouts}"),
            "Its strings come from real rule sets and its cache is its own simulator; ours are a built-in list and cachegrind",
        ]);

        let mut page = Page::default();
        page.add("# Evaluation");
        page.add("The claims of the five papers behind libmfa, measured on generated workloads. This page and its plots are\nwritten by one command, which [workloads.md](workloads.md) describes:");
        page.add("    cargo run --release -p mfa-bench --bin mfa-workload -- evaluate docs");
        page.add(self.method());
        page.add("## The papers' claims");
        page.add(claims);
        let text = format!("{}{}\n", page.text, body.text.trim_end());
        for (name, content) in body.plots.into_iter().chain([("evaluation.md".to_owned(), text)]) {
            let path = folder.join(name);
            fs::write(&path, content).with_context(|| format!("cannot write {path:?}"))?;
        }
        Ok(())
    }

    fn method(&self) -> String {
        let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let model = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
        let cpu = model.map_or(std::env::consts::ARCH, |(_, name)| name.trim());
        let peer = match self.hyperscan {
            Some(library) => format!("Hyperscan {}", library.release()),
            None => "no Hyperscan".to_owned(),
        };
        let caveat = if self.quick {
            "\nThis was a quick run: its sets are too small for the figures to mean anything."
        } else {
            ""
        };
        format!(
            "Measured on one core of: {cpu}, with libmfa {} on its {} path, and {peer}. Speeds are in MB/s\n\
             (10^6 bytes) of CPU time, the median of scans in which the engines take turns. Unless a section says\n\
             otherwise, input is scanned as streams in packets of 1,460 bytes. Engines that are compared found the same matches.\n\
             Everything is generated from seed {SEED}. Real rule sets are in [performance.md](performance.md).{caveat}",
            libmfa::VERSION,
            Simd::detect().name(),
        )
    }
}
