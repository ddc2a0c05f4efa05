//! Finding: matches that do not overlap, with their groups.

use crate::abi::*;
use crate::boundary::scratch::claim;
use crate::boundary::{Failure, INVALID, Result, answer, bytes, guard, image, string};
use libmfa::{FindOptions, Image, Series};
use std::ffi::{c_char, c_int, c_uint, c_void};
use std::ops::ControlFlow::{Break, Continue};
use std::ptr;

/// mfa_find(): `spans[1..]` are the capture groups. Without it, `count` is 1.
pub const MFA_FIND_GROUPS: c_uint = 1;
/// mfa_find(): one series for the whole set: the leftmost match, then the earliest pattern.
pub const MFA_FIND_FIRST: c_uint = 2;
/// mfa_find(): one series for the whole set: the leftmost match, then the longest. Not with FIRST.
pub const MFA_FIND_LONGEST: c_uint = 4;
/// mfa_find(): the callback gets the pattern's index in the compile, in place of its id.
pub const MFA_FIND_INDEX: c_uint = 64;

/// The bytes from offset `from` up to `to`. Both are SIZE_MAX for a group that took no part.
#[repr(C)]
pub struct mfa_span {
    pub from: usize,
    pub to: usize,
}
pub type mfa_span_t = mfa_span;

/// Called for each match of mfa_find(). `spans[0]` is the match; the `count` spans last until the
/// call returns. `flags` is 0 or MFA_MATCH_UNCONFIRMED. Return 0 to go on, or anything else to stop.
pub type mfa_find_handler = Option<
    unsafe extern "C" fn(
        id: c_uint,
        spans: *const mfa_span_t,
        count: usize,
        flags: c_uint,
        context: *mut c_void,
    ) -> c_int,
>;

pub(super) fn options(flags: c_uint) -> Result<FindOptions> {
    let mut options = FindOptions::new(match flags & !(MFA_FIND_GROUPS | MFA_FIND_INDEX) {
        0 => Series::PerPattern,
        MFA_FIND_FIRST => Series::First,
        MFA_FIND_LONGEST => Series::Longest,
        _ => return Err(INVALID),
    });
    options.groups = flags & MFA_FIND_GROUPS != 0;
    Ok(options)
}

/// The image of a database that was compiled with MFA_MODE_FIND.
pub(super) unsafe fn finding_image<'a>(db: *const mfa_database_t) -> Result<&'a Image> {
    // SAFETY: passed on from the caller.
    Some(unsafe { image(db) }?).filter(|image| image.can_find()).ok_or(Failure(MFA_DB_MODE_ERROR))
}

/// Finds the matches that PCRE2 would in one buffer, with a database of MFA_MODE_FIND. Each pattern
/// has its own series of matches that do not overlap, unless `flags`, of MFA_FIND_ bits, asks for one
/// series. `on_found`, which may be NULL, is called in order of `from` and then of the patterns.
///
/// Gives MFA_SCAN_TERMINATED if the callback stopped the search.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mfa_find(
    db: *const mfa_database_t,
    data: *const c_char,
    length: usize,
    flags: c_uint,
    scratch: *mut mfa_scratch_t,
    on_found: mfa_find_handler,
    context: *mut c_void,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules, and a span has the layout of two offsets.
    guard(|| unsafe {
        let (data, options) = (bytes(data, length)?, options(flags)?);
        let (image, mut scratch) = (finding_image(db)?, claim(scratch)?);
        Ok(image.find(data, options, &mut scratch, |found| {
            let id = if flags & MFA_FIND_INDEX == 0 { found.id } else { found.pattern as c_uint };
            let (spans, doubt) =
                (found.spans(), MFA_MATCH_UNCONFIRMED * c_uint::from(found.unconfirmed));
            match on_found.map(|call| call(id, spans.as_ptr().cast(), spans.len(), doubt, context))
            {
                None | Some(0) => Continue(()),
                Some(_) => Break(()),
            }
        })?)
    })
}

/// Gives the number of capture groups in the pattern at index `pattern` of the compile, for a
/// database of MFA_MODE_FIND. The whole match does not count as one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mfa_group_count(
    db: *const mfa_database_t,
    pattern: usize,
    count: *mut usize,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe { answer(count, finding_image(db)?.group_count(pattern).ok_or(INVALID)?) })
}

/// Gives the name of a pattern's group, or NULL if it has none. The string lies in the database.
/// `group` is an index into the spans of a match, from 0 up to mfa_group_count().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mfa_group_name(
    db: *const mfa_database_t,
    pattern: usize,
    group: usize,
    name: *mut *const c_char,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules, and a zero byte follows each name in an image.
    guard(|| unsafe {
        let image = finding_image(db)?;
        image.group_count(pattern).filter(|&count| group <= count).ok_or(INVALID)?;
        let named = image.group_names(pattern).find(|&(number, _)| number == group);
        answer(name, named.map_or(ptr::null(), |(_, name)| name.as_ptr().cast()))
    })
}

/// Gives the number of a pattern's first group with this name, or MFA_INVALID if there is none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mfa_group_number(
    db: *const mfa_database_t,
    pattern: usize,
    name: *const c_char,
    group: *mut usize,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        let (mut names, wanted) = (finding_image(db)?.group_names(pattern), string(name)?);
        answer(group, names.find(|(_, name)| name.as_bytes() == wanted).ok_or(INVALID)?.0)
    })
}
