//! The keyword graph: an Aho-Corasick automaton over the keywords that the q-gram filter serves.
//!
//! It spells out, ignoring case, the run of fixed bytes around each keyword's grams, up to
//! [`GRAPH_DEPTH`]. That keeps it small and its memory short, and it is always a tree: what would
//! make it grow (classes, the rest of a long keyword) is left to the comparison that follows.

use std::fmt::Write;
use std::ops::Range;

use super::grams::Pick;
use crate::byteset::ByteSet;
use crate::compile::emit::pool::Pool;
use crate::compile::split::plan::{Keyword, Plan};
use crate::compile::split::strings::literal_byte;
use crate::image::grams::{Owner, SPAN};
use crate::image::{Cell, GRAPH_DEPTH, NONE, Output};

/// How many bases are tried for a state before it goes at the end.
const TRIES: usize = 24;

#[derive(Debug, Default)]
pub struct Graph {
    cells: Vec<Cell>,
    outputs: Vec<Output>,
    /// The byte of each label, from label 2. Label 1 is any other byte.
    bytes: Vec<u8>,
    /// Each state's cell and its parent's, breadth first.
    states: Vec<(u32, u32)>,
}

/// A keyword's path, as labels followed by zeros.
struct Path {
    labels: [u8; 16],
    keyword: u32,
    read: u32,
}

/// The keyword's longest run of fixed bytes, as near its gram as can be.
fn run(keyword: &Keyword, gram: usize) -> Range<usize> {
    let mut fixed = 0..keyword.len();
    if !keyword.classes.is_empty() {
        let (mut start, mut best) = (0, (0, false));
        for run in keyword.classes.split(|set| literal_byte(set).is_none()) {
            let here = start..start + run.len();
            let worth = (run.len().min(GRAPH_DEPTH / 2), here.contains(&gram));
            start = here.end + 1;
            if worth > best {
                (fixed, best) = (here, worth);
            }
        }
    }
    let len = fixed.len().min(GRAPH_DEPTH);
    let start = gram.saturating_sub(2).clamp(fixed.start, fixed.end - len);
    start..start + len
}

/// Cuts each of the sorted paths short where it has parted from all others and is long enough.
fn shorten(paths: &mut [Path], labels: usize) {
    // With few labels, a path has to be longer before it is unlikely to be met by chance.
    let is_unlikely = |&depth: &usize| labels.saturating_pow(depth as u32) >= 256 * paths.len();
    let least = (SPAN..GRAPH_DEPTH).find(is_unlikely).unwrap_or(GRAPH_DEPTH);
    let shared = |a: &Path, b: &Path| {
        (u128::from_be_bytes(a.labels) ^ u128::from_be_bytes(b.labels)).leading_zeros() as usize / 8
    };
    let mut with_previous = 0;
    for i in 0..paths.len() {
        let with_next = paths.get(i + 1).map_or(0, |next| shared(&paths[i], next));
        let keep = (with_previous.max(with_next) + 1).clamp(least, GRAPH_DEPTH);
        let dropped = &mut paths[i].labels[keep..];
        let count = dropped.iter().filter(|&&label| label != 0).count();
        dropped.fill(0);
        paths[i].read -= count as u32;
        with_previous = with_next;
    }
}

/// Finds bases for states, packing their transitions closely.
#[derive(Default)]
struct Packer {
    /// Bit 0: the cell is taken. Bit 1: some state has this base.
    taken: Vec<u8>,
    /// No cell before this is worth trying.
    floor: usize,
    /// Every cell from here on is free.
    top: usize,
}

impl Packer {
    /// `labels` rise.
    fn place(&mut self, labels: &[u8]) -> usize {
        let first = labels.first().map_or(0, |&label| usize::from(label));
        if self.taken.len() < self.top + 1024 {
            self.taken.resize(2 * self.top + 1024, 0);
        }
        while self.taken[self.floor] & 1 != 0 || self.floor + 300 < self.top {
            self.floor += 1;
        }
        let fits = |base: &usize| {
            self.taken[*base] & 2 == 0
                && labels.iter().all(|&label| self.taken[base + usize::from(label)] & 1 == 0)
        };
        let near =
            (self.floor.max(first + 1)..).filter(|&cell| self.taken[cell] & 1 == 0).take(TRIES);
        let base =
            near.chain(self.top.max(first + 1)..).map(|cell| cell - first).find(fits).unwrap_or(0);
        self.taken[base] |= 2;
        for &label in labels {
            self.taken[base + usize::from(label)] |= 1;
            self.top = self.top.max(base + usize::from(label) + 1);
        }
        base
    }
}

impl Graph {
    pub fn new(plan: &Plan, picks: &[Pick]) -> Self {
        let mut used = ByteSet::EMPTY;
        let mut paths: Vec<Path> = Vec::with_capacity(picks.len());
        for pick in picks {
            let keyword = &plan.keywords[pick.keyword as usize];
            let run = run(keyword, pick.gram);
            let mut labels = [0; 16];
            labels[15] = run.len() as u8;
            for (label, at) in labels.iter_mut().zip(run.clone()) {
                let plain = keyword.bytes(&plan.pool.text).map(|bytes| bytes[at]);
                *label = plain
                    .or_else(|| keyword.classes[at].iter().next())
                    .unwrap_or(0)
                    .to_ascii_lowercase();
                used.insert(*label);
            }
            paths.push(Path { labels, keyword: pick.keyword, read: run.end as u32 });
        }
        let mut graph = Self { bytes: used.iter().collect(), ..Self::default() };
        let map = graph.labels();
        for Path { labels, .. } in &mut paths {
            let len = usize::from(std::mem::take(&mut labels[15]));
            labels[..len].iter_mut().for_each(|byte| *byte = map[usize::from(*byte)]);
        }
        paths.sort_unstable_by_key(|path| (u128::from_be_bytes(path.labels), path.keyword));
        shorten(&mut paths, graph.bytes.len());
        graph.build(&paths);
        graph
    }

