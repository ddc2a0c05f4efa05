//! What the named classes and assertions stand for: `\w`, `[:alpha:]`, `\b`, `\R`, `\X`.
//!
//! Their meaning depends on the pattern's [`CharMode`] and on nothing else.

use super::build::{alt, around, concat, repeat, star};
use super::chars::Chars;
use super::unicode::{self, HORIZONTAL_SPACE, VERTICAL_SPACE, categories, table};
use super::{Expr, Fold, Look, UNBOUNDED, utf8};
use crate::byteset::ByteSet;
use crate::published::Published;

pub const NEWLINE: ByteSet = ByteSet::one(b'\n');
/// `^` under MULTILINE, except that it also holds after a newline that ends the data. The parser
/// rules that out afterwards, where it matters.
pub const LINE_START: Look = Look::Before { set: NEWLINE, edge: true };

/// The two flags that say what a character is (a byte, or UTF-8) and what `\w` and its like hold
/// (ASCII, or by Unicode properties).
#[derive(Clone, Copy)]
pub struct CharMode {
    pub utf8: bool,
    pub ucp: bool,
}

impl CharMode {
    /// One character of the set.
    pub fn node(self, chars: Chars) -> Expr {
        if self.utf8 { utf8::encode(chars) } else { Expr::Class(chars.low) }
    }

    pub fn complement_if(self, negated: bool, chars: Chars) -> Chars {
        match (negated, self.utf8) {
            (false, _) => chars,
            (true, true) => chars.complement(),
            (true, false) => (!chars.low).into(),
        }
    }

    /// How caseless text is compared.
    pub fn fold(self) -> Fold {
        match (self.utf8, self.ucp) {
            (true, _) => Fold::Utf8,
            (false, true) => Fold::Latin1,
            (false, false) => Fold::Ascii,
        }
    }

    /// Whether the cases of this character are just those that ASCII gives it.
    /// The Kelvin sign is a `k` and the long s an `s`.
    pub fn folds_as_ascii(self, code: u32) -> bool {
        match self.fold() {
            Fold::Utf8 => code < 0x80 && !matches!(code as u8 | 0x20, b'k' | b's'),
            Fold::Latin1 => code < 0x80,
            Fold::Ascii | Fold::Exact => true,
        }
    }

    /// `\d`, `\s`, `\w`, `\h`, `\v`, or in upper case their complements.
    pub fn escape_class(self, letter: u8) -> Option<Chars> {
        let chars = match letter.to_ascii_lowercase() {
            b'd' => self.posix_class(b"digit")?,
            b's' => self.posix_class(b"space")?,
            b'w' => self.word(),
            b'h' => Chars::of(HORIZONTAL_SPACE),
            b'v' => Chars::of(VERTICAL_SPACE),
            _ => return None,
        };
        Some(self.complement_if(letter.is_ascii_uppercase(), chars))
    }

    pub fn posix_class(self, name: &[u8]) -> Option<Chars> {
        self.ucp.then(|| unicode_posix_class(name)).flatten().or_else(|| ascii_posix_class(name))
    }

    fn word(self) -> Chars {
        if self.ucp { unicode::word() } else { ByteSet::WORD.into() }
    }

    /// The place where a word character does or does not lie before, and likewise after.
    pub fn word_edge(self, before: bool, after: bool) -> Expr {
        if self.utf8 && self.ucp {
            static WORD: Published<Expr> = Published::new();
            let word = WORD.get_or_init(|| utf8::encode(unicode::word()));
            return concat([
                around(true, !before, word.clone()),
                around(false, !after, word.clone()),
            ]);
        }
        let word = self.word().low;
        let side = |is_word| if is_word { word } else { !word };
        Expr::Concat(vec![
            Expr::Look(Look::Before { set: side(before), edge: !before }),
            Expr::Look(Look::After { set: side(after), edge: !after }),
        ])
    }

    /// `\b`, or `\B`.
    pub fn word_boundary(self, negated: bool) -> Expr {
        Expr::Alt(vec![self.word_edge(true, negated), self.word_edge(false, !negated)])
    }

