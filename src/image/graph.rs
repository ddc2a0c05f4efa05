//! The keyword graph: an Aho-Corasick automaton, written out as a table, whose states carry the
//! actions of the keywords that end there.
//!
//! It spells no more than [`Graph::depth`] bytes of any keyword, so its state depends on no more of
//! the input than that. A stream therefore need not store it, and a window can be cut into lanes
//! that are walked side by side.

use bytemuck::{Pod, Zeroable};

use super::Action;
use super::grams::Owner;
use super::ids::id;

id! {
    pub OutputId for GraphOutput;
}

/// The most bytes of a keyword that the graph spells.
pub const GRAPH_DEPTH: usize = 16;

/// State 0 is the root. `graph_moves` has a row for each state, with the next state for each column.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Graph {
    /// 0 where there is no graph.
    pub columns: u32,
    /// The map from bytes to columns, in `tables`.
    pub map: u32,
    /// The states from this one on have outputs. `graph_firsts` has the first of each.
    pub first_acting: u32,
    pub depth: u32,
}

/// A keyword that lies, or may lie, where the walk has reached some state.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct GraphOutput {
    /// Its place is where the walk has got to.
    pub owner: Owner,
    /// The keyword's action, if the graph has spelled all of it. Otherwise [`Action::UNKNOWN`], and
    /// the keyword has to be compared.
    pub action: Action,
    /// The state's next output, which comes earlier in the section; or `NONE`.
    pub next: OutputId,
}
