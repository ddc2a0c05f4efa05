//! Builds the keyword graph: an Aho-Corasick automaton, written out as a table. See `image::graph`.
//!
//! It spells a *stretch* of each keyword: all of it where that fits, or else its rarest part. A class
//! in the stretch gives a path for each column that it takes in. Where the table would be too large
//! the stretches are made shorter, and more is left to the comparison that follows.

use std::ops::Range;

use crate::byteset::ByteSet;
use crate::compile::cost::prior::{Prior, rarity};
use crate::compile::cost::thresholds::{GRAPH_DEPTHS, MOST_PATHS, MOST_PATHS_IN_ALL};
use crate::compile::emit::pool::{Pool, columns};
use crate::compile::split::plan::{Plan, PlanKeyword};
use crate::image::grams::{MOST_INSET, Owner};
use crate::image::{
    self, Action, GRAPH_DEPTH, GraphOutput, KeywordForm, KeywordId, OutputId, ReportId, Target,
};

/// A state, as it is while the graph is built. State 0 is the root.
#[derive(Clone, Debug)]
pub struct Vertex {
    pub parent: u16,
    pub column: u8,
    /// The state of the longest proper suffix of its path that is a path too.
    pub fallback: u16,
    /// Its first output, or `NONE`.
    pub output: OutputId,
}

#[derive(Debug, Default)]
pub struct KeywordGraph {
    pub columns: Vec<ByteSet>,
    pub vertices: Vec<Vertex>,
    pub outputs: Vec<GraphOutput>,
    moves: Vec<u16>,
    /// The states, breadth first.
    order: Vec<u16>,
    depth: usize,
}

/// How the keywords' classes become columns.
struct Alphabet<'a> {
    plan: &'a Plan,
    columns: Vec<ByteSet>,
    map: [u8; 256],
}

impl<'a> Alphabet<'a> {
    fn new(plan: &'a Plan, members: &[KeywordId]) -> Self {
        let (mut bytes, mut sets, mut folds) = (ByteSet::EMPTY, Vec::new(), false);
        for keyword in members.iter().map(|&number| &plan.keywords[number]) {
            folds |= keyword.form == KeywordForm::CASELESS;
            keyword
                .bytes(&plan.pool.text)
                .into_iter()
                .flatten()
                .for_each(|&byte| bytes.insert(byte));
            sets.extend(keyword.classes.iter().copied());
        }
        // One caseless letter would double a keyword's paths, so then no column tells the cases apart.
        folds |= sets.iter().any(|set| {
            set.len() == 2 && *set == ByteSet::of_literal(set.iter().next().unwrap_or(0), true)
        });
        sets.extend(bytes.iter().map(ByteSet::one));
        let columns =
            columns(sets.into_iter().map(|set| if folds { set.with_both_cases() } else { set }));
        let mut map = [0; 256];
        for (number, column) in columns.iter().enumerate() {
            column.iter().for_each(|byte| map[usize::from(byte)] = number as u8);
        }
        Self { plan, columns, map }
    }

    /// The numbers of the columns that have any byte of `set`.
    fn of(&self, set: ByteSet) -> ByteSet {
        set.iter().map(|byte| self.map[usize::from(byte)]).collect()
    }

    /// The rarest stretch of at most `depth` classes that has at most `paths`; or its one rarest class.
    fn stretch(
        &self,
        keyword: &PlanKeyword,
        depth: usize,
        paths: usize,
        prior: &Prior,
    ) -> Range<usize> {
        if keyword.classes.is_empty() && keyword.len() <= depth {
            return 0..keyword.len();
        }
        let measure = |at: usize| {
            let set = keyword.class(&self.plan.pool.text, at);
            (self.of(set).len(), rarity(prior.class(&set)))
        };
        let classes: Vec<(usize, i32)> =
            (0..keyword.len().min(MOST_INSET - 2)).map(measure).collect();
        let from = |first: usize| {
            let (mut end, mut count, mut worth) = (first + 1, classes[first].0, classes[first].1);
            while end < classes.len().min(first + depth) && count * classes[end].0 <= paths {
                (end, count, worth) = (end + 1, count * classes[end].0, worth + classes[end].1);
            }
            (worth, first..end)
        };
        (0..classes.len())
            .rev()
            .map(from)
            .max_by_key(|stretch| stretch.0)
            .map_or(0..0, |stretch| stretch.1)
    }

    /// Whether reaching the end of a stretch's path proves that the keyword is there.
    fn proves(&self, keyword: &PlanKeyword, stretch: &Range<usize>) -> bool {
        let is_whole_columns = |at: usize| {
            let set = keyword.class(&self.plan.pool.text, at);
            self.of(set).iter().all(|column| self.columns[usize::from(column)].is_subset(&set))
        };
        *stretch == (0..keyword.len())
            && keyword.len() <= self.plan.history
            && !keyword.anchored
            && keyword.sides.is_none()
            && stretch.clone().all(is_whole_columns)
    }
}

/// How many paths each keyword with classes may have.
fn paths_for_each(plan: &Plan, members: &[KeywordId]) -> usize {
    let with_classes = members.iter().filter(|&&number| !plan.keywords[number].classes.is_empty());
    (MOST_PATHS_IN_ALL / with_classes.count().max(1)).clamp(1, MOST_PATHS)
}

impl KeywordGraph {
    /// The most memory that [`new`](Self::new) and [`write`](Self::write) take.
    pub fn most_bytes(plan: &Plan, members: &[KeywordId], table_bytes: usize) -> usize {
        let paths = |number: &KeywordId| {
            if plan.keywords[*number].classes.is_empty() { 1 } else { 256 }
        };
        let paths: usize = members.iter().map(paths).sum();
        let states = (paths * GRAPH_DEPTH).min(1 << 16);
        6 * table_bytes.min(512 * states) + 64 * (paths + states)
    }

