//! A pattern as a row of items: the form in which it is cut into keywords, gaps and tails.

use std::fmt;

use super::measure;
use super::measure::{Width, copies, has_gap, is_counted};
use super::thresholds::COUNTER_POSITIONS;
pub use super::thresholds::TAIL_SIZE;
use crate::byteset::ByteSet;
use crate::syntax::{Expr, Look, UNBOUNDED};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Item<'a> {
    Class(ByteSet),
    /// A repeated class.
    Gap {
        set: ByteSet,
        min: u32,
        max: u32,
    },
    /// Anything else, repeated or not.
    Group {
        node: &'a Expr,
        min: u32,
        max: u32,
    },
}

impl<'a> Item<'a> {
    pub fn whole(node: &'a Expr) -> Self {
        Self::Group { node, min: 1, max: 1 }
    }

    pub fn width(&self) -> Width {
        match *self {
            Self::Class(_) => Width::exactly(1),
            Self::Gap { min, max, .. } => Width { min, max },
            Self::Group { node, min, max } => measure::width(node).repeated(min, max),
        }
    }

    /// Every byte that it can take.
    pub fn alphabet(&self) -> ByteSet {
        match *self {
            Self::Class(set) | Self::Gap { set, .. } => set,
            Self::Group { node, .. } => measure::alphabet(node),
        }
    }

    pub fn size(&self) -> usize {
        match *self {
            Self::Class(_) => 1,
            Self::Gap { min, max, .. } if is_counted(min, max) => COUNTER_POSITIONS,
            Self::Gap { min, max, .. } => copies(min, max) as usize,
            Self::Group { node, min, max } => measure::size(node, true) * copies(min, max) as usize,
        }
    }
}

