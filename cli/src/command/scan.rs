//! `mfa scan`: its arguments, and the totals of `--stats`.

use super::load::RuleOptions;
use super::{NO_HIT, TROUBLE};
use crate::capture::Tunnels;
use crate::input::{self, is_stdin};
use crate::scan::{self, Matcher, ScanReport, ScanSettings, ScanTotals, Style};
use crate::terminal;
use anyhow::{Result, ensure};
use indicatif::HumanBytes;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

#[derive(clap::Args)]
#[command(
    override_usage = "mfa scan [OPTIONS] RULES [INPUT]...\n       mfa scan [OPTIONS] -e PATTERN [INPUT]..."
)]
pub struct ScanArguments {
    /// A rule file, a folder of them, or a database from `mfa compile`
    #[arg(value_name = "RULES", required_unless_present = "patterns")]
    first: Option<PathBuf>,
    /// Files, folders, and pcap or pcapng captures; none, or -, is standard input
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Print each hit as a line of JSON
    #[arg(long)]
    json: bool,
    /// Print only the number of hits in each input
    #[arg(short, long, conflicts_with = "json")]
    count: bool,
    /// Print totals, timings and where the work went on standard error at the end
    #[arg(long)]
    stats: bool,
    /// Scan the stored bytes: decompress nothing, and do not read captures
    #[arg(long)]
    raw: bool,
    /// Scan a tunnel's packets as datagrams, not the packets inside them
    #[arg(long)]
    no_tunnels: bool,
    /// Apply rules to every stream of a capture as to a file: test no header, decode no DNS name
    #[arg(long)]
    ignore_headers: bool,
    /// Threads that scan [default: one for each core]
    #[arg(short = 'j', long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Memory for the flows of a capture, in bytes or with K, M or G
    #[arg(long, value_name = "SIZE", default_value = "1G", value_parser = size)]
    memory: usize,
    #[command(flatten)]
    options: RuleOptions,
}

pub fn run(arguments: ScanArguments) -> Result<ExitCode> {
    let ScanArguments { first, inputs, json, count, stats, raw, threads, memory, options, .. } =
        arguments;
    let mut paths: Vec<PathBuf> = first.into_iter().chain(inputs).collect();
    let rules = options.patterns.is_empty().then(|| paths.remove(0));
    if paths.is_empty() {
        paths.push("-".into());
    }
    let stdin_uses = paths.iter().chain(&rules).filter(|path| is_stdin(path)).count();
    ensure!(stdin_uses < 2, "standard input can be read only once");

    let started = Instant::now();
    let matcher = options.matcher(rules.as_deref(), arguments.ignore_headers)?;
    let load_time = started.elapsed();

    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let tunnels = if arguments.no_tunnels { Tunnels::Closed } else { Tunnels::Opened };
    let threads = threads.map_or_else(cores, usize::from);
    let settings = ScanSettings { threads, memory, raw, tunnels, counts_work: stats };
    let style = match (json, count) {
        (true, _) => Style::Json,
        (_, true) => Style::Count,
        _ => Style::People,
    };
    let inputs = input::list(&paths, false);
    let several = paths.len() > 1 || paths[0].is_dir();
    let mut report = ScanReport::new(&matcher, style, &inputs, several);
    scan::run(&matcher, &inputs, settings, &mut report);
    let totals = report.finish();

    if stats {
        print_stats(
            &matcher,
            &totals,
            settings.threads,
            [load_time, started.elapsed() - load_time],
        );
    }
    Ok(match (totals.failed, totals.hits) {
        (1.., _) => TROUBLE.into(),
        (_, 0) => NO_HIT.into(),
        _ => ExitCode::SUCCESS,
    })
}

fn print_stats(
    matcher: &Matcher,
    totals: &ScanTotals,
    threads: usize,
    [load_time, scan_time]: [Duration; 2],
) {
    let seconds = scan_time.as_secs_f64();
    let mut rows = vec![
        ("rules", matcher.catalog.rules.len().to_string()),
        ("database", HumanBytes(matcher.database.as_bytes().len() as u64).to_string()),
        ("state of a stream", HumanBytes(matcher.database.state_size() as u64).to_string()),
        ("inputs", totals.inputs.to_string()),
    ];
    if totals.packets > 0 {
        rows.push(("packets", totals.packets.to_string()));
        rows.push(("packets without IP", totals.not_ip.to_string()));
        rows.push(("streams and datagrams", totals.streams.to_string()));
        rows.push(("retransmitted bytes", totals.repeated_bytes.to_string()));
    }
    rows.extend([
        ("bytes scanned", totals.bytes.to_string()),
        ("hits", totals.hits.to_string()),
        ("unconfirmed hits", totals.unconfirmed.to_string()),
        ("threads", threads.to_string()),
        ("time to load", format!("{:.3} s", load_time.as_secs_f64())),
        ("time to scan", format!("{seconds:.3} s")),
        ("speed", format!("{:.1} MB/s", totals.bytes as f64 / 1e6 / seconds)),
    ]);
    terminal::tell(format_args!("Statistics\n{}", terminal::table(&rows).trim_end()));
    let work = terminal::table(&totals.work.rows());
    terminal::tell(format_args!("Where the work went\n{}", work.trim_end()));
}

fn size(text: &str) -> Result<usize, &'static str> {
    let (digits, unit) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    let power = match unit.to_ascii_uppercase().as_str() {
        "" => Some(0),
        "K" | "KB" | "KIB" => Some(10),
        "M" | "MB" | "MIB" => Some(20),
        "G" | "GB" | "GIB" => Some(30),
        _ => None,
    };
    let bytes = || digits.parse::<usize>().ok()?.checked_mul(1 << power?);
    bytes().filter(|&bytes| bytes >= 64 << 10).ok_or("expected a size of 64K or more, such as 512M")
}
