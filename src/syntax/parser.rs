//! The parser's state, and the grammar's outer levels: branches, sequences and quantifiers.
//!
//! It descends by recursion, a few frames for each open group. Work that is not bounded by the
//! length of the text (Unicode sets, shared group names, calls) is counted against the limit on
//! positions.

use super::ascii::ORDINARY;
use super::build::{self, Sequence};
use super::captures::Captures;
use super::chars::Chars;
use super::cursor::Cursor;
use super::error::{Result, invalid, over_limit, unsupported};
use super::options::Options;
use super::shorthand::{CharMode, LINE_START, NEWLINE};
use super::{Expr, Fold, Look, UNBOUNDED, unicode};
use crate::byteset::ByteSet;
use crate::{Flags, limits};

/// Up to this many positions, a tree fits in `limits::COMPILE_OVERHEAD`, so `allow` is not asked.
const FREE_POSITIONS: usize = 1000;

/// One item of a sequence.
pub enum Atom {
    Character(u32),
    Repeatable(Expr),
    /// An anchor or a change of options, which no quantifier may follow.
    Fixed(Expr),
}

pub struct Parser<'t> {
    pub input: Cursor<'t>,
    pub mode: CharMode,
    pub options: Options,
    pub captures: Captures<'t>,
    /// Between `\Q` and `\E`.
    pub quoting: bool,
    /// `(*BSR_ANYCRLF)`: `\R` knows only CR and LF.
    pub ascii_line_breaks: bool,
    /// Whether there has been a `^` under MULTILINE.
    pub has_line_start: bool,
    /// How many groups and calls are open.
    pub depth: usize,
    pub open_lookarounds: usize,
    /// Where the body of each open or called capture group begins. To call one again is recursion.
    pub open_bodies: Vec<usize>,
    /// The offset of the latest call that would be wrong if it ran twice; see `call`.
    pub unrepeatable_call: Option<usize>,
    /// The positions that sets, shared names and calls have added so far.
    spent: usize,
    /// How many positions may be spent before `allow` is asked for more.
    allowed: usize,
    allow: Allow<'t>,
}

/// Fails if there is no memory for a tree to which sets and calls add this many positions.
pub type Allow<'t> = &'t dyn Fn(usize) -> Result<()>;

impl<'t> Parser<'t> {
    pub fn new(text: &'t [u8], flags: Flags, captures: Captures<'t>, allow: Allow<'t>) -> Self {
        let has = |flag| flags.contains(flag);
        Self {
            input: Cursor { text, at: 0 },
            mode: CharMode { utf8: has(Flags::UTF8), ucp: has(Flags::UCP) },
            options: Options {
                caseless: has(Flags::CASELESS),
                dotall: has(Flags::DOTALL),
                multiline: has(Flags::MULTILINE),
                ..Options::default()
            },
            captures,
            quoting: false,
            ascii_line_breaks: false,
            has_line_start: false,
            depth: 0,
            open_lookarounds: 0,
            open_bodies: Vec::new(),
            unrepeatable_call: None,
            spent: 0,
            allowed: FREE_POSITIONS,
            allow,
        }
    }

    pub fn pattern(&mut self) -> Result<Expr> {
        self.leading_settings();
        if self.mode.utf8
            && let Err(error) = str::from_utf8(self.input.text)
        {
            return invalid(error.valid_up_to(), "the pattern is not valid UTF-8");
        }
        let root = self.alternation(false)?;
        match self.input.peek() {
            Some(_) => invalid(self.input.at, "this ) closes no group"),
            None => Ok(root),
        }
    }

    /// Branches up to a `)` or the end. With `reset`, each numbers its groups from the same start.
    pub fn alternation(&mut self, reset: bool) -> Result<Expr> {
        let before = self.captures.opened;
        let first = self.sequence()?;
        if self.input.peek() != Some(b'|') {
            return Ok(first);
        }
        let (mut branches, mut highest) = (vec![first], self.captures.opened);
        while self.input.eat("|") {
            if reset {
                self.captures.opened = before;
            }
            branches.push(self.sequence()?);
            highest = highest.max(self.captures.opened);
        }
        self.captures.opened = highest;
        Ok(build::alt(branches))
    }

