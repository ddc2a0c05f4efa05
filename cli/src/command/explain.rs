//! `mfa explain`: the compiler's own account of each pattern, under the rule that it serves.

use super::load::Rules;
use crate::catalog::Catalog;
use crate::rules::Features;
use crate::terminal;
use crate::text::printable;
use anyhow::Result;
use console::{style, truncate_str};
use libmfa::{Compiler, Explanation, Flags, Mode, Pattern};
use std::collections::HashMap;
use std::process::ExitCode;

/// Patterns in the list of the most costly.
const COSTLIEST: usize = 10;
/// Columns for a pattern in that list.
const PATTERN_WIDTH: usize = 60;

#[derive(clap::Args)]
pub struct ExplainArguments {
    /// Print the keyword graph for Graphviz instead
    #[arg(long)]
    dot: bool,
    #[command(flatten)]
    rules: Rules,
}

pub fn run(ExplainArguments { dot, rules }: ExplainArguments) -> Result<ExitCode> {
    let loaded = rules.options.read(rules.path.as_deref())?;
    let explain = |compiler: &Compiler<'_>, patterns: &[Pattern<'_>]| {
        let shown: Vec<_> = patterns.iter().map(|pattern| (pattern.id, show(pattern))).collect();
        let features: Vec<_> = patterns.iter().map(Features::of).collect();
        Ok((compiler.explain(patterns)?, shown, features))
    };
    let ((explanation, patterns, features), catalog) =
        rules.options.build(loaded, &Compiler::new(Mode::Stream), explain)?;
    if dot {
        terminal::print(&explanation.dot());
        return Ok(ExitCode::SUCCESS);
    }
    let rule_ids = print_rules(&catalog, &patterns, &explanation);
    terminal::print(&format!("{}\n{}\n", style("Totals").bold(), totals(&explanation, &features)));

    let plans = &explanation.patterns;
    let total: f64 = plans.iter().map(|plan| plan.cost).sum();
    let mut order: Vec<usize> = (0..plans.len()).filter(|&index| plans[index].cost > 0.0).collect();
    order.sort_by(|&a, &b| plans[b].cost.total_cmp(&plans[a].cost));
    terminal::print(&format!("{}\n", style("Most costly, by estimated share of the work").bold()));
    for &index in order.iter().take(COSTLIEST) {
        let (share, reason) = (100.0 * plans[index].cost / total, printable(&plans[index].reason));
        let pattern = truncate_str(&patterns[index].1, PATTERN_WIDTH, "...");
        terminal::print(&format!(
            "  {share:5.1}%  [{}] {pattern}\n          {reason}\n",
            rule_ids[index]
        ));
    }
    Ok(ExitCode::SUCCESS)
}

/// Prints each rule with its patterns' plans. Gives, for each pattern, the first rule that has it.
fn print_rules(
    catalog: &Catalog,
    patterns: &[(u32, String)],
    explanation: &Explanation,
) -> Vec<String> {
    let mut by_id: HashMap<u32, Vec<usize>> = HashMap::new();
    for (index, (id, _)) in patterns.iter().enumerate() {
        by_id.entry(*id).or_default().push(index);
    }
    let mut rule_ids = vec![String::new(); patterns.len()];
    for rule in &catalog.rules {
        let id = printable(&rule.id);
        let title = format!("{} {}", style(format!("[{id}]")).bold(), printable(&rule.message));
        let mut text = title.trim_end().to_owned() + "\n";
        for (verb, ids) in [("needs", &rule.required), ("forbids", &rule.forbidden)] {
            for &index in ids.iter().filter_map(|id| by_id.get(id)).flatten() {
                text += &format!("  {verb} {}\n", patterns[index].1);
                let steps = explanation.patterns[index].steps.iter();
                text.extend(steps.map(|step| format!("    {step}\n")));
                if rule_ids[index].is_empty() {
                    rule_ids[index].clone_from(&id);
                }
            }
        }
        if !rule.unevaluated.is_empty() {
            text += &format!("  not evaluated: {}\n", printable(rule.unevaluated.join(", ")));
        }
        terminal::print(&(text + "\n"));
    }
    rule_ids
}

fn show(pattern: &Pattern<'_>) -> String {
    let text = printable(&pattern.text);
    let letters = [(Flags::CASELESS, 'i'), (Flags::DOTALL, 's'), (Flags::MULTILINE, 'm')];
    let set = letters.iter().filter(|(flag, _)| pattern.flags.contains(*flag));
    let flags: String = set.map(|(_, letter)| letter).collect();
    if pattern.literal { format!("\"{text}\"{flags}") } else { format!("/{text}/{flags}") }
}

fn totals(explanation: &Explanation, features: &[Features]) -> String {
    let share = |has: fn(&Features) -> bool| {
        let count = features.iter().filter(|features| has(features)).count();
        format!("{count} ({:.0}%)", 100.0 * count as f64 / features.len().max(1) as f64)
    };
    let mut rows = vec![
        ("patterns", features.len().to_string()),
        ("with closures", share(|features| features.closure)),
        ("with bounded repeats", share(|features| features.bounded_repeat)),
        ("with classes", share(|features| features.class)),
    ];
    let totals = &explanation.totals;
    let counts = [
        ("keywords", totals.keywords),
        ("keyword bytes", totals.keyword_bytes),
        ("graph states", explanation.graph_states),
        ("graph states with actions", explanation.graph_action_states),
        ("status bits", totals.status_bits),
        ("masked status bits", totals.masked_status_bits),
        ("locations", totals.locations),
        ("masked locations", totals.masked_locations),
        ("counters", totals.counters),
        ("masked counters", totals.masked_counters),
        ("chain tails", totals.chain_tails),
        ("DFA tails", totals.dfa_tails),
        ("NFA tails", totals.nfa_tails),
        ("tail states", totals.tail_states),
        ("patterns to confirm", totals.confirmed),
        ("database bytes", explanation.database_bytes),
        ("bytes of a stream", explanation.stream_bytes),
    ];
    rows.extend(counts.map(|(name, count)| (name, count.to_string())));
    rows.push(("can skip while idle", if explanation.can_skip { "yes" } else { "no" }.into()));
    terminal::table(&rows)
}
