//! What follows a backslash.
//!
//! A letter that is out of place, or means something only in Perl, is an error. Any character with
//! no meaning is itself.

use super::ascii::control_character;
use super::captures::GroupRef;
use super::chars::{Chars, LAST};
use super::error::{Result, invalid, shown, unsupported};
use super::parser::{Atom, Parser};
use super::unicode::{self, VERTICAL_SPACE};
use super::{Expr, GroupNumber, Look};
use crate::byteset::ByteSet;

/// An escape that means the same inside and outside a class.
pub enum Member {
    Character(u32),
    Set(Chars),
}

impl<'t> Parser<'t> {
    /// An escape outside a class. Its backslash, at `start`, has been read.
    pub fn escape(&mut self, start: usize) -> Result<Atom> {
        let anchor = |look| Ok(Atom::Fixed(Expr::Look(look)));
        let mode = self.mode;
        match self.input.byte() {
            Some(b'G') if self.captures.finds => return Ok(Atom::Fixed(Expr::search_start())),
            Some(b'A' | b'G') => return anchor(Look::START),
            Some(b'Z') => return anchor(Look::LastLine),
            Some(b'z') => return anchor(Look::END),
            Some(letter @ (b'b' | b'B')) => {
                return self.counted(mode.word_boundary(letter == b'B')).map(Atom::Fixed);
            }
            Some(b'C') if mode.utf8 => return unsupported(start, r"\C in UTF-8 mode"),
            Some(b'C') => return Ok(Atom::Repeatable(Expr::Class(ByteSet::ALL))),
            Some(b'K') if self.open_lookarounds > 0 => {
                return invalid(start, r"\K cannot stand in a lookaround");
            }
            Some(b'K') => return Ok(Atom::Fixed(Expr::MatchStart)),
            Some(b'N') if self.means_any_but_newline() => return self.any_character(false),
            Some(b'R') => {
                let others = if self.ascii_line_breaks { &[(0x0a, 0x0a)] } else { VERTICAL_SPACE };
                return self.counted(mode.line_break(Chars::of(others))).map(Atom::Repeatable);
            }
            Some(b'X') => return self.counted(mode.grapheme()).map(Atom::Repeatable),
            Some(b'g') if matches!(self.input.peek(), Some(b'<' | b'\'')) => {
                let close = if self.input.byte() == Some(b'<') { ">" } else { "'" };
                let target = self.callee_until(close, start)?;
                return self.call(target, start);
            }
            Some(letter @ (b'g' | b'k')) => {
                let target = self.spelled_reference(letter, start)?;
                return self.back_reference(target, start);
            }
            Some(first @ b'1'..=b'9') => {
                if let Some(target) = self.bare_reference(first) {
                    return self.back_reference(target, start);
                }
            }
            _ => {}
        }
        self.input.at = start + 1;
        match self.member_escape(start)? {
            Member::Character(code) => Ok(Atom::Character(code)),
            Member::Set(chars) => self.one_of(chars).map(Atom::Repeatable),
        }
    }

    /// After `\N`: whether it means any character but a newline, as in `\N{2}` and not `\N{U+41}`.
    fn means_any_but_newline(&mut self) -> bool {
        let at = self.input.at;
        let plain = self.input.peek() != Some(b'{') || self.input.counts().is_some();
        self.input.at = at;
        plain
    }

