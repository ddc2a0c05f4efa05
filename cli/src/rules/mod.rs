//! Reads rule files of every format into a [`RuleSet`]. No rule is lost on the way: each one ends
//! up in the set or in its list of problems.
//!
//! ```
//! let patterns = mfa_cli::rules::read_patterns("demo", b"7:/a.*b/s\n9:/c+/i\n", None)?;
//! assert_eq!(patterns.iter().map(|pattern| pattern.id).collect::<Vec<_>>(), [7, 9]);
//! # Ok::<(), anyhow::Error>(())
//! ```

mod clamav;
mod classic;
mod cursor;
mod expression;
mod features;
mod foreign;
mod format;
mod l7;
mod lists;
mod problem;
mod recognise;
mod rule;
mod set;
mod snort;
mod source;
mod tokens;
mod zeek;

pub(crate) use features::Features;
pub use format::Format;
pub use problem::{Problem, Severity};
pub use recognise::{is_paperwork, is_plain_list};
pub(crate) use rule::ADDRESSES;
pub use set::{Program, RuleSet};

use libmfa::Pattern;

/// The patterns of one rule file, ready to compile. `name` is for messages; with no `format` the
/// content decides. Hyperscan's ids are kept, and other patterns are numbered from 1. An IDS rule
/// gives one pattern for each of its independent conditions.
///
/// # Errors
/// Lists every rule that cannot be read. The patterns' own syntax is left to the compiler.
pub fn read_patterns(
    name: &str,
    bytes: &[u8],
    format: Option<Format>,
) -> anyhow::Result<Vec<Pattern<'static>>> {
    let mut set = RuleSet::default();
    set.add_file(name, bytes, format);
    let errors: Vec<String> = set.problems(Severity::Error).map(Problem::to_string).collect();
    anyhow::ensure!(errors.is_empty(), "{}", errors.join("\n"));
    Ok(set.program().patterns)
}
