//! For bindings, to which a callback is dear: one call that gathers the matches of finding, and can
//! give their offsets as a language with Unicode strings counts them.

use super::collect::{grow, larger};
use super::find::{finding_image, options};
use crate::abi::*;
use crate::boundary::scratch::claim;
use crate::boundary::{INVALID, Result, bytes, guard};
use libmfa::Found;
use std::ffi::{c_char, c_uint};
use std::ops::ControlFlow::{Break, Continue};

/// mfa_find_to_list(): the data is UTF-8, and offsets count its characters.
pub const MFA_FIND_CHARACTERS: c_uint = 128;

/// What mfa_find_to_list() appends to. Start with all zeroes, set `count` to 0 to use it again, and
/// pass `words` to mfa_free_misc() when done.
#[repr(C)]
pub struct mfa_found_list {
    /// For each match: the pattern's index, its id, the flags, the number of spans, and the spans.
    pub words: *mut usize,
    /// How many words there are.
    pub count: usize,
    /// How many there is room for.
    pub capacity: usize,
}
pub type mfa_found_list_t = mfa_found_list;

impl mfa_found_list {
    /// Appends all of a match, or nothing. The list must be as the library left it, but for a lower
    /// `count`.
    unsafe fn push(&mut self, found: Found<'_>, mut ruler: Option<&mut Ruler<'_>>) -> Result {
        let flags = MFA_MATCH_UNCONFIRMED as usize * usize::from(found.unconfirmed);
        let head = [found.pattern, found.id as usize, flags, found.spans().len()];
        let offsets = found.spans().as_flattened();
        let count = self.count + head.len() + offsets.len();
        // SAFETY: the array is the library's, and has room for `count` words once it has grown.
        unsafe {
            if count > self.capacity {
                let capacity = larger(count);
                grow(&mut self.words, self.count, capacity)?;
                self.capacity = capacity;
            }
            let record = self.words.add(self.count);
            record.copy_from_nonoverlapping(head.as_ptr(), head.len());
            for (place, &offset) in (head.len()..).zip(offsets) {
                record.add(place).write(match &mut ruler {
                    Some(ruler) if offset != usize::MAX => ruler.characters_before(offset)?,
                    _ => offset,
                });
            }
        }
        self.count = count;
        Ok(())
    }
}

/// Measures UTF-8 in characters. An answer costs as much as its distance from the last.
struct Ruler<'a> {
    text: &'a [u8],
    offset: usize,
    /// How many characters lie before `offset`.
    characters: usize,
}

impl Ruler<'_> {
    /// Fails for an offset inside a character.
    fn characters_before(&mut self, offset: usize) -> Result<usize> {
        let starts_character = |byte: &&u8| **byte & 0xc0 != 0x80;
        if !self.text.get(offset).as_ref().is_none_or(starts_character) {
            return Err(INVALID);
        }
        let between = &self.text[offset.min(self.offset)..offset.max(self.offset)];
        let count = between.iter().filter(starts_character).count();
        self.characters =
            if offset < self.offset { self.characters - count } else { self.characters + count };
        self.offset = offset;
        Ok(self.characters)
    }
}

/// As mfa_find(), but appends the matches to `list`: the first `most` of them, or all if that is 0.
///
/// With MFA_FIND_CHARACTERS, a span that starts or ends inside a character gives MFA_INVALID. That
/// takes a pattern which is not in UTF-8 mode.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mfa_find_to_list(
    db: *const mfa_database_t,
    data: *const c_char,
    length: usize,
    flags: c_uint,
    most: usize,
    scratch: *mut mfa_scratch_t,
    list: *mut mfa_found_list_t,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        let (text, options) = (bytes(data, length)?, options(flags & !MFA_FIND_CHARACTERS)?);
        let (image, mut scratch) = (finding_image(db)?, claim(scratch)?);
        let list = list.as_mut().ok_or(INVALID)?;
        let ruler = Ruler { text, offset: 0, characters: 0 };
        let mut ruler = (flags & MFA_FIND_CHARACTERS != 0).then_some(ruler);
        let (mut taken, mut stopped_with) = (0, None);
        let searched = image.find(text, options, &mut scratch, |found| {
            let pushed = list.push(found, ruler.as_mut());
            taken += 1;
            if pushed.is_ok() && taken != most {
                return Continue(());
            }
            stopped_with = Some(pushed);
            Break(())
        });
        stopped_with.unwrap_or_else(|| Ok(searched?))
    })
}
