//! The questions that `mfa-race` answers. Each gives a table, or fails if any matches differ.

use super::{Entry, Lap, Mfa, Peer, Sink, median, race};
use crate::report::{Table, cells, count, duration, figure, size};
use crate::rules::Rule;
use crate::traffic::{self, Corpus};
use anyhow::{Context, Result, ensure};
use libmfa::{Compiler, Mode, Profile, Tuning};
use std::sync::Barrier;
use std::time::Instant;

/// What every measure is given.
pub struct Field<'f> {
    pub rules: &'f [Rule],
    pub mode: Mode,
    /// Each peer with its name.
    pub peers: &'f [(String, Peer)],
    /// For each engine and figure.
    pub seconds: f64,
}

impl Field<'_> {
    /// libmfa, then each peer that can take the rules. One that cannot is named on standard error.
    pub fn compile(&self) -> Result<Vec<Entry>> {
        let mut entries = vec![Mfa::compile(&Compiler::new(self.mode), self.rules)?];
        for (name, peer) in self.peers {
            match peer.compile(self.rules, self.mode) {
                Ok(entry) => {
                    let taken = self.taken(&entry);
                    if taken < self.rules.len() {
                        eprintln!("{name} takes {taken} of the {} rules", self.rules.len());
                    }
                    entries.push(entry);
                }
                Err(why) => eprintln!("{name} sits out: {why:#}"),
            }
        }
        Ok(entries)
    }

    fn taken(&self, entry: &Entry) -> usize {
        let left_out = entry.engine.left_out();
        self.rules.iter().filter(|rule| !left_out.contains(&rule.id)).count()
    }

    /// A row for each entry, with the first entry's speed as a multiple of each one's.
    fn standings<'e>(&self, results: impl IntoIterator<Item = (&'e Entry, Lap)>) -> Table {
        let mut table = Table::new([
            "engine",
            "rules",
            "MB/s",
            "first is faster by",
            "compile",
            "database",
            "stream state",
            "matches",
        ]);
        let mut first = None;
        for (entry, lap) in results {
            let [database, stream] = [entry.engine.bytes(), entry.engine.stream_bytes()]
                .map(|bytes| bytes.map(size).unwrap_or_default());
            let mut matches = count(lap.matches as usize);
            if !entry.engine.tells_offsets() {
                matches += " (first only)";
            }
            if lap.undecided > 0 {
                matches += &format!(", {} undecided", lap.undecided);
            }
            let lead = figure(*first.get_or_insert(lap.speed) / lap.speed) + "x";
            let (rules, compile) = (count(self.taken(entry)), duration(entry.compile_seconds));
            table.row(cells![
                entry.name,
                rules,
                figure(lap.speed),
                lead,
                compile,
                database,
                stream,
                matches
            ]);
        }
        table
    }

    pub fn speed(&self, corpus: &Corpus) -> Result<Table> {
        let entries = self.compile()?;
        Ok(self.standings(entries.iter().zip(race(&entries, corpus, self.seconds)?)))
    }

    /// One stream database against peers that see one packet at a time. Matches are compared with
    /// each packet as a stream of its own, since no such peer can see across packets.
    pub fn per_packet(&self, corpus: &Corpus) -> Result<Table> {
        let mut entries = Field { mode: Mode::Stream, ..*self }.compile()?;
        ensure!(entries.len() > 1, "there is no peer to race");
        entries[0].name = "libmfa, a stream a packet".to_owned();
        let by_packet = race(&entries, &corpus.separated(), self.seconds)?;
        let whole = Mfa::compile(&Compiler::new(Mode::Stream), self.rules)?;
        let whole = [Entry { name: "libmfa, a stream a flow".to_owned(), ..whole }];
        let by_flow = race(&whole, corpus, self.seconds)?;
        Ok(self.standings(whole.iter().zip(by_flow).chain(entries.iter().zip(by_packet))))
    }

    /// Each engine's slowest input in each family, and over all of them.
    pub fn cliffs(&self, ordinary: &Corpus, packet: usize, seed: u64) -> Result<Table> {
        let entries = self.compile()?;
        let mut table =
            Table::new(["input", "engine", "slowest MB/s", "libmfa's slowest is faster by", "on"]);
        let mut add = |family: &str, slowest: &[(f64, String)]| {
            for (entry, (speed, input)) in entries.iter().zip(slowest) {
                table.row(cells![
                    family,
                    entry.name,
                    figure(*speed),
                    figure(slowest[0].0 / speed) + "x",
                    input
                ]);
            }
        };
        let laps = race(&entries, ordinary, self.seconds)?;
        let mut overall: Vec<_> =
            laps.iter().map(|lap| (lap.speed, "ordinary".to_owned())).collect();
        add("ordinary", &overall);
        for family in traffic::cliffs(self.rules, seed)? {
            let mut slowest = vec![(f64::INFINITY, String::new()); entries.len()];
            for (name, input) in &family.inputs {
                let laps =
                    race(&entries, &input.cut(packet), self.seconds / family.inputs.len() as f64);
                let laps = laps.with_context(|| format!("on {}: {name}", family.name))?;
                for record in [&mut slowest, &mut overall] {
                    for (worst, lap) in
                        record.iter_mut().zip(&laps).filter(|(worst, lap)| lap.speed < worst.0)
                    {
                        *worst = (lap.speed, name.clone());
                    }
                }
            }
            add(family.name, &slowest);
        }
        add("all", &overall);
        Ok(table)
    }

    /// Throughput by the wall clock, every thread scanning the whole corpus with one database.
    pub fn threads(&self, corpus: &Corpus, most: usize) -> Result<Table> {
        let entries = self.compile()?;
        let mut table = Table::new(["engine", "threads", "MB/s", "against 1 thread"]);
        for (entry, lap) in entries.iter().zip(race(&entries, corpus, 0.0)?) {
            const TRIALS: usize = 5;
            let scans = (self.seconds / TRIALS as f64 / lap.seconds).ceil().max(1.0) as usize;
            let counts = steps(most, 2);
            let mut speeds = vec![Vec::new(); counts.len()];
            for _ in 0..TRIALS {
                for (&threads, speeds) in counts.iter().zip(&mut speeds) {
                    let seconds = together(entry, corpus, threads, scans, lap.matches)?;
                    speeds.push((corpus.bytes().len() * threads * scans) as f64 / 1e6 / seconds);
                }
            }
            let speeds: Vec<_> = speeds.into_iter().map(median).collect();
            for (threads, speed) in counts.iter().zip(&speeds) {
                table.row(cells![
                    entry.name,
                    threads,
                    figure(*speed),
                    figure(speed / speeds[0]) + "x"
                ]);
            }
        }
        Ok(table)
    }

    /// libmfa with the q-gram paper's three ideas added one at a time: the entries and their laps.
    pub fn filters(&self, training: &Corpus, test: &Corpus) -> Result<Vec<(Entry, Lap)>> {
        ensure!(
            !training.bytes().is_empty(),
            "one flow cannot both train and test; give a training input"
        );
        let mut profile = Profile::new();
        training.packets().for_each(|packet| profile.train(packet.data));
        let mut rules_wait = Tuning::default();
        rules_wait.spread_grams = false;
        let mut neither = rules_wait;
        neither.theta = 0;
        let compiler = Compiler::new(self.mode);
        let mut entries = Vec::new();
        for (name, compiler) in [
            ("no REF", compiler.clone().tuning(neither)),
            ("REF", compiler.clone().tuning(rules_wait)),
            ("theta-REF (the default)", compiler.clone()),
            ("dynamic-REF", compiler.profile(&profile)),
        ] {
            entries.push(Entry { name: name.to_owned(), ..Mfa::compile(&compiler, self.rules)? });
        }
        let laps = race(&entries, test, self.seconds)?;
        Ok(entries.into_iter().zip(laps).collect())
    }

    /// Nanoseconds for a tiny call, and to open and close a stream, as the rules grow tenfold.
    pub fn calls(&self, corpus: &Corpus) -> Result<Table> {
        const CALLS: usize = 20_000;
        let pieces = |length| Corpus::of(corpus.bytes().chunks(length).take(CALLS));
        let one_flow = |length| Corpus::of([pieces(length).bytes()]).cut(length);
        let blocks = [pieces(8), pieces(72)];
        let streams = [one_flow(8), one_flow(72), Corpus::of([[]; CALLS])];
        let mut table = Table::new([
            "rules",
            "engine",
            "block of 8 B, ns",
            "block of 72 B, ns",
            "write of 8 B, ns",
            "write of 72 B, ns",
            "open and close, ns",
            "stream state",
        ]);
        for rules in steps(self.rules.len(), 10) {
            let mut rows: Vec<Vec<String>> = Vec::new();
            for (mode, inputs) in [(Mode::Block, &blocks[..]), (Mode::Stream, &streams)] {
                let entries = Field { rules: &self.rules[..rules], mode, ..*self }.compile()?;
                if mode == Mode::Block {
                    rows.extend(entries.iter().map(|entry| vec![count(rules), entry.name.clone()]));
                }
                let mut add = |entry: &Entry, cell| {
                    rows.iter_mut()
                        .find(|row| row[1] == entry.name)
                        .into_iter()
                        .for_each(|row| row.push(String::clone(&cell)));
                };
                for input in inputs {
                    for (entry, lap) in
                        entries.iter().zip(race(&entries, input, self.seconds / 10.0)?)
                    {
                        add(entry, figure(lap.seconds * 1e9 / input.packets().len() as f64));
                    }
                }
                for entry in &entries {
                    entry
                        .engine
                        .stream_bytes()
                        .into_iter()
                        .for_each(|bytes| add(entry, size(bytes)));
                }
            }
            rows.iter().for_each(|row| table.row(row));
        }
        Ok(table)
    }
}