pub fn width(items: &[Item<'_>]) -> Width {
    items.iter().map(Item::width).fold(Width::exactly(0), Width::then)
}

pub fn size(items: &[Item<'_>]) -> usize {
    items.iter().map(Item::size).sum()
}

/// The bytes that can come last, where `before` can come just before the items.
pub fn last_bytes(items: &[Item<'_>], before: ByteSet) -> ByteSet {
    let mut last = ByteSet::EMPTY;
    for item in items.iter().rev() {
        last |= match *item {
            Item::Class(set) | Item::Gap { set, .. } => set,
            Item::Group { node, .. } => measure::outer_bytes(node, true),
        };
        if item.width().min != 0 {
            return last;
        }
    }
    last | before
}

/// What each of the first `N` bytes of a match can be. Where that is not known, any byte.
pub fn leading_sets<const N: usize>(items: &[Item<'_>]) -> [ByteSet; N] {
    let (mut sets, mut optional) = (Vec::new(), ByteSet::EMPTY);
    for item in items {
        let (width, first) = match *item {
            Item::Group { node, .. } => (item.width(), measure::outer_bytes(node, false)),
            _ => (item.width(), item.alphabet()),
        };
        if width.min == 0 {
            optional |= first;
            continue;
        }
        sets.push(first | optional);
        if !optional.is_empty() || sets.len() >= N {
            break;
        }
        sets.extend((1..width.min).take(N).map(|_| item.alphabet()));
        if width.fixed().is_none() {
            break;
        }
    }
    std::array::from_fn(|i| sets.get(i).copied().unwrap_or(ByteSet::ALL))
}

/// Whether a match of the items may end in a test of the next byte, as one of `a\b` does.
pub fn may_end_in_lookahead(items: &[Item<'_>]) -> bool {
    let last = items.iter().rposition(|item| item.width().min != 0).unwrap_or(0);
    items[last..].iter().any(|item| {
        matches!(item, Item::Group { node, .. } if measure::ends_in_look(node, false, &measure::looks_ahead))
    })
}

/// Whether the first item only says that a run of the second starts there, as in `\b\w+`.
pub fn begins_with_whole_run(items: &[Item<'_>]) -> bool {
    matches!(items, [
        Item::Group { node: Expr::Look(Look::Before { set, edge: true }), .. },
        Item::Gap { set: run, max: UNBOUNDED, .. },
        ..
    ] if *set | *run == ByteSet::ALL)
}

/// Items that end where these do, if a match may start anywhere: `\w@` for `\w+@`.
pub fn trim_start<'a>(items: &[Item<'a>]) -> Vec<Item<'a>> {
    let items = &items[usize::from(begins_with_whole_run(items))..];
    let is_optional =
        |item: &Item<'_>| matches!(item, Item::Gap { min: 0, .. } | Item::Group { min: 0, .. });
    let mut items: Vec<Item<'a>> = items.iter().copied().skip_while(is_optional).collect();
    match items.first_mut() {
        Some(&mut Item::Group { node, min: 1, max: 2.. }) => {
            let mut once = Vec::new();
            flatten(node, &mut once);
            return trim_start(&[&once, &items[1..]].concat());
        }
        Some(Item::Gap { min, max, .. } | Item::Group { min, max, .. }) => *max = *min,
        _ => {}
    }
    items
}

/// If the items only match at the end of the data: how far before it they can start, at most.
pub fn only_at_end(items: &[Item<'_>]) -> Option<u32> {
    ends_the_data(items.last()?).then(|| width(items).max.checked_add(1))?
}

/// Whether every match of the item ends at the end of the data, or before a last newline.
pub fn ends_the_data(item: &Item<'_>) -> bool {
    let is_end = |look: &Look| [Look::LastLine, Look::END].contains(look);
    matches!(item, Item::Group { node, min: 1, max: 1 } if measure::ends_in_look(node, true, &is_end))
}

/// Whether it is classes and repeats of classes, one after another.
fn is_row(node: &Expr) -> bool {
    let is_plain = |part: &Expr| match part {
        Expr::Repeat { node, .. } => matches!(**node, Expr::Class(_)),
        _ => matches!(part, Expr::Class(_) | Expr::Literal { .. }),
    };
    matches!(node, Expr::Concat(parts) if parts.iter().all(is_plain))
}

/// Appends the items of `node`. A large repeated group is written out, so that it can be cut.
pub fn flatten<'a>(node: &'a Expr, items: &mut Vec<Item<'a>>) {
    match node {
        Expr::Class(set) => items.push(Item::Class(*set)),
        Expr::Literal { bytes, caseless } => {
            items.extend(
                bytes.iter().map(|&byte| Item::Class(ByteSet::of_literal(byte, *caseless))),
            );
        }
        Expr::Concat(parts) => parts.iter().for_each(|part| flatten(part, items)),
        &Expr::Repeat { node: ref body, min, max, .. } => {
            if let Expr::Class(set) = **body {
                return items.push(Item::Gap { set, min, max });
            }
            let counts = has_gap(body, |_, min, max| is_counted(min, max));
            if !counts && measure::size(node, true) <= TAIL_SIZE {
                // `(?:\d+\.){3}` is written out, since a chain can take classes and gaps as its steps.
                let copies =
                    if min > 1 && is_row(body) { min - u32::from(max == UNBOUNDED) } else { 0 };
                (0..copies).for_each(|_| flatten(body, items));
                let (min, max) = (min - copies, if max == UNBOUNDED { max } else { max - copies });
                return items.extend((max != 0).then_some(Item::Group { node: body, min, max }));
            }
            (0..min).for_each(|_| flatten(body, items));
            if max == UNBOUNDED {
                return items.push(Item::Group { node: body, min: 0, max });
            }
            // The optional copies go in groups that each fill at most half a tail.
            let together =
                if counts { 1 } else { (TAIL_SIZE / 2 / measure::size(body, true).max(1)).max(1) };
            for done in (min..max).step_by(together) {
                items.push(Item::Group {
                    node: body,
                    min: 0,
                    max: (max - done).min(together as u32),
                });
            }
        }
        _ => items.push(Item::whole(node)),
    }
}

/// Shows items in pattern syntax, cut short if they are long.
pub fn show(items: &[Item<'_>]) -> String {
    let mut text = String::new();
    for item in items {
        text += &item.to_string();
        if text.len() > 160 {
            text.truncate(157);
            return text + "...";
        }
    }
    text
}

fn show_count(min: u32, max: u32, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    match (min, max) {
        (1, 1) => Ok(()),
        (0, 1) => f.write_str("?"),
        (0, UNBOUNDED) => f.write_str("*"),
        (1, UNBOUNDED) => f.write_str("+"),
        (_, UNBOUNDED) => write!(f, "{{{min},}}"),
        _ if min == max => write!(f, "{{{min}}}"),
        _ => write!(f, "{{{min},{max}}}"),
    }
}

fn show_node(node: &Expr, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    match node {
        Expr::Class(set) => write!(f, "{set}"),
        Expr::Literal { bytes, caseless } => {
            bytes.iter().try_for_each(|&byte| write!(f, "{}", ByteSet::of_literal(byte, *caseless)))
        }
        Expr::Concat(parts) => parts.iter().try_for_each(|part| show_node(part, f)),
        Expr::Alt(branches) => {
            for (i, branch) in branches.iter().enumerate() {
                f.write_str(if i == 0 { "(" } else { "|" })?;
                show_node(branch, f)?;
            }
            f.write_str(")")
        }
        &Expr::Repeat { ref node, min, max, .. } => write!(f, "{}", Item::Group { node, min, max }),
        Expr::Look(Look::START) => f.write_str(r"\A"),
        Expr::Look(Look::END) => f.write_str(r"\z"),
        Expr::Look(Look::Before { set, edge: false }) => write!(f, "(?<={set})"),
        Expr::Look(Look::Before { set, edge: true }) => write!(f, "(?<!{})", !*set),
        Expr::Look(Look::After { set, edge: false }) => write!(f, "(?={set})"),
        Expr::Look(Look::After { set, edge: true }) => write!(f, "(?!{})", !*set),
        _ => f.write_str(r"\Z"),
    }
}

impl fmt::Display for Item<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Class(set) => write!(f, "{set}"),
            Self::Gap { set, min, max } => {
                write!(f, "{set}").and_then(|()| show_count(min, max, f))
            }
            Self::Group { node, min, max } => {
                let bare = (min, max) == (1, 1) || matches!(node, Expr::Class(_) | Expr::Alt(_));
                f.write_str(if bare { "" } else { "(" })?;
                show_node(node, f)?;
                f.write_str(if bare { "" } else { ")" })?;
                show_count(min, max, f)
            }
        }
    }
}
