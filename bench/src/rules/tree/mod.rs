//! A rule's structure, from which the kit makes statistics, examples, automata and peers' rules.
//!
//! libmfa's syntax tree is private, and regex-syntax reads another dialect, without lookaround or
//! back-references. So `reader` reads only how a rule is put together: its groups, branches and
//! repeats. Whether the rule is valid, and what each class or escape in it matches (`atom`), is
//! asked of libmfa.

mod atom;
mod reader;

use super::{Bytes, Rule, expression};
use anyhow::{Result, anyhow};
use libmfa::{Compiler, Flags, Mode, Pattern};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Tree {
    /// One byte of the set.
    Byte(Bytes),
    /// Never of one part, and no part is a sequence. With none, the empty string.
    Sequence(Vec<Tree>),
    Choice(Vec<Tree>),
    Repeat {
        body: Box<Tree>,
        min: u32,
        max: Option<u32>,
    },
    Assertion(Assertion),
    /// A capture group, in a rule that has a back-reference. In other rules groups leave no trace.
    Group {
        number: usize,
        body: Box<Tree>,
    },
    /// A back-reference to the group with this number.
    Reference(usize),
    /// Matches some of what its body does: an atomic group, a conditional or a call of a group.
    Superset(Box<Tree>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Assertion {
    /// `\A`.
    Start,
    /// `(?m)^` with a byte still to match, so that it is not at the end of the data.
    LineStart,
    /// `\z`.
    End,
    /// `\Z`.
    LastLineEnd,
    /// `(?m)$`.
    LineEnd,
    /// `\b` of ASCII words.
    WordEdge,
    /// `\B` of ASCII words.
    NoWordEdge,
    /// Lookaround, and any other that no user of the tree can spell.
    Other,
}

impl Tree {
    /// `(?s).*`.
    pub fn anything() -> Self {
        Self::Repeat { body: Box::new(Self::Byte(Bytes::ALL)), min: 0, max: None }
    }

    /// The parts of a sequence, or else the tree as the only part.
    pub fn parts(&self) -> &[Self] {
        match self {
            Self::Sequence(parts) => parts,
            other => std::slice::from_ref(other),
        }
    }

    fn sequence(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut flat = Vec::new();
        for part in parts {
            match part {
                Self::Sequence(inner) => flat.extend(inner),
                other => flat.push(other),
            }
        }
        if flat.len() == 1 { flat.remove(0) } else { Self::Sequence(flat) }
    }

    fn choice(mut branches: Vec<Self>) -> Self {
        if branches.len() == 1 { branches.remove(0) } else { Self::Choice(branches) }
    }

    /// Whether every match is known to take a byte.
    fn takes_a_byte(&self) -> bool {
        match self {
            Self::Byte(_) => true,
            Self::Sequence(parts) => parts.iter().any(Self::takes_a_byte),
            Self::Choice(branches) => branches.iter().all(Self::takes_a_byte),
            Self::Repeat { body, min, .. } => *min > 0 && body.takes_a_byte(),
            Self::Group { body, .. } | Self::Superset(body) => body.takes_a_byte(),
            Self::Assertion(_) | Self::Reference(_) => false,
        }
    }
}

/// The rule's tree; `None` for a combination, which is a formula over other rules.
pub fn tree(rule: &Rule) -> Result<Option<Tree>> {
    if rule.flags.contains(Flags::COMBINATION) {
        return Ok(None);
    }
    let text = expression(rule);
    let pattern = Pattern::new(rule.id, &text).with_flags(rule.flags | Flags::ALLOWEMPTY);
    let validity = Compiler::new(Mode::Block).inspect(&pattern);
    validity.map_err(|error| anyhow!("rule {}: {}", rule.id, error.message))?;
    Ok(Some(reader::read(&text, rule.flags)))
}