    /// `\R` or the like: a CR LF pair, which is never split, or one of `others`.
    pub fn line_break(self, others: Chars) -> Expr {
        let literal = |bytes: &[u8]| Expr::Literal { bytes: bytes.to_vec(), caseless: false };
        let no_newline = Expr::Look(Look::After { set: !NEWLINE, edge: true });
        let others = self.node(others.without(&ByteSet::one(b'\r').into()));
        alt([literal(b"\r\n"), concat([literal(b"\r"), no_newline]), others])
    }

    /// `\X`: an extended grapheme cluster, by the grammar of Unicode's annex 29.
    pub fn grapheme(self) -> Expr {
        static IN_UTF8: Published<Expr> = Published::new();
        match self.utf8 {
            true => IN_UTF8.get_or_init(|| self.cluster()).clone(),
            // No code point below 256 extends a cluster.
            false => self.line_break(ByteSet::ALL.into()),
        }
    }

    fn cluster(self) -> Expr {
        let set = |kinds: &[&str]| {
            let tables = kinds.iter().map(|kind| table(&format!("gcb={kind}")));
            tables.fold(Chars::default(), |all, table| all.with(&table))
        };
        let one = |kinds: &[&str]| self.node(set(kinds));
        let some = |kind| repeat(one(&[kind]), 1, UNBOUNDED, true);
        let vowels = alt([concat([one(&["v", "lv"]), star(one(&["v"]))]), one(&["lvt"])]);
        let syllable = concat([star(one(&["l"])), vowels, star(one(&["t"]))]);
        let flag = repeat(one(&["ri"]), 2, 2, true);
        let picture = self.node(table("extendedpictographic"));
        let joined = concat([star(one(&["extend"])), one(&["zwj"]), picture.clone()]);
        let control = set(&["control", "cr", "lf"]);
        let plain = self.node(control.clone().complement());
        let core =
            alt([syllable, some("l"), some("t"), flag, concat([picture, star(joined)]), plain]);
        let marks = star(one(&["extend", "zwj", "spacingmark"]));
        let cluster = concat([star(one(&["prepend"])), core, marks]);
        Expr::Atomic(Box::new(alt([self.line_break(control), cluster])))
    }
}

fn ascii_posix_class(name: &[u8]) -> Option<Chars> {
    // The first and last byte of each range.
    let ends: &[u8] = match name {
        b"alnum" => b"09AZaz",
        b"alpha" => b"AZaz",
        b"ascii" => b"\0\x7f",
        b"blank" => b"\t\t  ",
        b"cntrl" => b"\0\x1f\x7f\x7f",
        b"digit" => b"09",
        b"graph" => b"!~",
        b"lower" => b"az",
        b"print" => b" ~",
        b"punct" => b"!/:@[`{~",
        b"space" => b"\t\r  ",
        b"upper" => b"AZ",
        b"word" => b"09AZ__az",
        b"xdigit" => b"09AFaf",
        _ => return None,
    };
    Some(ends.chunks(2).map(|range| (range[0].into(), range[1].into())).collect())
}

/// The POSIX classes that UCP changes.
fn unicode_posix_class(name: &[u8]) -> Option<Chars> {
    const INVISIBLE: &[(u32, u32)] = &[(0x61c, 0x61c), (0x2066, 0x2069)];
    let print =
        || categories(&["cc", "cn", "co", "zl", "zp"]).with(&Chars::of(INVISIBLE)).complement();
    Some(match name {
        b"alnum" => categories(&["l", "n"]),
        b"alpha" => categories(&["l"]),
        b"blank" => Chars::of(HORIZONTAL_SPACE),
        b"cntrl" => categories(&["cc"]),
        b"digit" => categories(&["nd"]),
        b"graph" => print().without(&unicode::space()),
        b"lower" => categories(&["ll"]),
        b"print" => print(),
        b"punct" => categories(&["p"]).with(&ascii_posix_class(name)?),
        b"space" => unicode::space(),
        b"upper" => categories(&["lu"]),
        b"word" => unicode::word(),
        _ => return None,
    })
}
