//! A match as its caller sees it.

use std::fmt;
use std::ops::{ControlFlow, Range};

use super::task::{Located, UNSET};
use crate::Flags;
use crate::image::find::{Finder, Sought, SoughtId};

/// Hears of each match.
pub type OnFound<'f> = dyn FnMut(Found<'_>) -> ControlFlow<()> + 'f;

/// Hands the caller the matches of one pattern.
#[derive(Clone, Copy)]
pub struct Reporter<'a> {
    pub finder: &'a Finder<'a>,
    pub data: &'a [u8],
    pub pattern: SoughtId,
    pub sought: &'a Sought,
}

impl Reporter<'_> {
    /// `marks` holds the match's groups from its third word on.
    #[inline(always)]
    pub fn report(
        &self,
        located: &Located,
        marks: &mut [usize],
        on_found: &mut OnFound<'_>,
    ) -> ControlFlow<()> {
        let Self { finder, data, pattern, sought } = *self;
        if sought.has(Flags::QUIET) {
            return ControlFlow::Continue(());
        }
        let unconfirmed = located.unconfirmed != 0;
        if unconfirmed {
            marks.fill(UNSET);
        }
        (marks[0], marks[1]) = (located.from, located.to);
        let (spans, pattern) = (marks.as_chunks().0, pattern.index());
        on_found(Found { id: sought.id, pattern, unconfirmed, spans, data, finder, sought })
    }
}

/// One match of [`Image::find`](crate::Image::find). Offsets count bytes.
#[derive(Clone, Copy)]
pub struct Found<'a> {
    /// The pattern's id.
    pub id: u32,
    /// The pattern's index in the compile.
    pub pattern: usize,
    /// Whether the [budget](crate::Budget) ran out. Then matches may or may not start in the span,
    /// and no group is set.
    pub unconfirmed: bool,
    spans: &'a [[usize; 2]],
    data: &'a [u8],
    finder: &'a Finder<'a>,
    sought: &'a Sought,
}

impl<'a> Found<'a> {
    /// Where the match lies.
    #[inline]
    pub fn span(&self) -> Range<usize> {
        self.spans[0][0]..self.spans[0][1]
    }

    /// The bytes that it matched.
    #[inline]
    pub fn text(&self) -> &'a [u8] {
        &self.data[self.span()]
    }

    /// The start and end of the match and then, if groups were asked for, of each group. Both are
    /// `usize::MAX` for a group that took no part.
    #[inline]
    pub fn spans(&self) -> &'a [[usize; 2]] {
        self.spans
    }

    /// Where a group lies; group 0 is the match. `None` if it took no part, if there is no such
    /// group, or if groups were not asked for.
    #[inline]
    pub fn group(&self, number: usize) -> Option<Range<usize>> {
        let &[from, to] = self.spans.get(number)?;
        (from <= to && to <= self.data.len()).then_some(from..to)
    }

    /// The same by name. Of several groups with one name, it is the first that took part.
    pub fn named(&self, name: &str) -> Option<Range<usize>> {
        let mut namesakes = self.finder.names(self.sought).filter(|&(_, own)| own == name);
        namesakes.find_map(|(number, _)| self.group(number))
    }

    /// Appends `template` to `out`, with a group's text in place of each `$1`, `${1}` or `${name}`,
    /// and `$` in place of `$$`. A [`group`](Self::group) that is `None` gives no text. Any other
    /// `$` stands for itself.
    pub fn expand(&self, mut template: &[u8], out: &mut Vec<u8>) {
        while let Some(at) = memchr::memchr(b'$', template) {
            out.extend_from_slice(&template[..at]);
            let rest = &template[at + 1..];
            let Some((name, after)) = reference(rest) else {
                out.push(b'$');
                template = rest.strip_prefix(b"$").unwrap_or(rest);
                continue;
            };
            let span = name.parse().map_or_else(|_| self.named(name), |number| self.group(number));
            out.extend_from_slice(&self.data[span.unwrap_or_default()]);
            template = after;
        }
        out.extend_from_slice(template);
    }
}

/// The number or name that follows a `$`, and the text after it.
fn reference(text: &[u8]) -> Option<(&str, &[u8])> {
    let (name, after) = match text.strip_prefix(b"{") {
        Some(inside) => {
            memchr::memchr(b'}', inside).map(|at| (&inside[..at], &inside[at + 1..]))?
        }
        None => text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count()),
    };
    Some((str::from_utf8(name).ok().filter(|name| !name.is_empty())?, after))
}

impl fmt::Debug for Found<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let groups: Vec<_> = (0..self.spans.len()).map(|number| self.group(number)).collect();
        (f.debug_struct("Found").field("id", &self.id).field("pattern", &self.pattern))
            .field("groups", &groups)
            .field("unconfirmed", &self.unconfirmed)
            .finish()
    }
}
