//! What the compiler knows of each pattern, from intake to the writing of its report.

use super::intake::Prepared;
use super::intake::formula::Term;
use super::split::plan::Producer;
use crate::image::confirm::ProgramId;

/// What intake has made of a pattern.
pub enum Shape {
    /// One keyword, whose bytes are at `text` in the sources.
    Plain {
        text: usize,
        len: usize,
    },
    /// The few plain keywords that [`spellings`](super::intake::spellings) gives.
    Word,
    Formula(Vec<Term>),
    Tree(Box<Prepared>),
}

/// The producers that report a pattern. A plain one has one, which takes no allocation.
pub enum Ends {
    One(Producer),
    Many(Vec<Producer>),
}

impl Ends {
    pub fn as_slice(&self) -> &[Producer] {
        match self {
            Self::One(one) => std::slice::from_ref(one),
            Self::Many(many) => many,
        }
    }

    pub fn len(&self) -> usize {
        self.as_slice().len()
    }
}

/// What has become of one pattern.
pub struct PatternEntry {
    pub shape: Shape,
    pub ends: Ends,
    /// `NONE` if it needs no confirming.
    pub confirm: ProgramId,
}

impl PatternEntry {
    pub fn of_tree(prepared: Prepared) -> Self {
        Self {
            shape: Shape::Tree(Box::new(prepared)),
            ends: Ends::Many(Vec::new()),
            confirm: ProgramId::NONE,
        }
    }

    pub fn prepared(&self) -> Option<&Prepared> {
        if let Shape::Tree(prepared) = &self.shape { Some(prepared) } else { None }
    }
}