    /// Items up to a `|`, a `)` or the end.
    pub fn sequence(&mut self) -> Result<Expr> {
        let mut sequence = Sequence::default();
        self.skip_ignored()?;
        while self.input.peek().is_some_and(|next| self.quoting || !matches!(next, b'|' | b')')) {
            self.ordinary_run(&mut sequence);
            let earlier_call = self.unrepeatable_call.take();
            let atom = self.atom()?;
            self.skip_ignored()?;
            self.append(atom, &mut sequence)?;
            self.unrepeatable_call = self.unrepeatable_call.or(earlier_call);
        }
        Ok(sequence.finish())
    }

    /// Takes a run of ordinary ASCII at once, which is quicker than atom by atom. It leaves the last
    /// byte, since in `abc*` a quantifier applies to that alone.
    fn ordinary_run(&mut self, sequence: &mut Sequence) {
        if self.options.extended || self.options.caseless && self.mode.utf8 {
            return;
        }
        let run = self.input.take_while(|byte| byte.is_ascii() && ORDINARY[usize::from(byte)]);
        if let [front @ .., _] = run {
            self.input.at -= 1;
            if !front.is_empty() {
                sequence.push_bytes(front, self.options.caseless);
            }
        }
    }

    fn atom(&mut self) -> Result<Atom> {
        let start = self.input.at;
        if !self.quoting && self.bounds().is_some() {
            return invalid(start, "this quantifier follows nothing that can be repeated");
        }
        let code = self.input.character(self.mode.utf8).expect("the caller saw a byte");
        let anchor = |look| Ok(Atom::Fixed(Expr::Look(look)));
        match char::from_u32(code).filter(|_| !self.quoting) {
            Some('(') => self.group(start),
            Some('[') => self.class(start),
            Some('\\') => self.escape(start),
            Some('.') => self.any_character(self.options.dotall),
            Some('^') if self.options.multiline => {
                self.has_line_start = true;
                anchor(LINE_START)
            }
            Some('^') => anchor(Look::START),
            Some('$') if self.options.multiline => anchor(Look::After { set: NEWLINE, edge: true }),
            Some('$') => anchor(Look::LastLine),
            _ => Ok(Atom::Character(code)),
        }
    }

    /// Adds the atom to the sequence, under the quantifier that comes next if one does.
    #[inline(never)]
    fn append(&mut self, atom: Atom, sequence: &mut Sequence) -> Result<()> {
        let start = self.input.at;
        let bounds =
            if self.quoting || matches!(atom, Atom::Fixed(_)) { None } else { self.bounds() };
        let node = match (atom, bounds) {
            (Atom::Character(code), None) => return self.push_character(code, sequence),
            (Atom::Character(code), Some(_)) => {
                let mut alone = Sequence::default();
                self.push_character(code, &mut alone)?;
                alone.finish()
            }
            (Atom::Repeatable(node) | Atom::Fixed(node), _) => node,
        };
        sequence.push(match bounds {
            Some((min, max)) => self.quantified(node, min, max, start)?,
            None => node,
        });
        Ok(())
    }

    /// Reads a quantifier, if one comes next, and gives its least and greatest count.
    #[inline]
    fn bounds(&mut self) -> Option<(u32, Option<u32>)> {
        let bounds = match self.input.peek()? {
            b'*' => (0, None),
            b'+' => (1, None),
            b'?' => (0, Some(1)),
            b'{' => return self.input.counts(),
            _ => return None,
        };
        self.input.at += 1;
        Some(bounds)
    }

    fn quantified(&mut self, node: Expr, min: u32, max: Option<u32>, at: usize) -> Result<Expr> {
        let most = limits::REPEAT_COUNT;
        if min.max(max.unwrap_or(0)) > most {
            return Err(over_limit(at, "a repeat count", most as usize, "times"));
        }
        let max = max.unwrap_or(UNBOUNDED);
        if min > max {
            return invalid(at, "the counts of this quantifier are out of order");
        }
        if let Some(call) = self.unrepeatable_call.filter(|_| max > 1) {
            let what = "a repeated call of a group that reads a capture which it may not have set";
            return unsupported(call, what);
        }
        self.skip_ignored()?;
        let possessive = !self.quoting && self.input.eat("+");
        let flipped = !self.quoting && !possessive && self.input.eat("?");
        self.skip_ignored()?;
        let node = build::repeat(node, min, max, possessive || flipped == self.options.ungreedy);
        Ok(if possessive { Expr::Atomic(Box::new(node)) } else { node })
    }

