//! Tokenisers made of one stream database and a few contexts.
//!
//! libmfa reports every match of every pattern, in order of end, so a comment's insides match
//! too. A context says which patterns count at the moment. The tokens tile the input: whatever
//! lies between two of them is a token of the context's own kind. No input is kept, so the tokens
//! are the same however it is cut.

pub mod smtp;
pub mod xml;

use crate::rules::{self, Rule};
use anyhow::Result;
use libmfa::{Compiler, Database, Flags, Match, Mode, Scratch};
use std::io::{self, Read, Write};
use std::ops::{ControlFlow, Range};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Token {
    pub kind: &'static str,
    pub span: Range<u64>,
}

/// A context, named by the kind of token that its unmatched input becomes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Context(u8, &'static str);

#[derive(Clone, Copy)]
enum Effect {
    /// The match is a token.
    Token(&'static str),
    /// A token starts with the match.
    Open,
    /// The open token ends with the match.
    Close(&'static str),
}

/// In any of these contexts, a match of this expression has this effect and leads to that context.
pub struct Production(&'static [Context], &'static str, Effect, Context);

pub struct Grammar {
    start: Context,
    productions: &'static [Production],
}

impl Grammar {
    pub fn rules(&self) -> Vec<Rule> {
        let flags = Flags::MULTILINE | Flags::SOM_LEFTMOST;
        let each = self.productions.iter().enumerate();
        each.map(|(id, production)| rules::rule(id, production.1, flags)).collect()
    }
}

pub struct Tokeniser {
    grammar: &'static Grammar,
    database: Database,
    scratch: Scratch,
}

impl Tokeniser {
    pub fn new(grammar: &'static Grammar) -> Result<Self> {
        let database = Compiler::new(Mode::Stream).compile(&grammar.rules())?;
        Ok(Self { grammar, scratch: Scratch::new(&database), database })
    }

    /// Reads the input to its end, in bounded memory. `emit` may fail, which stops the scan.
    pub fn run(
        &mut self,
        mut input: impl Read,
        emit: impl FnMut(Token) -> io::Result<()>,
    ) -> Result<()> {
        let Grammar { start, productions } = *self.grammar;
        let mut cursor =
            Cursor { productions, context: start, emitted: 0, matched: 0, emit, outcome: Ok(()) };
        let (mut stream, mut buffer) = (self.database.open_stream()?, [0; 1 << 14]);
        let mut scanned = Ok(());
        while scanned.is_ok()
            && let length @ 1.. = input.read(&mut buffer)?
        {
            scanned = stream.scan(&buffer[..length], &mut self.scratch, |found| cursor.take(found));
        }
        let end = stream.offset();
        let scanned =
            scanned.and_then(|()| stream.close(&mut self.scratch, |found| cursor.take(found)));
        cursor.emit(cursor.context.1, end);
        cursor.outcome?;
        Ok(scanned?)
    }
}

struct Cursor<F> {
    productions: &'static [Production],
    context: Context,
    /// Where the last token ended.
    emitted: u64,
    /// Where the last match that counted ended.
    matched: u64,
    emit: F,
    outcome: io::Result<()>,
}

impl<F: FnMut(Token) -> io::Result<()>> Cursor<F> {
    fn take(&mut self, found: Match) -> ControlFlow<()> {
        let &Production(contexts, _, effect, next) = &self.productions[found.id as usize];
        // A whole token may include its opener; a closer may not overlap it, as in `<!-->`.
        let earliest = if matches!(effect, Effect::Close(_)) { self.matched } else { self.emitted };
        if contexts.contains(&self.context) && found.from >= earliest {
            if !matches!(effect, Effect::Close(_)) {
                self.emit(self.context.1, found.from);
            }
            if let Effect::Token(kind) | Effect::Close(kind) = effect {
                self.emit(kind, found.to);
            }
            (self.context, self.matched) = (next, found.to);
        }
        if self.outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    fn emit(&mut self, kind: &'static str, end: u64) {
        if end > self.emitted && self.outcome.is_ok() {
            self.outcome = (self.emit)(Token { kind, span: self.emitted..end });
            self.emitted = end;
        }
    }
}

/// Prints the tokens of standard input, one a line: start, end and kind.
pub fn print_tokens(grammar: &'static Grammar) -> Result<()> {
    let mut out = io::BufWriter::new(io::stdout().lock());
    let print = |Token { kind, span }| writeln!(out, "{}\t{}\t{kind}", span.start, span.end);
    Tokeniser::new(grammar)?.run(io::stdin().lock(), print)?;
    Ok(out.flush()?)
}
