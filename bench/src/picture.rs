//! Draws the README's picture: a dot for each workload, at libmfa's speed over Hyperscan's.
//!
//! A CSV file with the columns `suite,workload,ratio` goes in, and SVG comes out. Each suite has a
//! row, in the file's order. The scale is logarithmic and reaches the furthest ratio on both sides.

use crate::report::{figure, geometric_mean};
use anyhow::{Context, Result, ensure};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use std::ops::{Range, RangeInclusive};

const COLUMNS: [&str; 3] = ["suite", "workload", "ratio"];
/// Anything outside is a mistake in the file, and would squeeze all other dots together.
const RATIOS: RangeInclusive<f64> = 1e-6..=1e6;

// Lengths are in pixels.
const WIDTH: i32 = 880;
/// The part of the width that the scale takes. Suites' names lie to its left.
const SCALE: Range<i32> = 250..WIDTH - 30;
const HEADING_HEIGHT: i32 = 64;
const LEAST_ROW_HEIGHT: i32 = 72;
const RADIUS: i32 = 4;

/// Distinct to readers with any common colour blindness.
const WIN: RGBColor = RGBColor(0, 114, 178);
const LOSS: RGBColor = RGBColor(213, 94, 0);

struct Suite {
    name: String,
    /// Each workload's name and ratio, slowest first. There is at least one.
    workloads: Vec<(String, f64)>,
}

fn read(csv: &[u8]) -> Result<Vec<Suite>> {
    let mut reader = csv::ReaderBuilder::new().trim(csv::Trim::All).from_reader(csv);
    let headings = reader.headers()?.iter().map(str::to_ascii_lowercase);
    ensure!(headings.eq(COLUMNS), "the first line must be {}", COLUMNS.join(","));
    let mut suites: Vec<Suite> = Vec::new();
    for record in reader.records() {
        let record = record?;
        if record.iter().all(str::is_empty) {
            continue;
        }
        let (suite, workload, ratio) = (&record[0], &record[1], &record[2]);
        let parsed = ratio.parse().ok().filter(|ratio| RATIOS.contains(ratio));
        let ratio = parsed.with_context(|| {
            let (least, most) = RATIOS.into_inner();
            format!("the ratio of {workload:?} is {ratio:?}, not a number from {least} to {most}")
        })?;
        let at = suites.iter().position(|known| known.name == suite).unwrap_or(suites.len());
        if at == suites.len() {
            suites.push(Suite { name: suite.to_owned(), workloads: Vec::new() });
        }
        let workloads = &mut suites[at].workloads;
        let is_new = workloads.iter().all(|known| known.0 != workload);
        ensure!(is_new, "{suite:?} has {workload:?} twice");
        workloads.push((workload.to_owned(), ratio));
    }
    ensure!(!suites.is_empty(), "it holds no workloads");
    for suite in &mut suites {
        suite.workloads.sort_by(|a, b| a.1.total_cmp(&b.1));
    }
    Ok(suites)
}

/// The powers of two at the left and right ends of the scale.
#[derive(Clone, Copy)]
struct Scale {
    low: i32,
    high: i32,
}

impl Scale {
    fn covering(suites: &[Suite]) -> Self {
        let powers = || suites.iter().flat_map(|suite| &suite.workloads).map(|each| each.1.log2());
        let (low, high) = (powers().fold(-1.0, f64::min), powers().fold(1.0, f64::max));
        Self { low: low.floor() as i32, high: high.ceil() as i32 }
    }

    fn x(self, ratio: f64) -> i32 {
        let part = (ratio.log2() - f64::from(self.low)) / f64::from(self.high - self.low);
        SCALE.start + (part * SCALE.len() as f64).round() as i32
    }

    /// The centre of each of a suite's dots, from the middle of its row. A dot that would cover
    /// another moves up or down.
    fn dots(self, suite: &Suite) -> Vec<(i32, i32)> {
        let mut dots: Vec<(i32, i32)> = Vec::new();
        for x in suite.workloads.iter().map(|each| self.x(each.1)) {
            let is_free = |y: &i32| {
                dots.iter().all(|dot| (dot.0 - x).pow(2) + (dot.1 - y).pow(2) > (2 * RADIUS).pow(2))
            };
            let y = (0..).flat_map(|away| [-away, away]).find(is_free).expect("dots are finite");
            dots.push((x, y));
        }
        dots
    }
}

