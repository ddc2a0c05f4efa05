//! The parts of a relative `pcre` that look backwards. The IDS's subject starts at the cursor, so
//! there `\b` and a lookbehind see nothing before it, while in the stream they would.

use crate::rules::tokens::{Token, TokenKind};
use libmfa::{Compiler, Flags, Mode, Pattern};
use std::ops::Range;

/// `\b`, `\B`, or one branch of a lookbehind, that could see bytes before the cursor.
#[derive(Clone)]
pub(super) struct Lookback {
    /// Those that `stand_in` replaces.
    pub tokens: Range<usize>,
    /// It cannot, if the match begins this many bytes after the cursor or more.
    pub clearance: u32,
    /// What it means in a match that begins nearer.
    pub stand_in: String,
    /// False if that depends on the match, so that the stand-in lets more through than it should.
    pub is_exact: bool,
}

/// The least and the greatest length of a match.
type Lengths = (u32, Option<u32>);

pub(super) fn find(tokens: &[Token]) -> Vec<Lookback> {
    let mut found = Vec::new();
    let mut index = 0;
    while let Some(token) = tokens.get(index) {
        if token.text == "\\b" || token.text == "\\B" {
            found.extend(boundary(tokens, index));
        } else if is_lookbehind(token) {
            let (before, end) = (width_before(tokens, index), closing(tokens, index));
            let is_cut = |at: &usize| {
                *at == end || tokens[*at].kind == TokenKind::Or && tokens[*at].depth == token.depth
            };
            let mut start = index + 1;
            for cut in (start..=end).filter(is_cut) {
                found.extend(branch(tokens, start..cut, before));
                start = cut + 1;
            }
            index = end;
        }
        index += 1;
    }
    found
}

fn boundary(tokens: &[Token], index: usize) -> Option<Lookback> {
    let (Token { text, negated, .. }, (0, most)) = (&tokens[index], width_before(tokens, index))
    else {
        return None;
    };
    let at_cursor = if text == "\\b" { "(?=\\w)" } else { "(?!\\w)" };
    let stand_in = match most {
        Some(0) => at_cursor.to_owned(),
        _ if *negated => format!("(?:{text}{at_cursor})"),
        _ => format!("(?:{text}|{at_cursor})"),
    };
    Some(Lookback { tokens: index..index + 1, clearance: 1, stand_in, is_exact: most == Some(0) })
}

fn branch(tokens: &[Token], range: Range<usize>, before: Lengths) -> Option<Lookback> {
    let own = &tokens[range.clone()];
    let (least, most) = width(own.iter());
    let clearance = most?.checked_sub(before.0).filter(|&bytes| bytes > 0)?;
    let is_exact = most == Some(least) && before.1 == Some(before.0);
    // Under a negation, a branch that fails lets more through. Otherwise it is left as it is.
    let fails = is_exact || own.first()?.negated;
    let (tokens, stand_in) = if fails { (range, "(?!)") } else { (0..0, "") };
    Some(Lookback { tokens, clearance, stand_in: stand_in.to_owned(), is_exact })
}

fn is_lookbehind(token: &Token) -> bool {
    token.text == "(?<=" || token.text == "(?<!"
}

/// The index of the `)` of the group that opens at `index`.
fn closing(tokens: &[Token], index: usize) -> usize {
    let length = tokens[index..].iter().position(|token| token.depth < tokens[index].depth);
    index + length.expect("the parentheses of tokens balance")
}

/// How much a match has consumed when it comes to the token at `index`.
fn width_before(tokens: &[Token], index: usize) -> Lengths {
    let opens = |token: &Token| {
        matches!(token.kind, TokenKind::Capture | TokenKind::Group | TokenKind::Test(_))
    };
    let mut depth = tokens[index].depth - usize::from(opens(&tokens[index]));
    let (mut path, mut in_other_branch, mut repeats) = (Vec::new(), false, false);
    for (at, token) in tokens[..index].iter().enumerate().rev() {
        if token.depth == depth && opens(token) {
            repeats |= tokens.get(closing(tokens, at) + 1).is_some_and(Token::is_quantifier);
            (depth, in_other_branch) = (depth - 1, false);
        } else if token.depth == depth && token.kind == TokenKind::Or {
            in_other_branch = true;
        } else if !in_other_branch {
            path.push(token);
        }
    }
    let (least, most) = width(path.into_iter().rev());
    (least, most.filter(|_| !repeats))
}

fn width<'t>(tokens: impl Iterator<Item = &'t Token>) -> Lengths {
    // Assertions have no width, and taken out of their place they might never hold.
    let consumes = |token: &&Token| !matches!(token.kind, TokenKind::Start { .. } | TokenKind::End);
    let text: String = tokens.filter(consumes).map(|token| &*token.text).collect();
    let pattern = Pattern::new(0, &*text).with_flags(Flags::ALLOWEMPTY);
    let info = Compiler::new(Mode::Block).inspect(&pattern);
    info.map_or((0, None), |info| (info.min_width, info.max_width))
}
