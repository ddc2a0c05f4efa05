//! What one character, escape or class matches, found by scanning every character with it.

use super::Tree;
use crate::rules::Bytes;
use libmfa::{Compiler, Flags, Match, Mode, Pattern, Scratch};
use regex_syntax::utf8::{Utf8Sequence, Utf8Sequences};
use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::LazyLock;

thread_local! {
    /// By text and flags. Rules repeat a few hundred atoms over and over.
    static KNOWN: RefCell<HashMap<(Vec<u8>, u32), Tree>> = RefCell::default();
}

/// The tree of an expression that matches one character.
pub fn atom(text: &[u8], flags: Flags) -> Tree {
    let learn =
        || if flags.contains(Flags::UTF8) { in_utf8(text, flags) } else { in_bytes(text, flags) };
    let key = (text.to_vec(), flags.bits());
    KNOWN.with_borrow_mut(|known| known.entry(key).or_insert_with(learn).clone())
}

fn in_bytes(text: &[u8], flags: Flags) -> Tree {
    let every_byte: Vec<u8> = (0..=255).collect();
    let mut members = Bytes::NONE;
    let is_understood = scan(text, flags, &every_byte, |end| {
        members = members | Bytes::one(every_byte[end - 1]);
    });
    if is_understood { Tree::Byte(members) } else { unknown() }
}

fn in_utf8(text: &[u8], flags: Flags) -> Tree {
    static EVERY_CHARACTER: LazyLock<String> = LazyLock::new(|| ('\0'..=char::MAX).collect());
    let mut ranges: Vec<(char, char)> = Vec::new();
    let is_understood = scan(text, flags, EVERY_CHARACTER.as_bytes(), |end| {
        let found = EVERY_CHARACTER[..end].chars().next_back().expect("an atom is not empty");
        match ranges.last_mut() {
            Some((_, last)) if *last as u32 + 1 == found as u32 => *last = found,
            _ => ranges.push((found, found)),
        }
    });
    if !is_understood {
        return unknown();
    }
    let (mut ascii, mut branches) = (Bytes::NONE, Vec::new());
    for sequence in ranges.into_iter().flat_map(|(first, last)| Utf8Sequences::new(first, last)) {
        if let Utf8Sequence::One(range) = sequence {
            ascii = ascii | (range.start..=range.end).collect();
        } else {
            let each = sequence.as_slice().iter();
            branches.push(Tree::sequence(each.map(|r| Tree::Byte((r.start..=r.end).collect()))));
        }
    }
    if ascii != Bytes::NONE || branches.is_empty() {
        branches.insert(0, Tree::Byte(ascii));
    }
    Tree::choice(branches)
}

/// For syntax that libmfa has and the reader does not, which therefore reaches here in pieces.
fn unknown() -> Tree {
    Tree::Superset(Box::new(Tree::anything()))
}

/// Gives `found` the end of each match. False if the text does not compile.
fn scan(text: &[u8], flags: Flags, input: &[u8], mut found: impl FnMut(usize)) -> bool {
    let pattern = Pattern::new(0, text).with_flags(flags);
    let Ok(database) = Compiler::new(Mode::Block).compile(&[pattern]) else { return false };
    let note = |hit: Match| {
        found(hit.to as usize);
        ControlFlow::Continue(())
    };
    database.scan(input, &mut Scratch::new(&database), note).is_ok()
}
