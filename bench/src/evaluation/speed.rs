//! The sections about scanning speed. Each returns its line for the table of claims.

use super::plot::Panel;
use super::{Evaluation, Page, SEED};
use crate::layouts::{Cache, Comparison, Kind, Row};
use crate::nfa::Nfa;
use crate::race::measures::{Field, filter_table};
use crate::race::{median, race, timed};
use crate::report::{Table, cells, count, figure, geometric_mean, name_of, size};
use crate::rules::{Preset, Rule};
use crate::tokenise::{Tokeniser, smtp, xml};
use crate::traffic::{self, Corpus, SEGMENT, Walk};
use anyhow::Result;
use clap::ValueEnum;
use libmfa::Mode;

const MALICE: [f64; 5] = [0.0, 0.35, 0.55, 0.75, 0.95];
const HISTORY: usize = 1000;

impl Evaluation<'_> {
    fn paper_set(&self, preset: Preset) -> Vec<Rule> {
        preset.generate(self.scaled(300), SEED)
    }

    fn walk(&self, malice: f64) -> Walk {
        let walk = Walk::new(malice, self.scaled(500_000), SEED);
        Walk { stream_lengths: 5_000..=100_000, history: HISTORY, ..walk }
    }

    pub(super) fn malice(&self, page: &mut Page) -> Result<String> {
        page.heading("Throughput against p_M");
        let steps = MALICE.map(|p| if p == 0.0 { "random".to_owned() } else { p.to_string() });
        let mut table =
            Table::new(["set", "engine"].into_iter().chain(steps.iter().map(String::as_str)));
        let (mut panels, mut leads, mut depths) = (Vec::new(), Vec::new(), [0.0; MALICE.len()]);
        for &preset in Preset::value_variants() {
            let (rules, peers) = (self.paper_set(preset), self.peers());
            let entries = Field { rules: &rules, mode: Mode::Stream, peers: &peers, seconds: 0.0 }
                .compile()?;
            let (nfa, mut speeds) = (Nfa::new(&rules)?, vec![Vec::new(); entries.len()]);
            for (step, malice) in MALICE.into_iter().enumerate() {
                let walked = self.walk(malice).generate(&nfa)?;
                depths[step] += walked.mean_depth / Preset::value_variants().len() as f64;
                let laps = race(&entries, &walked.corpus.cut(SEGMENT), self.seconds())?;
                speeds.iter_mut().zip(&laps).for_each(|(speeds, lap)| speeds.push(lap.speed));
                if let [ours, peer] = &laps[..] {
                    leads.push((
                        ours.speed / peer.speed,
                        format!("{}, {}", name_of(preset), steps[step]),
                    ));
                }
            }
            let mut lines = Vec::new();
            for (name, speeds) in ["libmfa", "Hyperscan"].into_iter().zip(speeds) {
                let labels = [name_of(preset), name.to_owned()].into_iter();
                table.row(&labels.chain(speeds.iter().copied().map(figure)).collect::<Vec<_>>());
                lines.push((name, speeds.into_iter().map(Some).collect()));
            }
            panels.push(Panel { title: format!("{}, MB/s", name_of(preset)), lines });
        }
        page.add(format!(
            "The workload paper's six sets of {} rules, each on {} of its own traffic, which steps deeper into the\n\
             automaton with probability p_M, remembers its last {} steps, and completes no match.",
            self.scaled(300),
            size(self.walk(0.0).bytes),
            count(HISTORY),
        ));
        if let Some((worst, place)) = leads.iter().min_by(|a, b| a.0.total_cmp(&b.0)) {
            let ahead = leads.iter().filter(|lead| lead.0 > 1.0).count();
            let mean = geometric_mean(leads.iter().map(|lead| lead.0));
            page.add(format!(
                "libmfa is ahead at {ahead} of {} points. It runs at {} times Hyperscan's speed in the geometric mean,\n\
                 and {} times at its worst point ({place}).",
                leads.len(),
                figure(mean),
                figure(*worst),
            ));
        }
        page.plot("malice", "Throughput against p_M for each set", "p_M", &steps, &panels)?;
        page.add(table);
        Ok(format!(
            "Mean depth {} on random input and {} at p_M = 0.95",
            figure(depths[0]),
            figure(depths[4])
        ))
    }

    pub(super) fn layouts(&self, page: &mut Page) -> Result<String> {
        page.heading("Memory layouts");
        page.add(
            "One automaton in the workload paper's encodings, beside libmfa's whole database, scanning each stream as a block.\n\
             The encodings are walked a byte at a time; libmfa also has its filter.",
        );
        let cache = self.program.map(|program| Cache { kilobytes: 16, program });
        if cache.is_some() {
            page.add("The last two columns are cachegrind's: every data read, and read misses in a direct-mapped 16 KB cache.\nlibmfa takes the best path that valgrind can emulate.");
        }
        let mut fewest = Vec::new();
        for (preset, kind, malice, cache) in [
            (Preset::Exact, Kind::Dfa, 0.35, None),
            (Preset::Exact, Kind::Dfa, 0.95, cache),
            (Preset::Dotstar03, Kind::Nfa, 0.95, cache),
        ] {
            let rules = self.paper_set(preset);
            let walk = Walk {
                bytes: self.scaled(if kind == Kind::Dfa { 500_000 } else { 100_000 }),
                ..self.walk(malice)
            };
            let corpus = walk.generate(&Nfa::new(&rules)?)?.corpus;
            let comparison = Comparison::run(&rules, &corpus, kind, cache, self.seconds())?;
            let rows = &comparison.rows;
            let kind = name_of(kind).to_uppercase();
            page.add(format!(
                "The {kind} of {} ({} states), at p_M = {malice}. Fastest: {}. Smallest: {}.",
                name_of(preset),
                count(comparison.states),
                least(rows, |row| -row.speed),
                least(rows, |row| row.bytes as f64),
            ));
            page.add(comparison.table());
            fewest
                .push(least(&rows[2..], |row| row.words_read.unwrap_or(f64::MAX)) == "indirect32");
        }
        let wins = fewest.iter().filter(|&&won| won).count();
        Ok(format!("it reads the least in {wins} of {} runs", fewest.len()))
    }

    pub(super) fn filters(&self, page: &mut Page) -> Result<String> {
        page.heading("The q-gram filter");
        let rules = Preset::Dotstar03.generate(self.scaled(1200), SEED);
        let [training, test] =
            [SEED, SEED + 1].map(|seed| traffic::text(&rules, self.scaled(2_000_000), seed));
        let field =
            Field { rules: &rules, mode: Mode::Stream, peers: &[], seconds: self.seconds() * 2.0 };
        let results = field.filters(&training?.cut(SEGMENT), &test?.cut(SEGMENT))?;
        page.add(format!(
            "{} rules like dotstar03 on generated text. REF lets a rule sleep until its later keywords have been seen,\n\
             theta-REF prefers grams that few rules share, and dynamic-REF prefers those that were rare in training, which\n\
             used other text from the same generator.",
            count(rules.len()),
        ));
        page.add(filter_table(&results));
        let gain = |index: usize| figure(results[index].1.speed / results[0].1.speed);
        Ok(format!(
            "Against libmfa's filter without them: REF {}x, theta-REF {}x, dynamic-REF {}x",
            gain(1),
            gain(2),
            gain(3)
        ))
    }

    pub(super) fn tokenisers(&self, page: &mut Page) -> Result<String> {
        page.heading("Tokenisers");
        page.add(
            "The `smtp` and `xml` examples on generated input. Every expression reports its start. The first speed is that of the\n\
             whole tokeniser, reading 16 KB at a time; the others are of matching its expressions alone.",
        );
        let mut table = Table::new([
            "grammar",
            "expressions",
            "bytes a token",
            "tokeniser",
            "libmfa",
            "Hyperscan",
        ]);
        let (bytes, mut claims) = (self.scaled(2_000_000), Vec::new());
        for (name, grammar, input) in [
            ("SMTP", &smtp::GRAMMAR, smtp::sample(bytes, SEED)),
            ("XML", &xml::GRAMMAR, xml::sample(bytes, SEED)),
        ] {
            let (mut tokeniser, mut times, mut tokens) = (Tokeniser::new(grammar)?, Vec::new(), 0);
            for _ in 0..5 {
                tokens = 0;
                let tally = |_| {
                    tokens += 1;
                    Ok(())
                };
                let (outcome, seconds) = timed(|| tokeniser.run(&input[..], tally));
                times.push(outcome.map(|()| seconds)?);
            }
            let speed = input.len() as f64 / 1e6 / median(times);
            let (rules, peers) = (grammar.rules(), self.peers());
            let mut entries =
                Field { rules: &rules, mode: Mode::Stream, peers: &peers, seconds: 0.0 }
                    .compile()?;
            entries.retain(|entry| entry.engine.left_out().is_empty());
            let laps = race(&entries, &Corpus::of([&input]).cut(SEGMENT), self.seconds())?;
            let absent = if peers.is_empty() { "" } else { "refuses some" };
            let peer = laps.get(1).map_or(absent.to_owned(), |lap| figure(lap.speed));
            let length = figure(input.len() as f64 / f64::from(tokens));
            table.row(cells![
                name,
                rules.len(),
                length,
                figure(speed),
                figure(laps[0].speed),
                peer
            ]);
            claims.push(format!("{name} {} Gbit/s", figure(speed * 8e-3)));
        }
        page.add(table);
        Ok(claims.join(", "))
    }
}

/// The name of the row with the least of something.
fn least(rows: &[Row], key: impl Fn(&Row) -> f64) -> &str {
    rows.iter().min_by(|a, b| key(a).total_cmp(&key(b))).map_or("", |row| &row.name)
}
