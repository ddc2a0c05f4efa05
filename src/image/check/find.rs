//! The part for finding: its nested image of hints, its programs and what they point into.
//!
//! That a program ends is not checked. Finding counts its steps.

use std::panic::Location;

use bytemuck::Pod;

use super::{Checked, ensure, record, saved_preamble};
use crate::image::confirm::{self, ConfirmProgram, MOST_GROUPS, Op};
use crate::image::find::{Finder, GroupName, INSIDE, Shortcut, Sought, TrieRow, section};
use crate::image::{ENGINE, Span};

#[track_caller]
fn records<T: Pod>(image: &[u8], span: Span) -> Checked<&[T]> {
    section(image, span).ok_or(Location::caller())
}

/// Takes `span` off the front of what is left of a section. The patterns' parts of a section
/// follow each other, so no record is checked twice.
#[track_caller]
fn next<'a, T>(section: &'a [T], taken: &mut u32, span: Span) -> Checked<&'a [T]> {
    ensure(span.start == *taken)?;
    *taken = taken.checked_add(span.len).ok_or(Location::caller())?;
    section.get(span.start as usize..*taken as usize).ok_or(Location::caller())
}

pub fn check(image: &[u8], start: u32) -> Checked {
    let head = Finder::new(image, start).ok_or(Location::caller())?.head;
    hints(records(image, head.hints)?)?;
    let landmarks = &head.landmarks;
    ensure(usize::from(landmarks.required_count) <= landmarks.required.len())?;
    let shortcuts = records(image, head.shortcuts)?;
    tries(shortcuts, records(image, head.rows)?)?;

    let patterns: &[Sought] = records(image, head.patterns)?;
    let unhinted: &[u32] = records(image, head.unhinted)?;
    ensure(!patterns.is_empty() && unhinted.is_sorted_by(|a, b| a < b))?;
    unhinted.last().map_or(Ok(()), |&last| record(patterns, last).map(drop))?;

    let (words, text) = (records(image, head.words)?, records::<u8>(image, head.text)?);
    let names: &[GroupName] = records(image, head.names)?;
    let (mut words_taken, mut names_taken, mut text_taken, mut registers) = (0, 0, 0, 0);
    for sought in patterns {
        ensure(sought.groups <= MOST_GROUPS)?;
        let program = program(next(words, &mut words_taken, sought.program)?, sought, shortcuts)?;
        registers = registers.max(sought.marks() + program.registers());
        for name in next(names, &mut names_taken, sought.names)? {
            let name_text = next(text, &mut text_taken, name.text)?;
            ensure(name.group <= sought.groups && str::from_utf8(name_text).is_ok())?;
            ensure(*record(text, text_taken)? == 0)?;
            text_taken += 1;
        }
    }
    ensure(registers == head.registers as usize)
}

fn hints(nested: &[u8]) -> Checked {
    if nested.is_empty() {
        return Ok(());
    }
    let preamble = saved_preamble(nested).map_err(|_| Location::caller())?;
    ensure(preamble.engine == ENGINE && preamble.finding == 0)?;
    super::check(nested).map(drop)
}

fn tries(shortcuts: &[[u32; 4]], rows: &[TrieRow]) -> Checked {
    let is_entry = |&entry: &u16| entry <= INSIDE || usize::from(entry) < rows.len();
    ensure(rows.as_flattened().iter().all(is_entry))?;
    ensure(shortcuts.iter().map(Shortcut::decode).all(|shortcut| {
        let (Shortcut::Characters { trie, .. } | Shortcut::Edge { trie, .. }) = shortcut;
        trie.index() < rows.len().saturating_sub(3)
    }))
}

fn program<'a>(
    words: &'a [u32],
    sought: &Sought,
    shortcuts: &[[u32; 4]],
) -> Checked<ConfirmProgram<'a>> {
    ensure(confirm::validate(words))?;
    let program = ConfirmProgram::new(words).ok_or(Location::caller())?;
    ensure((0..program.header.instructions).all(|pc| match program.op(pc.into()) {
        Op::Mark { slot } => slot != 1 && (slot as usize) < sought.marks(),
        Op::Shortcut { index, .. } => (index as usize) < shortcuts.len(),
        _ => true,
    }))?;
    Ok(program)
}