fn row_height(dots: &[(i32, i32)]) -> i32 {
    dots.iter().map(|dot| 2 * dot.1.abs() + 6 * RADIUS).fold(LEAST_ROW_HEIGHT, i32::max)
}

struct Canvas<'s>(DrawingArea<SVGBackend<'s>, Shift>);

impl Canvas<'_> {
    fn text(&self, text: &str, size: i32, anchor: HPos, at: (i32, i32)) -> Result<()> {
        // XML has no way to write most control characters.
        let text = text.replace(char::is_control, " ");
        let style = TextStyle::from(("sans-serif", size)).pos(Pos::new(anchor, VPos::Center));
        Ok(self.0.draw_text(&text, &style, at)?)
    }

    fn line(&self, ends: [(i32, i32); 2], darkness: f64) -> Result<()> {
        Ok(self.0.draw(&PathElement::new(ends, BLACK.mix(darkness)))?)
    }

    fn axis(&self, scale: Scale, bottom: i32) -> Result<()> {
        let step = (scale.high - scale.low) / 12 + 1;
        for power in (scale.low..=scale.high).filter(|power| power % step == 0) {
            let (x, times) = (scale.x(2f64.powi(power)), 1 << power.abs());
            let label = if power < 0 { format!("1/{times}") } else { format!("{times}x") };
            self.text(&label, 16, HPos::Center, (x, HEADING_HEIGHT - 12))?;
            self.line([(x, HEADING_HEIGHT), (x, bottom)], if power == 0 { 0.8 } else { 0.1 })?;
        }
        Ok(())
    }

    fn row(&self, suite: &Suite, dots: &[(i32, i32)], top: i32) -> Result<()> {
        let middle = top + row_height(dots) / 2;
        let ratios = || suite.workloads.iter().map(|each| each.1);
        let (mean, losses) = (geometric_mean(ratios()), ratios().filter(|&r| r < 1.0).count());
        let (worst, least) = &suite.workloads[0];
        self.line([(10, top), (SCALE.end, top)], 0.25)?;
        for (text, size, y) in [
            (format!("{}: {}x", suite.name, figure(mean)), 19, -19),
            (format!("slower on {losses} of {}", dots.len()), 14, 2),
            (format!("worst {}x: {}", figure(*least), shortened(worst)), 14, 19),
        ] {
            self.text(&text, size, HPos::Left, (10, middle + y))?;
        }
        for (&(x, y), ratio) in dots.iter().zip(ratios()) {
            let colour = if ratio < 1.0 { LOSS } else { WIN };
            self.0.draw(&Circle::new((x, middle + y), RADIUS, colour.filled()))?;
        }
        Ok(())
    }
}

/// A workload's name, cut to fit left of the scale.
fn shortened(name: &str) -> String {
    const MOST: usize = 26;
    match name.chars().count() {
        ..=MOST => name.to_owned(),
        _ => name.chars().take(MOST - 1).chain(['…']).collect(),
    }
}

pub fn draw(csv: &[u8]) -> Result<String> {
    let suites = read(csv)?;
    let scale = Scale::covering(&suites);
    let rows: Vec<_> = suites.iter().map(|suite| scale.dots(suite)).collect();
    let bottom = HEADING_HEIGHT + rows.iter().map(|dots| row_height(dots)).sum::<i32>();

    let mut svg = String::new();
    let backend = SVGBackend::with_string(&mut svg, (WIDTH as u32, bottom as u32 + 10));
    let canvas = Canvas(backend.into_drawing_area());
    canvas.0.fill(&WHITE)?;
    let title = "libmfa's scan speed over Hyperscan's: one dot for each workload";
    canvas.text(title, 21, HPos::Center, (WIDTH / 2, 20))?;
    canvas.text("suite: geometric mean", 14, HPos::Left, (10, HEADING_HEIGHT - 12))?;
    canvas.axis(scale, bottom)?;
    let mut top = HEADING_HEIGHT;
    for (suite, dots) in suites.iter().zip(&rows) {
        canvas.row(suite, dots, top)?;
        top += row_height(dots);
    }
    canvas.0.present()?;
    drop(canvas);
    Ok(svg)
}
