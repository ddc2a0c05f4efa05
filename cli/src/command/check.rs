//! `mfa check`. It compiles the whole set, so rules that pass here are rules that scan.

use super::TROUBLE;
use super::load::{self, Loaded, Rules};
use crate::rules::{Format, Severity};
use crate::terminal;
use crate::text::counted;
use anyhow::{Result, ensure};
use libmfa::{Compiler, Mode};
use std::process::ExitCode;

#[derive(clap::Args)]
#[command(mut_arg("skip_bad", |argument| argument.hide(true)))]
pub struct Arguments {
    #[command(flatten)]
    rules: Rules,
}

pub fn run(Arguments { rules }: Arguments) -> Result<ExitCode> {
    let (catalog, kind, bad) = match rules.options.read(rules.path.as_deref())? {
        Loaded::Saved(_, catalog) => (catalog, "database".to_owned(), 0),
        Loaded::Rules(mut set) => {
            let outcome = load::sift(&mut set, &Compiler::new(Mode::Stream), Compiler::compile);
            for severity in [Severity::Note, Severity::Skipped, Severity::Warning, Severity::Error]
            {
                set.problems(severity).for_each(terminal::tell);
            }
            let formats: Vec<String> = set.formats().map(Format::name).collect();
            (outcome?.1, formats.join(", "), set.problems(Severity::Error).count())
        }
    };
    ensure!(catalog.rules.len() + catalog.skipped + bad > 0, load::NO_RULES);
    let kind = if kind.is_empty() { kind } else { format!(" ({kind})") };
    let good = counted(catalog.rules.len(), "good rule");
    let mut summary =
        format!("{good}{kind}, {} skipped, {} bad\n", catalog.skipped, catalog.bad + bad);
    summary.extend(load::unevaluated(&catalog).map(|statement| statement + "\n"));
    terminal::print(&summary);
    Ok(if bad > 0 || catalog.rules.is_empty() { TROUBLE.into() } else { ExitCode::SUCCESS })
}
