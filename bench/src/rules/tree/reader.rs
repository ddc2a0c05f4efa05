//! Reads how a rule is put together. libmfa has accepted the text, so nothing here is an error.

use super::atom::atom;
use super::{Assertion, Tree};
use libmfa::Flags;
use std::collections::HashMap;

pub fn read(text: &[u8], flags: Flags) -> Tree {
    let mut reader = Reader::new(text, flags);
    let tree = reader.branches(false);
    if !reader.has_reference {
        return tree;
    }
    // Only now is it known that the groups matter, and what those ahead of a reference are called.
    let (names, has_reference) = (reader.names, true);
    Reader { names, has_reference, ..Reader::new(text, flags) }.branches(false)
}

/// The letters of `(?imsxn)` that are on.
#[derive(Clone, Copy, Default)]
struct Letters {
    caseless: bool,
    multiline: bool,
    dotall: bool,
    /// How many times `x` is given. A second also ignores spaces in classes.
    extended: u8,
    no_captures: bool,
}

#[derive(Default)]
struct Reader<'t> {
    rest: &'t [u8],
    letters: Letters,
    utf8: bool,
    ucp: bool,
    passes_invalid_utf8: bool,
    /// Between `\Q` and `\E`.
    is_quoting: bool,
    /// How many capture groups have opened.
    groups: usize,
    names: HashMap<&'t [u8], usize>,
    /// By number, the groups that have closed.
    bodies: HashMap<usize, Tree>,
    has_reference: bool,
}

const NOTHING: Tree = Tree::Sequence(Vec::new());

impl<'t> Reader<'t> {
    fn new(text: &'t [u8], flags: Flags) -> Self {
        let [caseless, multiline, dotall] =
            [Flags::CASELESS, Flags::MULTILINE, Flags::DOTALL].map(|flag| flags.contains(flag));
        Self {
            rest: text,
            letters: Letters { caseless, multiline, dotall, ..Letters::default() },
            utf8: flags.contains(Flags::UTF8),
            ucp: flags.contains(Flags::UCP),
            passes_invalid_utf8: flags.contains(Flags::PASS_INVALID_UTF8),
            ..Self::default()
        }
    }

    fn eat(&mut self, prefix: &str) -> bool {
        self.rest.strip_prefix(prefix.as_bytes()).map(|rest| self.rest = rest).is_some()
    }

