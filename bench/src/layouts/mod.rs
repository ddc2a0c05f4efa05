//! One automaton in each of the workload paper's memory layouts, beside libmfa's database.
//!
//! No figure is given unless every layout finds exactly libmfa's matches.

mod automaton;
mod cache;
mod encodings;
mod walker;

pub use automaton::{Automaton, Kind};
pub use cache::{Cache, CacheUse, replay};
pub use walker::Metered;

use crate::nfa::Nfa;
use crate::race::{self, Entry, Mfa};
use crate::report::{Table, figure, name_of, size};
use crate::rules::Rule;
use crate::traffic::Corpus;
use anyhow::{Context, Result, ensure};
use cache::Recording;
use clap::ValueEnum;
use encodings::{Bitmapped, Dense, Direct, Indirect, Linear};
use libmfa::{Compiler, Mode};
use walker::Walker;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Layout {
    Dense,
    Linear,
    Bitmapped,
    Indirect32,
    Indirect64,
}

impl Layout {
    pub fn encode(self, automaton: &Automaton) -> Result<Box<dyn Metered>> {
        Ok(match self {
            Self::Dense => Box::new(Walker::<Direct<Dense>>::new(automaton)?),
            Self::Linear => Box::new(Walker::<Direct<Linear>>::new(automaton)?),
            Self::Bitmapped => Box::new(Walker::<Direct<Bitmapped>>::new(automaton)?),
            Self::Indirect32 => Box::new(Walker::<Indirect<1>>::new(automaton)?),
            Self::Indirect64 => Box::new(Walker::<Indirect<2>>::new(automaton)?),
        })
    }
}

#[derive(Clone, Debug)]
pub struct Row {
    pub name: String,
    pub bytes: usize,
    /// Words of the automaton read for each byte; not counted for libmfa.
    pub words_read: Option<f64>,
    pub speed: f64,
    pub cache: Option<CacheUse>,
}

#[derive(Clone, Debug)]
pub struct Comparison {
    /// libmfa, then the layouts.
    pub rows: Vec<Row>,
    pub states: usize,
    pub matches: u64,
    /// Rules that a plain automaton cannot match exactly.
    pub left_out: usize,
}

impl Comparison {
    /// Scans each packet as a block.
    pub fn run(
        rules: &[Rule],
        corpus: &Corpus,
        kind: Kind,
        cache: Option<Cache>,
        seconds: f64,
    ) -> Result<Self> {
        let mut exact = Vec::new();
        for rule in rules {
            exact.extend(Nfa::is_exact(rule)?.then(|| rule.clone()));
        }
        ensure!(!exact.is_empty(), "no rule is within the reach of a plain automaton");
        let automaton = Automaton::new(&Nfa::new(&exact)?, kind)?;
        let database = Compiler::new(Mode::Block).compile(&exact)?;
        let recording = cache.map(|_| Recording::new(&automaton, &database, corpus)).transpose()?;

        let mut entries = vec![Entry::new("libmfa", 0.0, Mfa(database))];
        let mut subjects = vec![(None, None)];
        for &layout in Layout::value_variants() {
            let engine = layout.encode(&automaton).with_context(|| name_of(layout))?;
            let words_read = engine.reads(corpus) as f64 / corpus.bytes().len() as f64;
            subjects.push((Some(layout), Some(words_read)));
            entries.push(Entry { name: name_of(layout), compile_seconds: 0.0, engine });
        }
        let laps = race::race(&entries, corpus, seconds)?;
        let mut rows = Vec::new();
        for ((entry, lap), (layout, words_read)) in entries.into_iter().zip(&laps).zip(subjects) {
            let cache = recording.as_ref().zip(cache).map(|(r, cache)| r.measure(layout, cache));
            let (bytes, speed) = (entry.engine.bytes().unwrap_or(0), lap.speed);
            rows.push(Row {
                name: entry.name,
                bytes,
                words_read,
                speed,
                cache: cache.transpose()?,
            });
        }
        let (states, left_out) = (automaton.states.len(), rules.len() - exact.len());
        Ok(Self { rows, states, matches: laps[0].matches, left_out })
    }

    pub fn table(&self) -> Table {
        let headings =
            ["layout", "size", "automaton words/byte", "MB/s", "all reads/byte", "misses/byte"];
        let mut table = Table::new(&headings[..if self.rows[0].cache.is_some() { 6 } else { 4 }]);
        for row in &self.rows {
            let words_read = row.words_read.map(figure).unwrap_or_default();
            let mut cells = vec![row.name.clone(), size(row.bytes), words_read, figure(row.speed)];
            cells
                .extend(row.cache.iter().flat_map(|cache| [cache.reads, cache.misses]).map(figure));
            table.row(&cells);
        }
        table
    }
}
