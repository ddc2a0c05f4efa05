//! Draws the keyword graph, with the actions that its states carry.

use std::fmt::Write;

use crate::compile::PatternEntry;
use crate::compile::keywords::graph::KeywordGraph;
use crate::compile::registers::{Register, register};
use crate::compile::split::plan::{Plan, PlanKind, PlanNodeId, Producer};

/// For each keyword, what is done where it ends. Registers and tails are named by number.
pub fn actions(plan: &Plan, entries: &[PatternEntry]) -> Vec<String> {
    let mut actions = vec![Vec::new(); plan.keywords.len()];
    let mut note = |producer: Producer, action: &str| {
        if let Producer::Keyword(keyword) = producer {
            actions[keyword.index()].push(action.to_owned());
        }
    };
    for (number, node) in plan.nodes.iter().enumerate() {
        let action = match (node.kind, node.inputs.first()) {
            (PlanKind::Gap { min, max, joined, .. }, _) => match register(min, max, joined) {
                Register::StatusBit => format!("set r{number}"),
                Register::Location => format!("push r{number}"),
                Register::Counter => format!("count r{number}"),
            },
            (PlanKind::Join { .. }, Some(&input @ Producer::Node(PlanNodeId(asked))))
                if plan.is_head(input) =>
            {
                format!("ask t{asked}")
            }
            (PlanKind::Join { .. }, Some(Producer::Node(PlanNodeId(tested)))) => {
                format!("test r{tested}")
            }
            _ => format!("wake t{number}"),
        };
        node.producers().for_each(|producer| note(producer, &action));
    }
    for (index, entry) in entries.iter().enumerate() {
        entry.ends.as_slice().iter().for_each(|&end| note(end, &format!("report pattern {index}")));
    }
    actions.into_iter().map(|actions| actions.join(", ")).collect()
}

/// In Graphviz's DOT, with a label for each keyword. A fallback is dashed, and left out if it is the root.
pub fn draw(graph: &KeywordGraph, labels: &[String]) -> String {
    let quoted = |text: &str| text.replace('&', "&amp;").replace('\\', r"\\").replace('"', "\\\"");
    let mut dot = String::from(
        "digraph keywords {\n  rankdir=LR;\n  node [shape=circle, label=\"\", width=0.2];\n",
    );
    dot += "  0 [shape=doublecircle];\n";
    for (state, vertex) in graph.vertices.iter().enumerate().skip(1) {
        let column = quoted(&graph.columns[usize::from(vertex.column)].to_string());
        let _ = writeln!(dot, "  {} -> {state} [label=\"{column}\"];", vertex.parent);
        if vertex.fallback != 0 {
            let _ = writeln!(
                dot,
                "  {state} -> {} [style=dashed, color=gray, constraint=false];",
                vertex.fallback
            );
        }
        let first = graph.outputs.get(vertex.output.index());
        let outputs = std::iter::successors(first, |output| graph.outputs.get(output.next.index()));
        let lines: Vec<String> =
            outputs.map(|output| quoted(&labels[output.owner.keyword().index()])).collect();
        if !lines.is_empty() {
            let _ = writeln!(dot, "  {state} [shape=box, label=\"{}\"];", lines.join("\\n"));
        }
    }
    dot + "}\n"
}
