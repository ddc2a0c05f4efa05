//! Everything that starts with `(`: groups, options, conditionals, and what is refused by name.
//!
//! Options changed inside a group hold to its end, through later branches too.

use super::build::around;
use super::captures::GroupRef;
use super::error::{Result, invalid, over_limit, shown, unsupported};
use super::options::Options;
use super::parser::{Atom, Parser};
use super::{Condition, Expr, GroupNumber};
use crate::limits;

/// What a `(` and the few bytes after it turned out to begin.
enum Parenthesis<'t> {
    /// A group, whose body is still to be read.
    Group(GroupKind),
    /// `(?P=name)`, which is complete.
    Reference(GroupRef<'t>),
    /// `(?1)` or the like, which is complete.
    Call(GroupRef<'t>),
    /// `(?i)` or the like, which is complete.
    Options,
}

#[derive(Clone, Copy)]
enum GroupKind {
    Plain,
    Capture(GroupNumber),
    BranchReset,
    Atomic,
    Around { behind: bool, negated: bool },
    Conditional,
}

impl<'t> Parser<'t> {
    /// Reads the `(*UTF)` and similar items that may begin a pattern.
    pub fn leading_settings(&mut self) {
        loop {
            let start = self.input.at;
            let name = self.input.eat("(*").then(|| self.input.take_while(is_word));
            match name.filter(|_| self.input.eat(")")) {
                Some(b"UTF" | b"UTF8") => self.mode.utf8 = true,
                Some(b"UCP") => self.mode.ucp = true,
                Some(b"BSR_ANYCRLF") => self.ascii_line_breaks = true,
                Some(b"BSR_UNICODE") => self.ascii_line_breaks = false,
                // The default, and switches that change no match.
                Some(
                    b"LF" | b"NO_AUTO_POSSESS" | b"NO_DOTSTAR_ANCHOR" | b"NO_JIT" | b"NO_START_OPT",
                ) => {}
                _ => return self.input.at = start,
            }
        }
    }

    /// Whatever the `(` at `start`, which has been read, begins.
    pub fn group(&mut self, start: usize) -> Result<Atom> {
        let outer = self.options;
        match self.opening(start)? {
            Parenthesis::Group(kind) => self.body(kind, outer, start).map(Atom::Repeatable),
            Parenthesis::Reference(target) => self.back_reference(target, start),
            Parenthesis::Call(target) => self.call(target, start),
            Parenthesis::Options => Ok(Atom::Fixed(Expr::EMPTY)),
        }
    }

    /// Counts one more open group, which begins at `start`.
    pub fn descend(&mut self, start: usize) -> Result<()> {
        self.depth += 1;
        if self.depth > limits::NESTING {
            return Err(over_limit(start, "nesting", limits::NESTING, "groups"));
        }
        Ok(())
    }

    /// Reads the body of the group at `start` and its `)`, and restores the `outer` options.
    fn body(&mut self, kind: GroupKind, outer: Options, start: usize) -> Result<Expr> {
        self.descend(start)?;
        let begins = self.input.at;
        match kind {
            GroupKind::Capture(_) => self.open_bodies.push(begins),
            GroupKind::Around { .. } => self.open_lookarounds += 1,
            _ => {}
        }
        let body = match kind {
            GroupKind::Conditional => self.conditional(start)?,
            _ => self.alternation(matches!(kind, GroupKind::BranchReset))?,
        };
        self.options = outer;
        self.closing(kind, body, start, begins)
    }

    /// Reads the `)` of the group at `start`, whose body `begins` at that offset. It is out of line
    /// for the same reason as `opening`.
    #[inline(never)]
    fn closing(
        &mut self,
        kind: GroupKind,
        body: Expr,
        start: usize,
        begins: usize,
    ) -> Result<Expr> {
        if !self.input.eat(")") {
            return invalid(start, "this ( has no closing )");
        }
        self.depth -= 1;
        Ok(match kind {
            GroupKind::Plain | GroupKind::BranchReset | GroupKind::Conditional => body,
            GroupKind::Capture(group) => {
                self.open_bodies.pop();
                self.captures.define(group, begins..self.input.at, self.options);
                self.captures.close(group, body)
            }
            GroupKind::Atomic => Expr::Atomic(Box::new(body)),
            GroupKind::Around { behind, negated } => {
                self.open_lookarounds -= 1;
                if behind {
                    self.captures.require_bound(&body, start)?;
                }
                around(behind, negated, body)
            }
        })
    }

    /// Reads what follows the `(` at `start`, up to the body. It is kept out of line, so that its
    /// locals take no stack while the body is read.
    #[inline(never)]
    fn opening(&mut self, start: usize) -> Result<Parenthesis<'t>> {
        let (kind, length) = match self.input.rest() {
            [b'*', next, ..] if next.is_ascii_alphabetic() || *next == b':' => {
                return self.starred(start).map(Parenthesis::Group);
            }
            [b'?', rest @ ..] => match rest {
                [b':', ..] => (GroupKind::Plain, 2),
                [b'|', ..] => (GroupKind::BranchReset, 2),
                [b'>', ..] => (GroupKind::Atomic, 2),
                [b'(', ..] => (GroupKind::Conditional, 2),
                [sign @ (b'=' | b'!'), ..] => {
                    (GroupKind::Around { behind: false, negated: *sign == b'!' }, 2)
                }
                [b'<', sign @ (b'=' | b'!'), ..] => {
                    (GroupKind::Around { behind: true, negated: *sign == b'!' }, 3)
                }
                [b'*', ..] | [b'<', b'*', ..] => {
                    return unsupported(start, "non-atomic lookaround");
                }
                [b'R', ..] => return unsupported(start, "recursion"),
                [b'0'..=b'9', ..] | [b'+' | b'-', b'0'..=b'9', ..] => {
                    self.input.at += 1;
                    return self.callee_until(")", start).map(Parenthesis::Call);
                }
                [b'C', ..] => return unsupported(start, "a callout"),
                _ => return self.name_or_options(start),
            },
            _ if self.options.named_captures_only => (GroupKind::Plain, 0),
            _ => (GroupKind::Capture(self.captures.open(start)?), 0),
        };
        self.input.at += length;
        Ok(Parenthesis::Group(kind))
    }

    /// `(*name`: a group spelled in words, or a verb.
    fn starred(&mut self, start: usize) -> Result<GroupKind> {
        self.input.at += 1;
        let name = self.input.take_while(is_word);
        let around = |behind, negated| Ok(GroupKind::Around { behind, negated });
        let refuse = |what| unsupported(start, &format!("{what} (*{})", shown(name)));
        match (name, self.input.eat(":")) {
            (b"pla" | b"positive_lookahead", true) => around(false, false),
            (b"nla" | b"negative_lookahead", true) => around(false, true),
            (b"plb" | b"positive_lookbehind", true) => around(true, false),
            (b"nlb" | b"negative_lookbehind", true) => around(true, true),
            (b"atomic", true) => Ok(GroupKind::Atomic),
            (b"napla" | b"naplb", true) => refuse("the non-atomic lookaround"),
            (b"non_atomic_positive_lookahead" | b"non_atomic_positive_lookbehind", true) => {
                refuse("the non-atomic lookaround")
            }
            (b"sr" | b"asr" | b"script_run" | b"atomic_script_run", true) => {
                refuse("the script run")
            }
            (b"", true) => unsupported(start, "the backtracking verb (*MARK)"),
            (
                b"ACCEPT" | b"COMMIT" | b"F" | b"FAIL" | b"MARK" | b"PRUNE" | b"SKIP" | b"THEN",
                _,
            ) => refuse("the backtracking verb"),
            (b"CR" | b"CRLF" | b"ANY" | b"ANYCRLF" | b"NUL", false) => {
                refuse("the newline convention")
            }
            (b"NOTEMPTY" | b"NOTEMPTY_ATSTART", false) => refuse("the setting"),
            (_, false) if name.starts_with(b"LIMIT_") => refuse("the setting"),
            _ => invalid(start, format!("(*{} is unknown, or must begin the pattern", shown(name))),
        }
    }

    /// What follows `(` when it is `?` and a group's name or option letters.
    fn name_or_options(&mut self, start: usize) -> Result<Parenthesis<'t>> {
        let close = if self.input.eat("?<") || self.input.eat("?P<") {
            ">"
        } else if self.input.eat("?'") {
            "'"
        } else if self.input.eat("?P=") {
            return Ok(Parenthesis::Reference(GroupRef::Name(self.name_until(")")?)));
        } else if self.input.eat("?&") || self.input.eat("?P>") {
            return Ok(Parenthesis::Call(GroupRef::Name(self.name_until(")")?)));
        } else {
            self.input.at += 1;
            return self.option_letters(start);
        };
        let at = self.input.at;
        let name = self.name_until(close)?;
        let group = self.captures.open(start)?;
        self.captures.name(name, self.options.duplicate_names, at)?;
        Ok(Parenthesis::Group(GroupKind::Capture(group)))
    }

    fn option_letters(&mut self, start: usize) -> Result<Parenthesis<'t>> {
        let options = &mut self.options;
        let cleared = self.input.eat("^");
        if cleared {
            let Options { duplicate_names, ungreedy, .. } = *options;
            *options = Options { duplicate_names, ungreedy, ..Options::default() };
        }
        let mut on = true;
        loop {
            match self.input.byte() {
                Some(b')') => return Ok(Parenthesis::Options),
                Some(b':') => return Ok(Parenthesis::Group(GroupKind::Plain)),
                Some(b'-') if on && !cleared => on = false,
                Some(b'i') => options.caseless = on,
                Some(b's') => options.dotall = on,
                Some(b'm') => options.multiline = on,
                Some(b'n') => options.named_captures_only = on,
                Some(b'J') => options.duplicate_names = on,
                Some(b'U') => options.ungreedy = on,
                Some(b'x') => {
                    options.extended = on;
                    options.extended_classes =
                        !self.input.take_while(|b| b == b'x').is_empty() && on;
                }
                Some(other) => {
                    let message = format!("'{}' is no option or kind of group", shown(&[other]));
                    return invalid(self.input.at - 1, message);
                }
                None => return invalid(start, "this ( has no closing )"),
            }
        }
    }

    /// What follows `(?(`, up to the group's `)`.
    #[inline(never)]
    fn conditional(&mut self, start: usize) -> Result<Expr> {
        let defines = self.input.eat("DEFINE)");
        let condition = if defines { Condition::Captured(Vec::new()) } else { self.condition()? };
        let yes = self.sequence()?;
        let no = if !defines && self.input.eat("|") { self.sequence()? } else { Expr::EMPTY };
        if self.input.peek() == Some(b'|') {
            return invalid(start, "this conditional group has too many branches");
        }
        if defines {
            // Only a call enters it, and that reads its text again.
            return Ok(Expr::EMPTY);
        }
        Ok(Expr::Conditional {
            condition: Box::new(condition),
            yes: Box::new(yes),
            no: Box::new(no),
        })
    }

    /// A condition whose `(` has been read, and its `)`.
    fn condition(&mut self) -> Result<Condition> {
        let start = self.input.at - 1;
        if matches!(self.input.peek(), Some(b'?' | b'*')) {
            let Parenthesis::Group(kind @ GroupKind::Around { .. }) = self.opening(start)? else {
                return invalid(
                    start,
                    "a condition must be a group's number or name, or lookaround",
                );
            };
            return self.body(kind, self.options, start).map(Condition::Holds);
        }
        let rest = self.input.rest();
        let target = if let Some(target) = self.group_number()? {
            target
        } else if self.input.eat("<") {
            GroupRef::Name(self.name_until(">")?)
        } else if self.input.eat("'") {
            GroupRef::Name(self.name_until("'")?)
        } else if rest.starts_with(b"VERSION=") || rest.starts_with(b"VERSION>=") {
            return unsupported(start, "a condition on PCRE2's version");
        } else {
            let name = self.name_until("")?;
            // `R`, `R1` and `R&name` ask about recursion, unless a group has that very name.
            let recursive =
                matches!(name, [b'R', digits @ ..] if digits.iter().all(u8::is_ascii_digit));
            if recursive && (self.input.eat("&") || self.captures.lacks(GroupRef::Name(name))) {
                return unsupported(start, "a condition on recursion");
            }
            GroupRef::Name(name)
        };
        if !self.input.eat(")") {
            return invalid(start, "this condition has no closing )");
        }
        self.referred_groups(target, start).map(Condition::Captured)
    }

    pub fn referred_groups(&mut self, target: GroupRef<'t>, at: usize) -> Result<Vec<GroupNumber>> {
        let groups = self.captures.refer(target, at)?;
        self.spend(groups.len()).map(|()| groups)
    }

    /// A group's number if one comes next: absolute, or with a sign, relative to here.
    pub fn group_number(&mut self) -> Result<Option<GroupRef<'t>>> {
        let (start, last) = (self.input.at, self.captures.opened);
        let back = self.input.eat("-");
        let forward = !back && self.input.eat("+");
        let number = match self.input.decimal() {
            None => {
                self.input.at = start;
                return Ok(None);
            }
            Some(0) => return invalid(start, "a reference cannot be to group 0"),
            Some(count) if back && count > last => {
                return invalid(start, "this reference goes back past the first group");
            }
            Some(count) if back => last + 1 - count,
            Some(count) if forward => last.saturating_add(count),
            Some(number) => number,
        };
        Ok(Some(GroupRef::Number(GroupNumber(number))))
    }

    /// The number or name of the group that the call at `start` is to, and then `close`.
    pub fn callee_until(&mut self, close: &str, start: usize) -> Result<GroupRef<'t>> {
        let at = self.input.at;
        if self.input.decimal() == Some(0) {
            return unsupported(start, "recursion");
        }
        self.input.at = at;
        match self.group_number()? {
            Some(target) if self.input.eat(close) => Ok(target),
            Some(_) => invalid(self.input.at, format!("a call must end in {close} here")),
            None => self.name_until(close).map(GroupRef::Name),
        }
    }

    /// A group's name, and then `close`.
    pub fn name_until(&mut self, close: &str) -> Result<&'t [u8]> {
        let (start, utf8) = (self.input.at, self.mode.utf8);
        let name = self.input.take_while(|byte| is_word(byte) || utf8 && !byte.is_ascii());
        let spelled = String::from_utf8_lossy(name);
        if spelled.chars().next().is_none_or(char::is_numeric)
            || !spelled.chars().all(|c| c == '_' || c.is_alphanumeric())
        {
            invalid(start, "a group's name is letters, digits and _, and starts with no digit")
        } else if !self.input.eat(close) {
            invalid(self.input.at, format!("a group's name must end in {close} here"))
        } else {
            Ok(name)
        }
    }
}

fn is_word(byte: u8) -> bool {
    byte == b'_' || byte.is_ascii_alphanumeric()
}
