//! Line charts as SVG: panels side by side, evenly spaced steps across, a logarithmic scale up.

use anyhow::Result;
use plotters::prelude::*;

/// Distinct to readers with any common colour blindness.
const COLOURS: [RGBColor; 4] =
    [RGBColor(0, 114, 178), RGBColor(213, 94, 0), RGBColor(0, 158, 115), RGBColor(204, 121, 167)];
const COLUMNS: usize = 3;

pub struct Panel {
    pub title: String,
    /// Each line's name and its value at each step, where it has one.
    pub lines: Vec<(&'static str, Vec<Option<f64>>)>,
}

fn label(value: f64) -> String {
    match value {
        1e6.. => format!("{}M", value / 1e6),
        1e3.. => format!("{}k", value / 1e3),
        _ => format!("{}", value as f32),
    }
}

pub fn draw(across: &str, steps: &[String], panels: &[Panel]) -> Result<String> {
    let (columns, rows) = (panels.len().min(COLUMNS), panels.len().div_ceil(COLUMNS));
    let mut svg = String::new();
    let root = SVGBackend::with_string(&mut svg, (330 * columns as u32, 280 * rows as u32))
        .into_drawing_area();
    root.fill(&WHITE)?;
    let mut names = Vec::new();
    for (area, panel) in root.split_evenly((rows, columns)).iter().zip(panels) {
        let values = || panel.lines.iter().flat_map(|line| line.1.iter().flatten().copied());
        let low = 10f64.powf(values().fold(f64::MAX, f64::min).max(1e-3).log10().floor());
        let high = 10f64.powf(values().fold(low * 2.0, f64::max).log10().ceil());
        let mut chart = ChartBuilder::on(area)
            .caption(&panel.title, ("sans-serif", 17))
            .margin(10)
            .margin_right(24)
            .x_label_area_size(36)
            .y_label_area_size(44)
            .build_cartesian_2d(0..steps.len() - 1, (low..high).log_scale())?;
        chart
            .configure_mesh()
            .max_light_lines(1)
            .light_line_style(TRANSPARENT)
            .bold_line_style(BLACK.mix(0.1))
            .label_style(("sans-serif", 13))
            .x_desc(across)
            .x_labels(steps.len())
            .x_label_formatter(&|&step| steps[step].clone())
            .y_label_formatter(&|&value| label(value))
            .draw()?;
        let named_before = names.len();
        for (name, values) in panel.lines.iter().filter(|line| line.1.iter().any(Option::is_some)) {
            if !names.contains(name) {
                names.push(name);
            }
            let colour =
                COLOURS[names.iter().take_while(|known| *known != name).count() % COLOURS.len()];
            let points =
                values.iter().enumerate().filter_map(|(step, value)| Some((step, (*value)?)));
            chart
                .draw_series(
                    LineSeries::new(points, colour.filled().stroke_width(2)).point_size(3),
                )?
                .label(*name)
                .legend(move |(x, y)| {
                    PathElement::new([(x, y), (x + 16, y)], colour.stroke_width(2))
                });
        }
        if names.len() > named_before {
            let mut legend = chart.configure_series_labels();
            legend.position(SeriesLabelPosition::UpperLeft).label_font(("sans-serif", 13));
            legend.background_style(WHITE.mix(0.7)).draw()?;
        }
    }
    root.present()?;
    drop(root);
    Ok(svg)
}