    /// `\12` is a reference if twelve groups have opened, and otherwise octal. `\8` and `\9`
    /// cannot be octal, so they are references if there is such a group anywhere, or else digits.
    fn bare_reference(&mut self, first: u8) -> Option<GroupRef<'t>> {
        self.input.at -= 1;
        let number = self.input.decimal()?;
        let target = GroupRef::Number(GroupNumber(number));
        let refers = match first {
            b'8' | b'9' => !self.captures.lacks(target),
            _ => number < 10 || number <= self.captures.opened,
        };
        refers.then_some(target)
    }

    /// What follows `\g` or `\k`.
    fn spelled_reference(&mut self, letter: u8, start: usize) -> Result<GroupRef<'t>> {
        if letter == b'g'
            && let Some(target) = self.group_number()?
        {
            return Ok(target);
        }
        match (letter, self.input.byte()) {
            (b'g', Some(b'{')) => match self.group_number()? {
                Some(target) if self.input.eat("}") => Ok(target),
                Some(_) => invalid(self.input.at, r"the number after \g{ has no closing }"),
                None => self.name_until("}").map(GroupRef::Name),
            },
            (b'g', _) => invalid(start, r"\g needs a group's number, or its name in braces"),
            (_, Some(b'{')) => self.name_until("}").map(GroupRef::Name),
            (_, Some(b'<')) => self.name_until(">").map(GroupRef::Name),
            (_, Some(b'\'')) => self.name_until("'").map(GroupRef::Name),
            _ => invalid(start, r"\k needs a group's name in braces, angle brackets or quotes"),
        }
    }

    pub fn back_reference(&mut self, target: GroupRef<'t>, start: usize) -> Result<Atom> {
        let groups = self.referred_groups(target, start)?;
        Ok(Atom::Repeatable(Expr::Backref { groups, fold: self.fold() }))
    }

    /// An escape for a character or a set. Its backslash, at `start`, has been read.
    pub fn member_escape(&mut self, start: usize) -> Result<Member> {
        let Some(code) = self.input.character(self.mode.utf8) else {
            return invalid(start, "the pattern ends in a backslash");
        };
        let Some(letter) = u8::try_from(code).ok().filter(u8::is_ascii_alphanumeric) else {
            return Ok(Member::Character(code));
        };
        let code = match letter {
            b'x' if self.input.eat("{") => self.braced_number(16, start)?,
            b'x' => self.input.digits(16, 2).unwrap_or(0),
            b'o' if self.input.eat("{") => self.braced_number(8, start)?,
            b'o' => return invalid(start, r"\o needs an octal number in braces"),
            b'N' if self.mode.utf8 && self.input.eat("{U+") => self.braced_number(16, start)?,
            b'N' if self.input.eat("{U+") => return invalid(start, r"\N{U+hex} needs UTF-8 mode"),
            // Outside a class, `escape` has taken this one.
            b'N' if self.means_any_but_newline() => {
                return invalid(start, r"\N, any character but a newline, cannot stand in a class");
            }
            b'N' => return invalid(start, r"\N{ takes U+hex or a count, not a character's name"),
            b'0'..=b'7' => {
                self.input.at -= 1;
                self.input.digits(8, 3).unwrap_or(0)
            }
            b'8' | b'9' => code,
            b'c' => match self.input.byte() {
                Some(byte @ b' '..=b'~') => u32::from(byte.to_ascii_uppercase() ^ 0x40),
                _ => return invalid(start, r"\c needs a printable ASCII character after it"),
            },
            b'p' | b'P' => {
                let chars = self.property(letter == b'P', start)?;
                return self.named_set(chars);
            }
            _ => match (control_character(letter), self.mode.escape_class(letter)) {
                (Some(byte), _) => byte.into(),
                (_, Some(chars)) => return self.named_set(chars),
                // No dialect gives these a meaning, and rules written for the first PCRE have them.
                _ if b"ijmqyFIJMOTY".contains(&letter) => code,
                _ => {
                    return invalid(start, format!(r"\{} has no meaning here", char::from(letter)));
                }
            },
        };
        match code {
            0x100.. if !self.mode.utf8 => invalid(start, "a code above 0xff needs UTF-8 mode"),
            0xd800..=0xdfff => invalid(start, "a surrogate, 0xd800 to 0xdfff, is no character"),
            _ if code > LAST => invalid(start, "there is no character above 0x10ffff"),
            _ => Ok(Member::Character(code)),
        }
    }

    /// Charges for a set such as `\pL`, whose size has nothing to do with the length of its text.
    pub fn named_set(&mut self, chars: Chars) -> Result<Member> {
        self.spend(chars.high_ranges()).map(|()| Member::Set(chars))
    }

    fn braced_number(&mut self, radix: u32, start: usize) -> Result<u32> {
        match self.input.digits(radix, usize::MAX) {
            Some(code) if self.input.eat("}") => Ok(code),
            _ => {
                invalid(start, format!("this escape needs digits in base {radix} and a closing }}"))
            }
        }
    }

    /// What follows `\p` or `\P`.
    fn property(&mut self, mut negated: bool, start: usize) -> Result<Chars> {
        let spelled = match self.input.rest() {
            [b'{', ..] => {
                self.input.at += 1;
                negated ^= self.input.eat("^");
                Some(self.input.take_while(|byte| byte != b'}')).filter(|_| self.input.eat("}"))
            }
            [letter, ..] if letter.is_ascii_alphabetic() => {
                self.input.at += 1;
                Some(std::slice::from_ref(letter))
            }
            _ => None,
        };
        let Some(spelled) = spelled else {
            return invalid(start, r"\p and \P need a letter, or a property's name in braces");
        };
        let kept =
            spelled.iter().filter(|byte| !matches!(byte, b'\t'..=b'\r' | b' ' | b'-' | b'_'));
        let name: String = kept.map(|byte| char::from(byte.to_ascii_lowercase())).collect();
        match unicode::property(&name) {
            Some(chars) => Ok(self.mode.complement_if(negated, chars)),
            None if unicode::is_bidi_class(&name) => unsupported(start, "the Bidi_Class property"),
            None => invalid(start, format!("there is no property '{}'", shown(spelled))),
        }
    }
}
