//! The two output channels. Results go to standard output and all else to standard error, and
//! neither ever panics: when the reader of the results has gone, the command ends quietly.

use console::style;
use std::fmt::Display;
use std::io::{self, ErrorKind, Write};

/// Writes results, or ends the process if that is impossible.
pub fn print(text: &str) {
    print_bytes(text.as_bytes());
}

/// The same for results that need not be text.
pub fn print_bytes(bytes: &[u8]) {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
        Ok(()) => {}
        Err(cause) if is_closed_pipe(&cause) => std::process::exit(0),
        Err(cause) => {
            error(format_args!("cannot write the output: {}", reason(&cause)));
            std::process::exit(2);
        }
    }
}

/// Whether whoever was reading the output has gone.
fn is_closed_pipe(cause: &io::Error) -> bool {
    /// Windows' `ERROR_PIPE_NOT_CONNECTED`, for which Rust has no kind.
    const NOT_CONNECTED: i32 = 233;
    cause.kind() == ErrorKind::BrokenPipe
        || cfg!(windows) && cause.raw_os_error() == Some(NOT_CONNECTED)
}

/// Writes a line to standard error. If that fails, there is nowhere left to say so.
pub fn tell(message: impl Display) {
    io::stderr().write_all(format!("{message}\n").as_bytes()).ok();
}

pub fn error(message: impl Display) {
    tell(format_args!("mfa: {}: {message}", style("error").red().bold().for_stderr()));
}

pub fn warn(message: impl Display) {
    tell(format_args!("mfa: {}: {message}", style("warning").yellow().bold().for_stderr()));
}

pub fn note(message: impl Display) {
    tell(format_args!("mfa: {}: {message}", style("note").bold().for_stderr()));
}

/// The system's words for an error, without its number.
pub fn reason(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or_default().to_owned()
}

/// Lines of a name and a value, with the values aligned.
pub fn table(rows: &[(&str, String)]) -> String {
    let width = rows.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
    rows.iter().map(|(name, value)| format!("  {name:width$}  {value}\n")).collect()
}