    fn take(&mut self, length: usize) -> &'t [u8] {
        let (taken, rest) = self.rest.split_at(length.min(self.rest.len()));
        self.rest = rest;
        taken
    }

    fn take_while(&mut self, most: usize, test: impl Fn(&u8) -> bool) -> &'t [u8] {
        self.take(self.rest.iter().take(most).take_while(|byte| test(byte)).count())
    }

    /// The text before the first of `ends`, which is passed over too.
    fn take_until(&mut self, ends: &[u8]) -> &'t [u8] {
        let text = self.take_while(usize::MAX, |byte| !ends.contains(byte));
        self.take(1);
        text
    }

    fn character(&mut self) -> &'t [u8] {
        let lead = self.rest.first().filter(|_| self.utf8);
        self.take(lead.map_or(1, |byte| byte.leading_ones().max(1) as usize))
    }

    /// What has been read since `rest` was `start`.
    fn since(&self, start: &'t [u8]) -> &'t [u8] {
        &start[..start.len() - self.rest.len()]
    }

    /// Passes over comments, `\Q`, `\E`, and the white space of `(?x)`.
    fn skip_filler(&mut self) {
        loop {
            let start = self.rest.len();
            if self.eat(r"\E") {
                self.is_quoting = false;
            } else if self.is_quoting {
                return;
            } else if self.eat(r"\Q") {
                self.is_quoting = true;
            } else if self.eat("(?#") {
                self.take_until(b")");
            } else if self.letters.extended > 0 && self.eat("#") {
                self.take_until(b"\n");
            } else if self.letters.extended > 0 {
                self.take_while(usize::MAX, |byte| matches!(byte, b'\t'..=b'\r' | b' ' | 0x85));
            }
            if self.rest.len() == start {
                return;
            }
        }
    }

    /// Reads to the end of the group or the rule. With `resets`, as in `(?|`, each branch numbers
    /// its groups from the same start.
    fn branches(&mut self, resets: bool) -> Tree {
        let (first, mut most) = (self.groups, self.groups);
        let mut branches = Vec::new();
        loop {
            branches.push(self.branch());
            most = most.max(self.groups);
            if self.take(1) != b"|" {
                self.groups = most;
                return Tree::choice(branches);
            }
            if resets {
                self.groups = first;
            }
        }
    }

    fn branch(&mut self) -> Tree {
        let mut parts = Vec::new();
        self.skip_filler();
        while self.rest.first().is_some_and(|byte| self.is_quoting || !b"|)".contains(byte)) {
            let item = self.item();
            self.skip_filler();
            parts.push(self.repeated(item));
            self.skip_filler();
        }
        let last_solid = parts.iter().rposition(Tree::takes_a_byte).unwrap_or(0);
        for part in &mut parts[last_solid..] {
            if *part == Tree::Assertion(Assertion::LineStart) {
                *part = Tree::Assertion(Assertion::Other);
            }
        }
        Tree::sequence(parts)
    }

    fn repeated(&mut self, item: Tree) -> Tree {
        let start = self.rest;
        let Some((min, max)) = self.counts().filter(|_| !self.is_quoting) else {
            self.rest = start;
            return item;
        };
        let repeat = Tree::Repeat { body: Box::new(item), min, max };
        self.skip_filler();
        let is_possessive = !self.is_quoting && !self.eat("?") && self.eat("+");
        if is_possessive { Tree::Superset(Box::new(repeat)) } else { repeat }
    }

    fn counts(&mut self) -> Option<(u32, Option<u32>)> {
        match self.take(1) {
            b"?" => Some((0, Some(1))),
            b"*" => Some((0, None)),
            b"+" => Some((1, None)),
            b"{" => {
                let min = number(self.take_while(usize::MAX, u8::is_ascii_digit))?;
                let max = match self.eat(",") {
                    true => number(self.take_while(usize::MAX, u8::is_ascii_digit)),
                    false => Some(min),
                };
                self.eat("}").then_some((min, max))
            }
            _ => None,
        }
    }

    fn item(&mut self) -> Tree {
        let start = self.rest;
        let (character, multiline) = (self.character(), self.letters.multiline);
        match character {
            _ if self.is_quoting => self.atom(&[br"\Q", character].concat()),
            b"(" => self.group(),
            b"\\" => self.escape(start),
            b"[" if self.eat("[:<:]]") || self.eat("[:>:]]") => Tree::Assertion(Assertion::Other),
            b"[" => {
                self.skip_class();
                self.atom(self.since(start))
            }
            b"^" if multiline => Tree::Assertion(Assertion::LineStart),
            b"^" => Tree::Assertion(Assertion::Start),
            b"$" if multiline => Tree::Assertion(Assertion::LineEnd),
            b"$" => Tree::Assertion(Assertion::LastLineEnd),
            b"." if self.utf8 && self.passes_invalid_utf8 => superset(Tree::anything()),
            _ => self.atom(character),
        }
    }

    fn atom(&self, text: &[u8]) -> Tree {
        let Letters { caseless, dotall, extended, .. } = self.letters;
        let mut flags = Flags::NONE;
        for (is_on, flag) in [
            (caseless, Flags::CASELESS),
            (dotall, Flags::DOTALL),
            (self.utf8, Flags::UTF8),
            (self.ucp, Flags::UCP),
        ] {
            if is_on {
                flags |= flag;
            }
        }
        match text {
            [b'[', ..] if extended > 1 => atom(&[b"(?xx)", text].concat(), flags),
            _ => atom(text, flags),
        }
    }

    /// From after `[` to after its `]`. One that comes first is a member.
    fn skip_class(&mut self) {
        self.eat("^");
        self.eat("]");
        loop {
            match self.take(1) {
                b"" | b"]" => return,
                b"\\" if self.eat("Q") => while !self.eat(r"\E") && !self.take(1).is_empty() {},
                b"\\" => {
                    self.eat("c");
                    self.take(1);
                }
                b"[" => {
                    let start = self.rest;
                    let opens = self.eat(":");
                    self.take_while(usize::MAX, |byte| byte.is_ascii_lowercase() || *byte == b'^');
                    if !(opens && self.eat(":]")) {
                        self.rest = start;
                    }
                }
                _ => {}
            }
        }
    }

    /// From after the backslash, which is at `start`.
    fn escape(&mut self, start: &'t [u8]) -> Tree {
        let after_backslash = self.rest;
        match self.character() {
            b"A" | b"G" => return Tree::Assertion(Assertion::Start),
            b"z" => return Tree::Assertion(Assertion::End),
            b"Z" => return Tree::Assertion(Assertion::LastLineEnd),
            b"b" | b"B" if self.ucp => return Tree::Assertion(Assertion::Other),
            b"b" => return Tree::Assertion(Assertion::WordEdge),
            b"B" => return Tree::Assertion(Assertion::NoWordEdge),
            b"K" => return NOTHING,
            b"X" => return superset(Tree::anything()),
            b"R" => {
                let pair = Tree::sequence([self.atom(br"\r"), self.atom(br"\n")]);
                return superset(Tree::Choice(vec![pair, self.atom(br"\v")]));
            }
            b"g" if self.eat("<") || self.eat("'") => return self.call(b">'"),
            b"g" | b"k" => {
                let name = match self.eat("{") || self.eat("<") || self.eat("'") {
                    true => self.take_until(b"}>'"),
                    false => {
                        self.take(1);
                        self.take_while(usize::MAX, u8::is_ascii_digit);
                        &self.since(start)[2..]
                    }
                };
                return self.reference(name);
            }
            [first @ b'0'..=b'9'] => {
                self.rest = after_backslash;
                let digits = self.take_while(usize::MAX, u8::is_ascii_digit);
                let is_group = |group: u32| group < 10 || group as usize <= self.groups;
                if *first != b'0' && (*first > b'7' || number(digits).is_some_and(is_group)) {
                    return self.reference(digits);
                }
                self.rest = after_backslash;
                self.take_while(3, |byte| matches!(byte, b'0'..=b'7'))
            }
            b"x" | b"o" | b"p" | b"P" if self.eat("{") => self.take_until(b"}"),
            b"N" if self.eat("{U") => self.take_until(b"}"),
            b"x" => self.take_while(2, u8::is_ascii_hexdigit),
            b"c" | b"p" | b"P" => self.take(1),
            other => other,
        };
        self.atom(self.since(start))
    }

    /// The group that a name, a number or a signed distance stands for.
    fn group_number(&self, name: &[u8]) -> Option<usize> {
        match name {
            [b'-', digits @ ..] => (self.groups + 1).checked_sub(number(digits)? as usize),
            [b'+', digits @ ..] => Some(self.groups + number(digits)? as usize),
            _ => self.names.get(name).copied().or(number(name).map(|group| group as usize)),
        }
    }

    fn reference(&mut self, name: &[u8]) -> Tree {
        self.has_reference = true;
        Tree::Reference(self.group_number(name).unwrap_or(0))
    }

    /// A call whose name ends at one of `ends`. One of a later group stands for any text.
    fn call(&mut self, ends: &[u8]) -> Tree {
        let name = self.take_until(ends);
        let body = self.group_number(name).and_then(|group| self.bodies.get(&group));
        superset(body.cloned().unwrap_or_else(Tree::anything))
    }

    /// From after `(`.
    fn group(&mut self) -> Tree {
        if self.eat("*") {
            return self.named_construct();
        }
        if !self.eat("?") {
            return if self.letters.no_captures { self.inside(false) } else { self.capture() };
        }
        if ["=", "!", "<=", "<!"].into_iter().any(|kind| self.eat(kind)) {
            self.inside(false);
            Tree::Assertion(Assertion::Other)
        } else if self.eat("<") || self.eat("P<") || self.eat("'") {
            let name = self.take_until(b">'");
            self.names.entry(name).or_insert(self.groups + 1);
            self.capture()
        } else if self.eat("P=") {
            let name = self.take_until(b")");
            self.reference(name)
        } else if self.eat("&")
            || self.eat("P>")
            || matches!(self.rest, [b'0'..=b'9', ..] | [b'+' | b'-', b'0'..=b'9', ..])
        {
            self.call(b")")
        } else if self.eat("|") {
            self.inside(true)
        } else if self.eat(">") {
            superset(self.inside(false))
        } else if self.eat("(") {
            self.conditional()
        } else {
            self.options()
        }
    }

    /// Reads a group's branches. Options that are set inside it end with it.
    fn inside(&mut self, resets: bool) -> Tree {
        let outer = self.letters;
        let body = self.branches(resets);
        self.letters = outer;
        body
    }

    fn capture(&mut self) -> Tree {
        self.groups += 1;
        let (number, body) = (self.groups, self.inside(false));
        self.bodies.entry(number).or_insert_with(|| body.clone());
        if self.has_reference { Tree::Group { number, body: Box::new(body) } } else { body }
    }

    /// From after `(*`: a setting such as `(*UTF)`, or a group such as `(*atomic:`.
    fn named_construct(&mut self) -> Tree {
        let name = self.take_while(usize::MAX, |byte| !b":)".contains(byte));
        if self.take(1) == b")" {
            self.utf8 |= name.starts_with(b"UTF");
            self.ucp |= name == b"UCP";
            return NOTHING;
        }
        let body = self.inside(false);
        if name == b"atomic" { superset(body) } else { Tree::Assertion(Assertion::Other) }
    }

    /// From after `(?(`. Either branch may be taken, and a missing second one is empty.
    fn conditional(&mut self) -> Tree {
        if self.eat("DEFINE)") {
            self.inside(false);
            return NOTHING;
        }
        if matches!(self.rest, [b'?' | b'*', ..]) {
            self.group();
        } else {
            self.take_until(b")");
        }
        let outer = self.letters;
        let yes = self.branch();
        let no = if self.take(1) == b"|" { self.branches(false) } else { NOTHING };
        self.letters = outer;
        superset(Tree::Choice(vec![yes, no]))
    }

    /// From after `(?`: letters that hold to the end of the enclosing group, or in a new one.
    fn options(&mut self) -> Tree {
        let (outer, mut is_on) = (self.letters, true);
        let given = self.take_while(usize::MAX, |byte| !b":)".contains(byte));
        for (at, letter) in given.iter().enumerate() {
            match letter {
                b'^' => self.letters = Letters::default(),
                b'-' => is_on = false,
                b'i' => self.letters.caseless = is_on,
                b'm' => self.letters.multiline = is_on,
                b's' => self.letters.dotall = is_on,
                b'n' => self.letters.no_captures = is_on,
                b'x' if is_on => self.letters.extended = 1 + u8::from(given[..at].ends_with(b"x")),
                b'x' => self.letters.extended = 0,
                _ => {}
            }
        }
        if self.take(1) == b")" {
            return NOTHING;
        }
        let body = self.branches(false);
        self.letters = outer;
        body
    }
}

fn superset(body: Tree) -> Tree {
    Tree::Superset(Box::new(body))
}

fn number(digits: &[u8]) -> Option<u32> {
    str::from_utf8(digits).ok()?.parse().ok()
}
