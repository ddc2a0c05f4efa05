//! A generated pattern. It prints itself as PCRE2 syntax, so no test depends on the parser's tree.

use std::fmt;

#[derive(Clone, Debug, PartialEq)]
pub enum Tree {
    Bytes(Vec<u8>),
    Class {
        listed: Vec<u8>,
        negated: bool,
    },
    /// `.`, or the letter of `\d`, `\s`, `\w` or their complements.
    Named(char),
    /// `^`, `$`, `\A`, `\z`, `\Z`, `\b` or `\B`.
    Anchor(&'static str),
    Sequence(Vec<Tree>),
    Either(Vec<Tree>),
    /// `suffix` is empty, `?` or `+`.
    Repeat {
        body: Box<Tree>,
        min: usize,
        max: Option<usize>,
        suffix: &'static str,
    },
    /// A group and the text that opens it, such as `(?i:` or `(?<=`.
    Group(&'static str, Box<Tree>),
    /// A conditional group; the test is a `Text` or a `Group` that prints its own brackets.
    Conditional(Box<[Tree; 3]>),
    /// One item that only PCRE2 can judge, and some characters that it might match.
    Text(&'static str, &'static str),
    /// A back-reference.
    Again(&'static str),
}

impl Tree {
    pub const EMPTY: Self = Self::Sequence(Vec::new());

    pub fn repeat(self, min: usize, max: Option<usize>) -> Self {
        Self::Repeat { body: Box::new(self), min, max, suffix: "" }
    }

    pub fn group(self, opening: &'static str) -> Self {
        Self::Group(opening, Box::new(self))
    }

    pub fn children(&self) -> &[Self] {
        match self {
            Self::Sequence(parts) | Self::Either(parts) => parts,
            Self::Repeat { body, .. } | Self::Group(_, body) => std::slice::from_ref(body),
            Self::Conditional(parts) => &parts[..],
            _ => &[],
        }
    }

    fn children_mut(&mut self) -> &mut [Self] {
        match self {
            Self::Sequence(parts) | Self::Either(parts) => parts,
            Self::Repeat { body, .. } | Self::Group(_, body) => std::slice::from_mut(body),
            Self::Conditional(parts) => &mut parts[..],
            _ => &mut [],
        }
    }

    pub fn any(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.children().iter().any(|child| child.any(test))
    }

    /// No match is shorter than this.
    pub fn shortest(&self) -> usize {
        match self {
            Self::Bytes(bytes) => bytes.len(),
            Self::Class { .. } | Self::Named(_) => 1,
            Self::Sequence(parts) => parts.iter().map(Self::shortest).sum(),
            Self::Either(branches) => branches.iter().map(Self::shortest).min().unwrap_or(0),
            Self::Repeat { body, min, .. } => body.shortest() * min,
            Self::Group(opening, body) if !opening.contains(['=', '!', '*']) => body.shortest(),
            _ => 0,
        }
    }

    /// How many bytes past its end a match may need to see; `None` if there is no telling.
    pub fn lookahead(&self) -> Option<usize> {
        let own = match self {
            Self::Anchor(r"\A") => 0,
            Self::Anchor("$" | r"\Z") => 2,
            Self::Anchor(_) => 1,
            Self::Repeat { suffix: "+", .. } | Self::Text(..) | Self::Conditional(_) => {
                return None;
            }
            Self::Group(opening, _) if opening.contains(['=', '!', '*', '>']) => return None,
            _ => 0,
        };
        self.children().iter().try_fold(own, |most, child| Some(child.lookahead()?.max(most)))
    }

    /// Trees that are a little simpler than this one, the boldest changes first.
    pub fn simpler(&self) -> Vec<Self> {
        let mut found = self.children().to_vec();
        match self {
            Self::Bytes(bytes) if bytes.len() > 1 => {
                found.extend(without_a_piece(bytes).take(40).map(Self::Bytes));
            }
            Self::Class { listed, negated } if listed.len() > 1 => {
                let class = |listed| Self::Class { listed, negated: *negated };
                found.extend(without_a_piece(listed).take(20).map(class));
            }
            Self::Class { listed, negated: false } => found.push(Self::Bytes(listed.clone())),
            Self::Sequence(parts) if !parts.is_empty() => {
                found.extend(without_a_piece(parts).map(Self::Sequence));
            }
            Self::Either(branches) if branches.len() > 2 => {
                found.extend(without_a_piece(branches).map(Self::Either));
            }
            Self::Repeat { body, min, max, suffix } => {
                let less = |count: usize| [count / 2, count.saturating_sub(1)];
                let lower = less(*min).map(|m| (m, max.map(|max| max - (min - m))));
                let narrower =
                    less(max.map_or(0, |max| max - min)).map(|span| (*min, Some(min + span)));
                let counts = lower.into_iter().chain(narrower).filter(|new| *new != (*min, *max));
                found.extend(counts.map(|(min, max)| Self::Repeat {
                    body: body.clone(),
                    min,
                    max,
                    suffix,
                }));
            }
            _ => {}
        }
        for (index, child) in self.children().iter().enumerate() {
            found.extend(child.simpler().into_iter().map(|simpler| {
                let mut tree = self.clone();
                tree.children_mut()[index] = simpler;
                tree
            }));
        }
        found
    }

    /// Prints the tree so that it can stand in a sequence.
    fn part(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Self::Either(_) = self { write!(f, "(?:{self})") } else { write!(f, "{self}") }
    }
}

/// Copies of `items` that lack a half, then a quarter, and so on down to one item.
pub fn without_a_piece<T: Clone>(items: &[T]) -> impl Iterator<Item = Vec<T>> {
    pieces(items.len()).map(|piece| [&items[..piece.start], &items[piece.end..]].concat())
}

pub fn pieces(length: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    let sizes = std::iter::successors(Some(length.div_ceil(2).max(1)), |&size| {
        (size > 1).then_some(size / 2)
    });
    sizes.flat_map(move |size| (0..length).step_by(size).map(move |at| at..length.min(at + size)))
}

fn spell(bytes: &[u8], f: &mut fmt::Formatter<'_>) -> fmt::Result {
    bytes.iter().try_for_each(|&byte| match byte {
        b'\n' => f.write_str(r"\n"),
        _ if byte.is_ascii_alphabetic() => write!(f, "{}", char::from(byte)),
        _ => write!(f, r"\x{byte:02x}"),
    })
}

impl fmt::Display for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bytes(bytes) => spell(bytes, f),
            Self::Class { listed, negated } => {
                f.write_str(if *negated { "[^" } else { "[" })?;
                spell(listed, f)?;
                f.write_str("]")
            }
            Self::Named('.') => f.write_str("."),
            Self::Named(letter) => write!(f, "\\{letter}"),
            Self::Anchor(text) | Self::Text(text, _) | Self::Again(text) => f.write_str(text),
            Self::Sequence(parts) => parts.iter().try_for_each(|part| part.part(f)),
            Self::Either(branches) => {
                f.write_str(&branches.iter().map(Self::to_string).collect::<Vec<_>>().join("|"))
            }
            Self::Repeat { body, min, max, suffix } => {
                match &**body {
                    Self::Bytes(bytes) if bytes.len() == 1 => write!(f, "{body}"),
                    Self::Class { .. } | Self::Named(_) | Self::Group(..) => write!(f, "{body}"),
                    _ => write!(f, "(?:{body})"),
                }?;
                match (min, max) {
                    (0, None) => write!(f, "*{suffix}"),
                    (1, None) => write!(f, "+{suffix}"),
                    (0, Some(1)) => write!(f, "?{suffix}"),
                    (_, None) => write!(f, "{{{min},}}{suffix}"),
                    (_, Some(max)) if min == max => write!(f, "{{{min}}}{suffix}"),
                    (_, Some(max)) => write!(f, "{{{min},{max}}}{suffix}"),
                }
            }
            Self::Group(opening, body) => write!(f, "{opening}{body})"),
            Self::Conditional(parts) => {
                write!(f, "(?{}", parts[0])?;
                parts[1].part(f)?;
                f.write_str("|")?;
                parts[2].part(f)?;
                f.write_str(")")
            }
        }
    }
}
