//! The command line. Exit codes are grep's: 0 for a hit or for success, 1 for no hit, 2 for any
//! error, whatever else was found.

mod check;
mod compile;
mod explain;
mod grep;
mod load;
mod scan;

use crate::terminal;
use clap::{Parser, Subcommand};
use std::process::ExitCode;

const NO_HIT: u8 = 1;
const TROUBLE: u8 = 2;

/// Scans files and packet captures with thousands of regular expressions or IDS rules at once
#[derive(Parser)]
#[command(
    name = "mfa",
    version,
    after_help = "Exit code: 0 for a hit or success, 1 for no hit, 2 for an error."
)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Scan files, folders, captures or standard input
    Scan(scan::ScanArguments),
    /// Search lines as grep does, with any number of patterns
    Grep(grep::GrepArguments),
    /// Compile rules into a database, which scan takes in their place
    Compile(compile::CompileArguments),
    /// List every rule that is bad or cannot be evaluated
    Check(check::CheckArguments),
    /// Show how patterns are compiled, and which will cost most
    Explain(explain::ExplainArguments),
}

/// Runs the command that the process's arguments ask for.
pub fn run() -> ExitCode {
    let outcome = match CommandLine::parse().command {
        Command::Scan(arguments) => scan::run(arguments),
        Command::Grep(arguments) => grep::run(arguments),
        Command::Compile(arguments) => compile::run(arguments),
        Command::Check(arguments) => check::run(arguments),
        Command::Explain(arguments) => explain::run(arguments),
    };
    outcome.unwrap_or_else(|error| {
        terminal::error(format_args!("{error:#}"));
        ExitCode::from(TROUBLE)
    })
}
