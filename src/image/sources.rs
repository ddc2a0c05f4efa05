//! The patterns that an image carries, so that any later release can compile them again.
//!
//! This encoding never changes. Each pattern is three LEB128 numbers (id; flags times 4, plus 2 if
//! it has limits, plus 1 if it is a literal; length), then its five limits if it has any, then its
//! text. `max_offset` is stored plus one, wrapping.

use crate::{Flags, Pattern};

fn put(out: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

fn take(bytes: &mut &[u8]) -> Option<u64> {
    let mut number = 0;
    for shift in (0..64).step_by(7) {
        let byte = *bytes.split_off_first()?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(number);
        }
    }
    None
}

/// Appends `pattern`, with `literal` in place of its text if that is given. The text comes last.
pub fn write(out: &mut Vec<u8>, pattern: &Pattern<'_>, literal: Option<&[u8]>) {
    let limits = [
        pattern.min_offset,
        pattern.max_offset.wrapping_add(1),
        pattern.min_length,
        pattern.edit_distance.into(),
        pattern.hamming_distance.into(),
    ];
    let limited = limits.iter().any(|&limit| limit != 0);
    let text = literal.unwrap_or(&pattern.text);
    let is_literal = literal.is_some() || pattern.literal;
    put(out, pattern.id.into());
    put(
        out,
        u64::from(pattern.flags.bits()) << 2 | u64::from(limited) << 1 | u64::from(is_literal),
    );
    put(out, text.len() as u64);
    if limited {
        limits.into_iter().for_each(|limit| put(out, limit));
    }
    out.extend_from_slice(text);
}

fn take_pattern<'a>(bytes: &mut &'a [u8]) -> Option<Pattern<'a>> {
    let (id, kind, len) = (take(bytes)?, take(bytes)?, take(bytes)?);
    let mut limits = [0; 5];
    if kind & 2 != 0 {
        for limit in &mut limits {
            *limit = take(bytes)?;
        }
    }
    let text = bytes.split_off(..usize::try_from(len).ok()?)?;
    Some(Pattern {
        literal: kind & 1 != 0,
        flags: Flags::from_bits((kind >> 2).try_into().ok()?)?,
        min_offset: limits[0],
        max_offset: limits[1].wrapping_sub(1),
        min_length: limits[2],
        edit_distance: limits[3].try_into().ok()?,
        hamming_distance: limits[4].try_into().ok()?,
        ..Pattern::new(id.try_into().ok()?, text)
    })
}

fn patterns(mut bytes: &[u8]) -> impl Iterator<Item = Option<Pattern<'_>>> {
    std::iter::from_fn(move || (!bytes.is_empty()).then(|| take_pattern(&mut bytes)))
}

/// `None` if the bytes are not a whole number of patterns.
pub fn read(bytes: &[u8]) -> Option<Vec<Pattern<'_>>> {
    patterns(bytes).collect()
}

/// Whether the bytes are one or more patterns.
pub fn are_whole(bytes: &[u8]) -> bool {
    !bytes.is_empty() && patterns(bytes).all(|pattern| pattern.is_some())
}