    fn labels(&self) -> [u8; 256] {
        let mut map = [1; 256];
        for (&byte, label) in self.bytes.iter().zip(2..) {
            (map[usize::from(byte)], map[usize::from(byte.to_ascii_uppercase())]) = (label, label);
        }
        map
    }

    /// The state that a walk reaches from `cell` by `label`.
    fn follow(&self, mut cell: usize, label: u8) -> usize {
        loop {
            let next = self.cells[cell].base() + usize::from(label);
            if self.cells[next].label() == label {
                return next;
            }
            if cell == 0 {
                return 0;
            }
            cell = self.cells[cell].default();
        }
    }

    fn first_output(&self, cell: usize) -> u32 {
        let state = self.cells[cell];
        if state.has_outputs() { self.cells[state.base()].base() as u32 } else { NONE }
    }

    /// Goes breadth first, so that a state's default transition is complete before it is needed.
    /// Each state stands for the run of sorted paths that pass through it.
    fn build(&mut self, paths: &[Path]) {
        let mut packer = Packer { taken: vec![1], floor: 0, top: 1 };
        self.cells.push(Cell::VACANT);
        self.states.push((0, 0));
        let mut level = vec![(0, Cell::VACANT.label(), 0..paths.len())];
        let (mut labels, mut deeper) = (Vec::new(), Vec::new());
        let mut state = 0;
        for depth in 0..=GRAPH_DEPTH {
            for (cell, label, through) in level.drain(..) {
                let parent = self.states[state].1 as usize;
                state += 1;
                let default =
                    if depth <= 1 { 0 } else { self.follow(self.cells[parent].default(), label) };
                let mut output = self.first_output(default);
                let (children, mut at) = (deeper.len(), through.start);
                labels.clear();
                labels.push(0);
                for run in paths[through].chunk_by(|a, b| a.labels[depth] == b.labels[depth]) {
                    match run[0].labels[depth] {
                        0 => run.iter().for_each(|&Path { keyword, read, .. }| {
                            let next = std::mem::replace(&mut output, self.outputs.len() as u32);
                            self.outputs.push(Output {
                                owner: Owner::new(keyword, read as usize + 2),
                                next,
                            });
                        }),
                        label => {
                            labels.push(label);
                            deeper.push((0, label, at..at + run.len()));
                        }
                    }
                    at += run.len();
                }
                let base = packer.place(&labels[usize::from(output == NONE)..]);
                if self.cells.len() < packer.top + 256 {
                    self.cells.resize(packer.top + 256, Cell::VACANT);
                }
                self.cells[cell] = Cell::new(label, base, default, output != NONE);
                if output != NONE {
                    self.cells[base] = Cell::new(0, output as usize, 0, false);
                }
                for (child, label, _) in &mut deeper[children..] {
                    *child = base + usize::from(*label);
                    self.cells[*child] = Cell::new(*label, 0, 0, false);
                    self.states.push((*child as u32, cell as u32));
                }
            }
            std::mem::swap(&mut level, &mut deeper);
        }
    }

    /// Returns where its map of labels went.
    pub fn write(&self, pool: &mut Pool) -> u32 {
        pool.tables.graph.clone_from(&self.cells);
        pool.tables.graph_outputs.clone_from(&self.outputs);
        pool.byte_map(self.labels())
    }

    /// How many states it has, and how many of them have outputs.
    pub fn counts(&self) -> (usize, usize) {
        (
            self.states.len(),
            self.states.iter().filter(|state| self.cells[state.0 as usize].has_outputs()).count(),
        )
    }

    /// In Graphviz's DOT. Default transitions are dashed, and left out where they lead to the root.
    pub fn dot(&self, name: impl Fn(u32) -> String) -> String {
        let quoted =
            |text: String| text.replace('&', "&amp;").replace('\\', r"\\").replace('"', "\\\"");
        let mut dot = String::from(
            "digraph keywords {\n  rankdir=LR;\n  node [shape=circle, label=\"\", width=0.2];\n",
        );
        dot += "  0 [shape=doublecircle];\n";
        for &(cell, parent) in self.states.iter().skip(1) {
            let state = self.cells[cell as usize];
            let byte = ByteSet::one(self.bytes[usize::from(state.label()) - 2]);
            let _ = writeln!(dot, "  {parent} -> {cell} [label=\"{}\"];", quoted(byte.to_string()));
            if state.default() != 0 {
                let _ = writeln!(
                    dot,
                    "  {cell} -> {} [style=dashed, color=gray, constraint=false];",
                    state.default()
                );
            }
            let first = self.outputs.get(self.first_output(cell as usize) as usize);
            let outputs =
                std::iter::successors(first, |output| self.outputs.get(output.next as usize));
            let names: Vec<String> =
                outputs.map(|output| quoted(name(output.owner.keyword()))).collect();
            if !names.is_empty() {
                let _ = writeln!(dot, "  {cell} [shape=box, label=\"{}\"];", names.join("\\n"));
            }
        }
        dot + "}\n"
    }

    /// The graph of every keyword that has a fixed byte, whichever filter serves it.
    pub fn of_all(plan: &Plan) -> Self {
        let spelled = |keyword: &Keyword| {
            keyword.classes.is_empty()
                || keyword.classes.iter().any(|set| literal_byte(set).is_some())
        };
        let all = (0..).zip(&plan.keywords).filter(|(_, keyword)| spelled(keyword));
        Self::new(plan, &all.map(|(keyword, _)| Pick { keyword, gram: 0 }).collect::<Vec<_>>())
    }
}
