//! Classes in square brackets.
//!
//! Caselessness widens the characters and ranges that a class lists, before any negation. It does
//! not widen the sets that the class names, such as `\w` or `\p{Lu}`.

use super::Expr;
use super::chars::Chars;
use super::error::{Result, invalid, shown};
use super::escape::Member;
use super::parser::{Atom, Parser};

impl<'t> Parser<'t> {
    /// A class whose `[`, at `start`, has been read.
    pub fn class(&mut self, start: usize) -> Result<Atom> {
        for (rest, starts_word) in [("[:<:]]", true), ("[:>:]]", false)] {
            if self.input.eat(rest) {
                let edge = self.mode.word_edge(!starts_word, starts_word);
                return self.counted(edge).map(Atom::Fixed);
            }
        }
        if self.posix_name(start)?.is_some() {
            return invalid(start, "a POSIX class must stand inside a class, as in [[:alpha:]]");
        }
        self.skip_ignored_in_class();
        let negated = !self.quoting && self.input.eat("^");
        let (mut listed, mut named) = (Chars::default(), Chars::default());
        loop {
            self.skip_ignored_in_class();
            let at = self.input.at;
            match self.member(start)? {
                Member::Set(chars) => named.add_all(&chars),
                Member::Character(first) => listed.add(first, self.range_end(first, at, start)?),
            }
            self.skip_ignored_in_class();
            if !self.quoting && self.input.eat("]") {
                break;
            }
        }
        let members = self.with_cases(listed)?.with(&named);
        Ok(match self.one_of(self.mode.complement_if(negated, members))? {
            // As a character, `[.]` can join the literal around it.
            Expr::Class(set) if set.len() == 1 => {
                Atom::Repeatable(Expr::Literal { bytes: set.iter().collect(), caseless: false })
            }
            node => Atom::Repeatable(node),
        })
    }

    /// The last character of the range that `first`, at `at`, begins; `first` itself if none.
    fn range_end(&mut self, first: u32, at: usize, start: usize) -> Result<u32> {
        self.skip_ignored_in_class();
        let hyphen = self.input.at;
        if self.quoting || !self.input.eat("-") {
            return Ok(first);
        }
        self.skip_ignored_in_class();
        if !self.quoting && self.input.peek() == Some(b']') {
            self.input.at = hyphen;
            return Ok(first);
        }
        match self.member(start)? {
            Member::Character(last) if first <= last => Ok(last),
            Member::Character(_) => invalid(at, "the ends of this range are out of order"),
            Member::Set(_) => invalid(at, "a range cannot end in a set of characters"),
        }
    }

    fn member(&mut self, start: usize) -> Result<Member> {
        let at = self.input.at;
        let Some(code) = self.input.character(self.mode.utf8) else {
            return invalid(start, "this [ has no closing ]");
        };
        match char::from_u32(code).filter(|_| !self.quoting) {
            Some('\\') if self.input.eat("b") => Ok(Member::Character(0x08)),
            Some('\\') if self.input.eat("g") => Ok(Member::Character(b'g'.into())),
            Some('\\') => self.member_escape(at),
            Some('[') => match self.posix_name(at)? {
                Some(name) => self.posix_class(name, at),
                None => Ok(Member::Character(code)),
            },
            _ => Ok(Member::Character(code)),
        }
    }

    /// After a `[` at `at`: reads `:name:]` if it is there.
    fn posix_name(&mut self, at: usize) -> Result<Option<&'t [u8]>> {
        let [mark @ (b':' | b'.' | b'='), body @ ..] = self.input.rest() else { return Ok(None) };
        let mut length = 0;
        loop {
            length += match &body[length..] {
                [b'\\', b']' | b'\\', ..] => 2,
                [byte, b']', ..] if byte == mark => break,
                [b'[', byte, ..] if byte == mark => return Ok(None),
                [] | [b']', ..] => return Ok(None),
                _ => 1,
            };
        }
        if *mark != b':' {
            return invalid(at, "POSIX collating elements, [.x.] and [=x=], are not PCRE2 syntax");
        }
        self.input.at += length + 3;
        Ok(Some(&body[..length]))
    }

    fn posix_class(&mut self, spelled: &[u8], at: usize) -> Result<Member> {
        let name = match spelled.strip_prefix(b"^").unwrap_or(spelled) {
            b"lower" | b"upper" if self.options.caseless && !self.mode.ucp => b"alpha",
            name => name,
        };
        let Some(chars) = self.mode.posix_class(name) else {
            return invalid(at, format!("there is no POSIX class '{}'", shown(spelled)));
        };
        self.named_set(self.mode.complement_if(spelled.starts_with(b"^"), chars))
    }

    fn skip_ignored_in_class(&mut self) {
        while self.quote_mark()
            || self.options.extended_classes
                && !self.quoting
                && (self.input.eat(" ") || self.input.eat("\t"))
        {}
    }
}