    fn push_character(&mut self, code: u32, sequence: &mut Sequence) -> Result<()> {
        let caseless = self.options.caseless;
        if caseless && !self.mode.folds_as_ascii(code) {
            let cases = self.with_cases(Chars::of(&[(code, code)]))?;
            if cases.clone().into_ranges() != [(code, code)] {
                sequence.push(self.one_of(cases)?);
                return Ok(());
            }
        }
        match char::from_u32(code) {
            Some(wide) if self.mode.utf8 => {
                sequence.push_bytes(wide.encode_utf8(&mut [0; 4]).as_bytes(), caseless);
            }
            _ => sequence.push_bytes(&[code as u8], caseless),
        }
        Ok(())
    }

    /// `.` or `\N`.
    pub fn any_character(&mut self, newline_too: bool) -> Result<Atom> {
        let excluded = if newline_too { ByteSet::EMPTY } else { NEWLINE };
        self.one_of(self.mode.complement_if(true, excluded.into())).map(Atom::Repeatable)
    }

    /// The set, with its members' other cases where the pattern is caseless here.
    pub fn with_cases(&mut self, chars: Chars) -> Result<Chars> {
        match self.fold() {
            Fold::Exact => Ok(chars),
            Fold::Ascii => Ok(chars.low.with_both_cases().into()),
            Fold::Latin1 | Fold::Utf8 => {
                let (chars, tried) = unicode::with_all_cases(chars);
                self.spend(tried).map(|()| chars)
            }
        }
    }

    pub fn fold(&self) -> Fold {
        if self.options.caseless { self.mode.fold() } else { Fold::Exact }
    }

    pub fn one_of(&mut self, chars: Chars) -> Result<Expr> {
        self.counted(self.mode.node(chars))
    }

    /// Charges for a node that may be far larger than its text.
    pub fn counted(&mut self, node: Expr) -> Result<Expr> {
        self.spend(build::size(&node)).map(|()| node)
    }

    /// Charges positions to the limit on them and to the memory of the compile.
    pub fn spend(&mut self, positions: usize) -> Result<()> {
        self.spent += positions;
        if self.spent > limits::POSITIONS {
            return Err(over_limit(self.input.at, "positions", limits::POSITIONS, "in a pattern"));
        }
        if self.spent > self.allowed {
            self.allowed = (self.spent + self.spent / 4).min(limits::POSITIONS);
            (self.allow)(self.allowed)?;
        }
        Ok(())
    }

    /// Consumes a `\Q` or `\E` that has its special meaning here.
    pub fn quote_mark(&mut self) -> bool {
        match self.input.rest() {
            [b'\\', b'E', ..] => self.quoting = false,
            [b'\\', b'Q', ..] if !self.quoting => self.quoting = true,
            _ => return false,
        }
        self.input.at += 2;
        true
    }

    /// Passes what may stand between any two items: quote marks, comments and, under `x`, spaces.
    pub fn skip_ignored(&mut self) -> Result<()> {
        loop {
            let start = self.input.at;
            if self.quote_mark() {
                continue;
            } else if self.quoting {
                return Ok(());
            } else if self.input.eat("(?#") {
                self.input.take_while(|byte| byte != b')');
                if !self.input.eat(")") {
                    return invalid(start, "this (?# comment has no closing )");
                }
                continue;
            } else if !self.options.extended {
                return Ok(());
            }
            match self.input.character(self.mode.utf8) {
                Some(0x09..=0x0d | 0x20 | 0x85 | 0x200e | 0x200f | 0x2028 | 0x2029) => {}
                Some(code) if code == u32::from(b'#') => {
                    self.input.take_while(|byte| byte != b'\n');
                }
                _ => {
                    self.input.at = start;
                    return Ok(());
                }
            }
        }
    }
}