    /// The deepest graph of these keywords whose table has at most `bytes`, unless that would spell
    /// fewer than `least_depth` of each. With a least depth of 1 there always is one.
    pub fn new(
        plan: &Plan,
        members: &[KeywordId],
        prior: &Prior,
        least_depth: usize,
        bytes: usize,
    ) -> Option<Self> {
        let alphabet = Alphabet::new(plan, members);
        let states = (bytes / 2 / alphabet.columns.len()).clamp(257, 1 << 16);
        let depths = GRAPH_DEPTHS.into_iter().filter(|&depth| depth >= least_depth);
        depths.into_iter().find_map(|depth| {
            let mut graph = Self { columns: alphabet.columns.clone(), ..Self::default() };
            let ends = graph.spell(&alphabet, members, prior, depth, states)?;
            graph.link(ends);
            Some(graph)
        })
    }

    fn add_vertex(&mut self, parent: u16, column: u8) {
        self.vertices.push(Vertex { parent, column, fallback: 0, output: OutputId::NONE });
        self.moves.resize(self.moves.len() + self.columns.len(), 0);
    }

    /// Makes the tree of all paths, unless it has more than `most` states. Returns where each ends.
    fn spell(
        &mut self,
        alphabet: &Alphabet<'_>,
        members: &[KeywordId],
        prior: &Prior,
        depth: usize,
        most: usize,
    ) -> Option<Vec<(u16, GraphOutput)>> {
        let (plan, width) = (alphabet.plan, self.columns.len());
        let paths = paths_for_each(plan, members);
        let (mut ends, mut reached) = (Vec::new(), Vec::new());
        self.add_vertex(0, 0);
        for &number in members {
            let keyword = &plan.keywords[number];
            let stretch = alphabet.stretch(keyword, depth, paths, prior);
            reached.clear();
            reached.push(0);
            for at in stretch.clone() {
                let (columns, before) =
                    (alphabet.of(keyword.class(&plan.pool.text, at)), reached.len());
                for (i, column) in
                    (0..before).flat_map(|i| columns.iter().map(move |column| (i, column)))
                {
                    let cell = usize::from(reached[i]) * width + usize::from(column);
                    if self.moves[cell] == 0 {
                        (self.vertices.len() < most).then_some(())?;
                        self.moves[cell] = self.vertices.len() as u16;
                        self.add_vertex(reached[i], column);
                    }
                    reached.push(self.moves[cell]);
                }
                reached.drain(..before);
            }
            // The true action is filled in once the keywords have theirs.
            let action = if alphabet.proves(keyword, &stretch) {
                Action::new(Target::Report(ReportId(0)))
            } else {
                Action::UNKNOWN
            };
            let output = GraphOutput {
                owner: Owner::new(number, stretch.end + 2),
                action,
                next: OutputId::NONE,
            };
            ends.extend(reached.iter().map(|&state| (state, output)));
            self.depth = self.depth.max(stretch.len());
        }
        Some(ends)
    }

    /// Fills in the moves that the tree lacks, and the outputs. It goes breadth first, so that a
    /// state's fallback is complete before it is needed.
    fn link(&mut self, mut ends: Vec<(u16, GraphOutput)>) {
        let width = self.columns.len();
        ends.sort_by_key(|end| end.0);
        self.order.push(0);
        let mut done = 0;
        while let Some(&state) = self.order.get(done) {
            let (number, fallback) =
                (usize::from(state), usize::from(self.vertices[usize::from(state)].fallback));
            let mut first =
                if state == 0 { OutputId::NONE } else { self.vertices[fallback].output };
            for (_, output) in ends[ends.partition_point(|end| end.0 < state)..]
                .iter()
                .take_while(|end| end.0 == state)
            {
                self.outputs.push(GraphOutput { next: first, ..*output });
                first = OutputId::new(self.outputs.len() - 1);
            }
            self.vertices[number].output = first;
            for column in 0..width {
                let otherwise = if state == 0 { 0 } else { self.moves[fallback * width + column] };
                match self.moves[number * width + column] {
                    0 => self.moves[number * width + column] = otherwise,
                    child => {
                        self.vertices[usize::from(child)].fallback = otherwise;
                        self.order.push(child);
                    }
                }
            }
            done += 1;
        }
    }

    /// How many states have outputs.
    pub fn acting(&self) -> usize {
        self.vertices.iter().filter(|vertex| vertex.output.is_some()).count()
    }

    /// Numbers the states so that the shallow ones, where a walk mostly is, lie together, and those
    /// with outputs come last.
    pub fn write(&self, pool: &mut Pool) -> image::Graph {
        let (mut order, mut numbers) = (self.order.clone(), vec![0; self.vertices.len()]);
        let output = |state: &u16| self.vertices[usize::from(*state)].output;
        order.sort_by_key(|state| output(state).is_some());
        order
            .iter()
            .zip(0..=u16::MAX)
            .for_each(|(&state, number)| numbers[usize::from(state)] = number);
        let (tables, width) = (&mut pool.tables, self.columns.len());
        for &state in &order {
            let row = &self.moves[usize::from(state) * width..][..width];
            tables.graph_moves.extend(row.iter().map(|&next| numbers[usize::from(next)]));
        }
        tables.graph_firsts.extend(order.iter().map(output).filter(|&first| first.is_some()));
        tables.graph_outputs.clone_from(&self.outputs);
        image::Graph {
            columns: width as u32,
            first_acting: (order.len() - tables.graph_firsts.len()) as u32,
            depth: self.depth.max(1) as u32,
            map: pool.column_map(&self.columns),
        }
    }
}
