//! The sections about how size and compile time grow. Each returns its line for the table of
//! claims, if it has one.

use super::baselines::{DFA_CAP, Footprint, Footprints};
use super::plot::Panel;
use super::{Evaluation, Page, SEED, heap};
use crate::race::{Mfa, median, race};
use crate::report::{Table, cells, count, duration, figure, name_of, size};
use crate::rules::{self, Feature, Model, Preset};
use crate::traffic::{self, SEGMENT};
use anyhow::Result;
use libmfa::{Compiler, Mode};

fn panel(title: &str, all: &[Footprints], value: fn(Footprint) -> f64) -> Panel {
    let line = |engine: fn(&Footprints) -> Option<Footprint>| {
        all.iter().map(|f| engine(f).map(value)).collect()
    };
    let lines = vec![
        ("libmfa", line(|f| Some(f.mfa))),
        ("NFA", line(|f| Some(f.nfa))),
        ("DFA", line(|f| f.dfa)),
    ];
    Panel { title: title.to_owned(), lines }
}

/// Plots and lists the states, size and compile time of each engine at each step.
fn show(
    page: &mut Page,
    name: &str,
    across: &str,
    steps: &[usize],
    all: &[Footprints],
) -> Result<()> {
    let steps: Vec<_> = steps.iter().copied().map(count).collect();
    let panels = [
        panel("states", all, |f| f.states as f64),
        panel("bytes", all, |f| f.bytes as f64),
        panel("compile time, ms", all, |f| f.seconds * 1e3),
    ];
    page.plot(
        name,
        &format!("States, size and compile time against {across}"),
        across,
        &steps,
        &panels,
    )?;
    let mut table =
        Table::new([across, "libmfa: states, size, compile", "stream state", "NFA", "DFA"]);
    let cell =
        |f: Footprint| format!("{}, {}, {}", count(f.states), size(f.bytes), duration(f.seconds));
    for (step, f) in steps.iter().zip(all) {
        let dfa = f.dfa.map_or("over the cap".to_owned(), cell);
        table.row(cells![step, cell(f.mfa), size(f.stream_bytes), cell(f.nfa), dfa]);
    }
    page.add(table);
    Ok(())
}

impl Evaluation<'_> {
    pub(super) fn dot_stars(&self, page: &mut Page) -> Result<String> {
        page.heading("Adding dot-star rules");
        let steps = if self.quick { &[1, 2, 4][..] } else { &[1, 2, 4, 8, 16, 64, 256, 1024] };
        let frequencies = [(Feature::DotStar, 1.0)].into();
        let rules = Model { count: 1024, frequencies, ..Preset::Exact.model() }.generate(SEED);
        let all = Footprints::of(steps.iter().map(|&count| rules[..count].to_vec()))?;
        page.add(format!(
            "Rules of the form `A.*B`, beside the NFA and the dense DFA of regex-automata. The DFA is given up once it, or\n\
             the memory for building it, passes {}. libmfa's states are those of its tails, and at least one for each byte of a keyword.",
            size(DFA_CAP),
        ));
        show(page, "dot-stars", "rules", steps, &all)?;
        let (most, last) = (steps[steps.len() - 1], all[all.len() - 1]);
        let ratio = figure(last.mfa.bytes as f64 / last.nfa.bytes as f64);
        let mut claim = format!("{ratio} times the NFA's size at {} rules", count(most));
        let with_dfa = steps.iter().zip(&all).filter_map(|(step, f)| Some((step, f.mfa, f.dfa?)));
        if let Some((rules, mfa, dfa)) = with_dfa.into_iter().next_back() {
            let [ours, theirs] = [mfa.states, dfa.states].map(count);
            claim += &format!(
                "; {ours} states against {theirs} at {rules} rules, the most tried whose DFA fits"
            );
        }
        Ok(claim)
    }

    pub(super) fn bounds(&self, page: &mut Page) -> Result<String> {
        page.heading("Size against the bound of `a.{n}bc`");
        let steps = if self.quick { &[1, 4][..] } else { &[1, 4, 16, 64, 256, 1024, 4096, 16384] };
        let all = Footprints::of(steps.iter().map(|n| rules::numbered([format!("a.{{{n}}}bc")])))?;
        page.add("The engines and the cap are as above. Any of the last n bytes may have been an `a`, so every exact stream matcher\nneeds n bits of state.");
        show(page, "bounds", "n", steps, &all)?;
        let span = |value: fn(&Footprints) -> usize| {
            let (least, most) = (
                all.iter().map(value).min().unwrap_or(0),
                all.iter().map(value).max().unwrap_or(0),
            );
            if least == most {
                count(least)
            } else {
                format!("{} to {}", count(least), count(most))
            }
        };
        Ok(format!(
            "{} states and {} bytes, for n from 1 to {}",
            span(|f| f.mfa.states),
            span(|f| f.mfa.bytes),
            count(steps[steps.len() - 1]),
        ))
    }

    pub(super) fn scaling(&self, page: &mut Page) -> Result<()> {
        page.heading("Scaling to large sets");
        let steps = [1_000, 10_000, 100_000].map(|count| self.scaled(count));
        let mut table = Table::new([
            "set",
            "rules",
            "compile",
            "compile memory",
            "database",
            "stream state",
            "MB/s",
        ]);
        let titles = ["compile time, ms", "database, bytes", "MB/s"];
        let mut panels = titles.map(|title| Panel { title: title.to_owned(), lines: Vec::new() });
        let mut growth = [0.0f64; 3];
        for (name, preset) in [("exact", Preset::Exact), ("dotstar03", Preset::Dotstar03)] {
            let (mut costs, mut points) = (Vec::new(), Vec::new());
            for rules in steps.map(|count| preset.generate(count, SEED)) {
                let compiler = Compiler::new(Mode::Stream);
                let memory = heap::peak(|| compiler.compile(&rules));
                let attempts = if rules.len() < 100_000 { 5 } else { 1 };
                let entries = (0..attempts)
                    .map(|_| Mfa::compile(&compiler, &rules))
                    .collect::<Result<Vec<_>>>()?;
                let seconds = median(entries.iter().map(|entry| entry.compile_seconds).collect());
                let corpus = traffic::text(&rules, self.scaled(2_000_000), SEED)?.cut(SEGMENT);
                let speed = race(&entries[..1], &corpus, self.seconds())?[0].speed;
                let engine = &entries[0].engine;
                let [bytes, stream] =
                    [engine.bytes(), engine.stream_bytes()].map(Option::unwrap_or_default);
                table.row(cells![
                    name_of(preset),
                    count(rules.len()),
                    duration(seconds),
                    size(memory),
                    size(bytes),
                    size(stream),
                    figure(speed),
                ]);
                costs.push([seconds, memory as f64, bytes as f64]);
                points.push([seconds * 1e3, bytes as f64, speed]);
            }
            for (index, panel) in panels.iter_mut().enumerate() {
                panel.lines.push((name, points.iter().map(|point| Some(point[index])).collect()));
                let factors = costs.windows(2).map(|pair| pair[1][index] / pair[0][index]);
                growth[index] = factors.fold(growth[index], f64::max);
            }
        }
        let [time, memory, database] = growth.map(figure);
        page.add(format!(
            "Two of the models above, scanning generated text that is made partly of the rules' own words. In the steepest\n\
             tenfold step, compile time grows {time} times, the compiler's peak heap {memory} times and the database {database} times.",
        ));
        page.plot(
            "scaling",
            "Compile time, size and speed against the number of rules",
            "rules",
            &steps.map(count),
            &panels,
        )?;
        page.add(table);
        Ok(())
    }
}