/// What each of [`Field::filters`] adds.
pub fn filter_table(results: &[(Entry, Lap)]) -> Table {
    let mut table =
        Table::new(["filter", "MB/s", "against the row above", "against no REF", "database"]);
    for (index, (entry, lap)) in results.iter().enumerate() {
        let against = |other: usize| figure(lap.speed / results[other].1.speed) + "x";
        let database = entry.engine.bytes().map(size).unwrap_or_default();
        table.row(cells![
            entry.name,
            figure(lap.speed),
            against(index.saturating_sub(1)),
            against(0),
            database
        ]);
    }
    table
}

/// 1, `factor`, its square and so on, ending with `most`.
fn steps(most: usize, factor: usize) -> Vec<usize> {
    let powers = std::iter::successors(Some(1usize), |power| power.checked_mul(factor));
    powers.take_while(|&power| power < most).chain([most]).collect()
}

/// Seconds from the first thread's start to the last one's end.
fn together(
    entry: &Entry,
    corpus: &Corpus,
    threads: usize,
    scans: usize,
    matches: u64,
) -> Result<f64> {
    let ready = Barrier::new(threads);
    let work = || {
        let (scanner, mut sink) = (entry.engine.scanner(corpus), Sink::default());
        ready.wait();
        let (mut scanner, start) = (scanner?, Instant::now());
        (0..scans).try_for_each(|_| scanner(&mut sink))?;
        ensure!(
            sink.matches == matches * scans as u64,
            "{}'s matches differ between threads",
            entry.name
        );
        Ok((start, Instant::now()))
    };
    let spans = std::thread::scope(|scope| {
        let handles: Vec<_> = (0..threads).map(|_| scope.spawn(work)).collect();
        handles
            .into_iter()
            .map(|handle| handle.join().expect("no panic"))
            .collect::<Result<Vec<_>>>()
    })?;
    let (start, end) =
        spans.into_iter().reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).context("no threads")?;
    Ok((end - start).as_secs_f64())
}
