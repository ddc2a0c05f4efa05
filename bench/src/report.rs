//! Figures as text. A table is valid Markdown and is padded to read well on a terminal.

use clap::ValueEnum;
use std::fmt::{self, Display};

#[derive(Clone, Debug)]
pub struct Table(Vec<Vec<String>>);

impl Table {
    pub fn new(headings: impl IntoIterator<Item = impl Display>) -> Self {
        let mut table = Self(Vec::new());
        table.row(headings.into_iter().collect::<Vec<_>>().as_slice());
        table
    }

    pub fn row(&mut self, cells: &[impl Display]) {
        self.0.push(cells.iter().map(|cell| cell.to_string().replace('|', "\\|")).collect());
    }
}

impl Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |column| {
            let cells = self.0.iter().filter_map(|row| row.get(column));
            // Padding prose to its longest cell would help nobody.
            cells.map(|cell: &String| cell.chars().count()).max().unwrap_or(0).clamp(3, 48)
        };
        let widths: Vec<usize> = (0..self.0[0].len()).map(width).collect();
        let rule = widths.iter().map(|&width| "-".repeat(width)).collect();
        for row in [&self.0[0], &rule].into_iter().chain(&self.0[1..]) {
            for (column, width) in widths.iter().enumerate() {
                write!(f, "| {:width$} ", row.get(column).map_or("", String::as_str))?;
            }
            writeln!(f, "|")?;
        }
        Ok(())
    }
}

/// A value as the command line spells it.
pub fn name_of(value: impl ValueEnum) -> String {
    value.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

/// A whole number with its thousands apart.
pub fn count(value: usize) -> String {
    match value {
        ..1000 => value.to_string(),
        _ => format!("{},{:03}", count(value / 1000), value % 1000),
    }
}

/// Three significant digits, or a whole number if that has more.
pub fn figure(value: f64) -> String {
    match value {
        99.95.. => count(value.round() as usize),
        9.995.. => format!("{value:.1}"),
        0.9995.. => format!("{value:.2}"),
        _ => format!("{value:.3}"),
    }
}

pub fn geometric_mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(f64::ln).sum::<f64>() / count).exp()
}

pub fn size(bytes: usize) -> String {
    match bytes {
        ..10_000 => format!("{} B", count(bytes)),
        10_000..1_000_000 => format!("{} KB", figure(bytes as f64 / 1e3)),
        _ => format!("{} MB", figure(bytes as f64 / 1e6)),
    }
}

pub fn duration(seconds: f64) -> String {
    if seconds < 1.0 {
        format!("{} ms", figure(seconds * 1e3))
    } else {
        format!("{} s", figure(seconds))
    }
}

/// A row of cells of any printable types.
macro_rules! cells {
    ($($cell:expr),* $(,)?) => { &[$($cell.to_string()),*] };
}
pub(crate) use cells;
