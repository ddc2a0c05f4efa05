//! `mfa grep`: searches inputs line by line, and answers as GNU grep does.
//!
//! `patterns` and `query` make a database. For each input, `search` has grep-searcher cut it into
//! lines and keep their context. That asks `matcher` which lines match, and they go to `print`.

mod mapped;
mod matcher;
mod patterns;
mod print;
mod query;
mod search;
mod settings;

pub use patterns::{PatternList, locale_is_utf8};
pub use query::{MatchExtent, Query, Wishes};
pub use settings::{Binary, GrepSettings, LineLayout, Printed};

use crate::catalog::Catalog;
use crate::input::Input;
use crate::terminal::{self, reason};
use matcher::LineMatcher;
use print::Printer;
use search::InputSearch;
use std::cell::RefCell;

#[derive(Default)]
pub struct GrepOutcome {
    pub any_selected: bool,
    pub any_failed: bool,
}

pub fn run(
    query: &Query,
    catalog: &Catalog,
    inputs: &[Input],
    settings: GrepSettings,
) -> GrepOutcome {
    let matcher = LineMatcher::new(query);
    let printer = RefCell::new(Printer::new(query, catalog, settings.layout));
    let mut searcher = search::searcher(&settings);
    let mut outcome = GrepOutcome::default();
    for input in inputs {
        printer.borrow_mut().begin(input);
        let mut search = InputSearch::new(&settings, &matcher, &printer);
        let read = search.run(&mut searcher, input);
        let mut printer = printer.borrow_mut();
        match settings.answer {
            // GNU grep counts a folder as a file without lines, though it calls that an error.
            _ if read.is_err() && search.selected == 0 && !input.path.is_dir() => {}
            Printed::Count => printer.count(search.selected),
            Printed::NameIfAny if search.selected > 0 => printer.file_name(),
            Printed::NameIfNone if search.selected == 0 => printer.file_name(),
            _ => {}
        }
        printer.flush();
        if printer.held_back && settings.binary == Binary::Noted {
            terminal::note(format_args!("{}: binary file matches; -a prints it", input.name()));
        }
        if matcher.unconfirmed.take() {
            let doubt = "a budget ran out, so some lines count as matching unconfirmed";
            terminal::warn(format_args!("{}: {doubt}", input.name()));
        }
        if let (Err(cause), false) = (&read, settings.silent) {
            terminal::error(format_args!("{}: {}", input.name(), reason(cause)));
        }
        outcome.any_failed |= read.is_err();
        outcome.any_selected |= search.selected > 0;
        if outcome.any_selected && settings.answer == Printed::Nothing {
            break;
        }
    }
    outcome
}
