//! `mfa check`. It compiles the whole set, so rules that pass here are rules that scan.

use super::TROUBLE;
use super::load::{self, Loaded, Rules};
use crate::catalog::partial_hits;
use crate::rules::{Format, Severity};
use crate::scan::Rulebook;
use crate::terminal;
use crate::text::{counted, printable};
use anyhow::{Result, ensure};
use libmfa::{Compiler, Mode};
use std::process::ExitCode;

#[derive(clap::Args)]
#[command(mut_arg("skip_bad", |argument| argument.hide(true)))]
pub struct CheckArguments {
    #[command(flatten)]
    rules: Rules,
}

pub fn run(CheckArguments { rules }: CheckArguments) -> Result<ExitCode> {
    let (mut catalog, kind, bad) = match rules.options.read(rules.path.as_deref())? {
        Loaded::Saved(_, catalog) => (catalog, "database".to_owned(), 0),
        Loaded::Rules(mut set) => {
            let outcome = load::sift(&mut set, &Compiler::new(Mode::Stream), Compiler::compile);
            for severity in [
                Severity::Note,
                Severity::Skipped,
                Severity::Silent,
                Severity::Warning,
                Severity::Error,
            ] {
                set.problems(severity).for_each(terminal::tell);
            }
            let formats: Vec<String> = set.formats().map(Format::name).collect();
            (outcome?.1, formats.join(", "), set.problems(Severity::Error).count())
        }
    };
    let skipped = catalog.skipped + catalog.silent;
    ensure!(catalog.rules.len() + skipped + bad > 0, load::NO_RULES);
    for rule in &catalog.rules {
        if let Some(buffer) = &rule.undecoded {
            terminal::tell(printable(format!(
                "rule {} needs {buffer}, which is not decoded",
                rule.id
            )));
        }
    }
    let in_captures = partial_hits(rules.options.bind_variables(&mut catalog)?.unevaluated());
    let in_files = partial_hits(Rulebook::for_files(&catalog).unevaluated());
    let kind = if kind.is_empty() { kind } else { format!(" ({kind})") };
    let good = counted(catalog.rules.len(), "good rule");
    let mut summary = format!("{good}{kind}, {skipped} skipped, {} bad\n", catalog.bad + bad);
    let mut statements = vec![load::undecoded(&catalog)];
    if in_captures == in_files {
        statements.push(in_files);
    } else {
        statements.push(in_captures.map(|statement| format!("in captures, {statement}")));
        statements.push(in_files.map(|statement| format!("in other files, {statement}")));
    }
    summary.extend(statements.into_iter().flatten().map(|statement| statement + "\n"));
    terminal::print(&summary);
    Ok(if bad > 0 || catalog.rules.is_empty() { TROUBLE.into() } else { ExitCode::SUCCESS })
}
