//! For bindings, to which a call is dear: one call that scans many small items, each on its own.
//! The layouts are those that Arrow, NumPy and CPython keep strings in, so that none needs a copy.

use super::collect::{grow, larger, mfa_match, mfa_match_t};
use crate::abi::*;
use crate::boundary::scratch::claim;
use crate::boundary::{INVALID, Result, array, bytes, guard, image};
use libmfa::{Image, Match, Scratch};
use std::ffi::{c_char, c_uint, c_void};
use std::ops::ControlFlow;
use std::ptr::{self, NonNull};

/// Layout of items: one byte, `separator`, lies between each and the next, and in none of them.
pub const MFA_ITEMS_SEPARATED: c_uint = 1;
/// Layout of items: `offsets` is `count + 1` of uint32_t. Each item runs from one to the next.
pub const MFA_ITEMS_OFFSETS_32: c_uint = 2;
/// Layout of items: the same with uint64_t.
pub const MFA_ITEMS_OFFSETS_64: c_uint = 3;
/// Layout of items: each takes `length / count` bytes.
pub const MFA_ITEMS_FIXED: c_uint = 4;
/// Layout of items: the same, but NUL bytes at the end of an item are no part of it.
pub const MFA_ITEMS_PADDED: c_uint = 5;
/// Layout of items: `objects` points to each, and `data` and `length` are not used.
pub const MFA_ITEMS_OBJECTS: c_uint = 6;

/// Strings of a language that keeps each one's type, length and bytes together, as CPython does.
#[repr(C)]
pub struct mfa_objects {
    /// The address of each object.
    pub addresses: *const usize,
    /// The word that marks an object as such a string. Any other gives MFA_INVALID.
    pub tag: usize,
    /// How many bytes into an object that word lies.
    pub tag_at: usize,
    /// Likewise for a string's length, which is a size_t.
    pub length_at: usize,
    /// Likewise for its bytes.
    pub bytes_at: usize,
}
pub type mfa_objects_t = mfa_objects;

impl mfa_objects {
    /// `address` must be 0, or that of an object which is laid out as `self` says.
    #[inline(always)]
    unsafe fn string<'a>(&self, address: usize) -> Option<&'a [u8]> {
        let object = NonNull::<c_char>::new(ptr::with_exposed_provenance_mut(address))?.as_ptr();
        // SAFETY: every object has a tag, and one with this tag has a length and bytes.
        unsafe {
            let word = |at| object.add(at).cast::<usize>().read_unaligned();
            let is_string = word(self.tag_at) == self.tag;
            is_string.then(|| bytes(object.add(self.bytes_at), word(self.length_at)).ok())?
        }
    }
}

/// Many items, and how they lie. Set the fields that do not apply to 0.
#[repr(C)]
pub struct mfa_items {
    /// The buffer that holds them.
    pub data: *const c_char,
    /// Its length in bytes.
    pub length: usize,
    /// How many items there are.
    pub count: usize,
    /// One of the MFA_ITEMS_ values.
    pub layout: c_uint,
    /// The byte for MFA_ITEMS_SEPARATED.
    pub separator: c_uint,
    /// The array for MFA_ITEMS_OFFSETS_32 or MFA_ITEMS_OFFSETS_64.
    pub offsets: *const c_void,
    /// NULL, or a bit for each item, the least significant first. An item whose bit is 0 is absent,
    /// and matches nothing.
    pub validity: *const c_void,
    /// Which bit of `validity` is the first item's.
    pub first_bit: usize,
    /// The items for MFA_ITEMS_OBJECTS.
    pub objects: *const mfa_objects_t,
}
pub type mfa_items_t = mfa_items;

/// What mfa_scan_items() appends to. Start with all zeroes, and pass `matches` and `items` to
/// mfa_free_misc() when done.
#[repr(C)]
pub struct mfa_item_matches {
    /// The matches, item by item. Their offsets count from the start of their item.
    pub matches: *mut mfa_match_t,
    /// For each match, the number of its item.
    pub items: *mut usize,
    /// How many matches there are.
    pub count: usize,
    /// How many there is room for.
    pub capacity: usize,
    /// How many items have been scanned, and so the number that the next one gets.
    pub scanned: usize,
}
pub type mfa_item_matches_t = mfa_item_matches;

impl mfa_item_matches {
    /// The arrays must be as the library left them.
    #[inline(always)]
    unsafe fn push(&mut self, Match { id, from, to, unconfirmed, .. }: Match) -> Result {
        let flags = if unconfirmed { MFA_MATCH_UNCONFIRMED } else { 0 };
        // SAFETY: the arrays are the library's, and there is room once both have grown.
        unsafe {
            if self.count == self.capacity {
                let capacity = larger(self.capacity);
                grow(&mut self.matches, self.count, capacity)?;
                grow(&mut self.items, self.count, capacity)?;
                self.capacity = capacity;
            }
            self.matches.add(self.count).write(mfa_match { id, flags, from, to });
            self.items.add(self.count).write(self.scanned);
        }
        self.count += 1;
        Ok(())
    }
}

/// One call of mfa_scan_items(), with its pointers checked.
struct Batch<'a> {
    image: &'a Image,
    scratch: &'a mut Scratch,
    found: &'a mut mfa_item_matches,
    count: usize,
    validity: Option<&'a [u8]>,
    first_bit: usize,
}

impl Batch<'_> {
    /// Scans the first `count` of `items`. A `None` is one that the layout does not give.
    fn scan<'d>(&mut self, mut items: impl Iterator<Item = Option<&'d [u8]>>) -> Result {
        for bit in self.first_bit..self.first_bit + self.count {
            let item = items.next().flatten().ok_or(INVALID)?;
            if self.validity.is_none_or(|bits| bits[bit / 8] >> (bit % 8) & 1 != 0) {
                let mut kept = Ok(());
                let scanned = self.image.scan(item, self.scratch, |found| {
                    // SAFETY: the caller of mfa_scan_items() vouched for the arrays.
                    kept = unsafe { self.found.push(found) };
                    if kept.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
                });
                kept?;
                scanned?;
            }
            self.found.scanned += 1;
        }
        Ok(())
    }

    /// The pointers in `objects` must keep the pointer rules.
    unsafe fn scan_objects(&mut self, objects: &mfa_objects) -> Result {
        // SAFETY: passed on from the caller.
        unsafe {
            let addresses = array(objects.addresses, self.count)?;
            self.scan(addresses.iter().map(|&address| objects.string(address)))
        }
    }

    /// `items.offsets` must keep the pointer rules.
    unsafe fn scan_buffer(&mut self, data: &[u8], items: &mfa_items) -> Result {
        let borders = items.count.checked_add(1).ok_or(INVALID)?;
        let width = data.len().checked_div(items.count).unwrap_or(0);
        let fixed = (0..items.count).map(|item| &data[item * width..][..width]);
        match items.layout {
            MFA_ITEMS_SEPARATED => {
                let separator = items.separator.try_into().map_err(|_| INVALID)?;
                // Counted first, so that it is cheap to try a separator that an item may hold.
                if memchr::memchr_iter(separator, data).count() != items.count.saturating_sub(1) {
                    return Err(INVALID);
                }
                self.scan(separated(data, separator))
            }
            // SAFETY: passed on from the caller.
            MFA_ITEMS_OFFSETS_32 => unsafe {
                self.scan(between(data, array(items.offsets.cast::<u32>(), borders)?))
            },
            // SAFETY: passed on from the caller.
            MFA_ITEMS_OFFSETS_64 => unsafe {
                self.scan(between(data, array(items.offsets.cast::<u64>(), borders)?))
            },
            _ if width * items.count != data.len() => Err(INVALID),
            MFA_ITEMS_FIXED => self.scan(fixed.map(Some)),
            MFA_ITEMS_PADDED => self.scan(fixed.map(|item| Some(unpadded(item)))),
            _ => Err(INVALID),
        }
    }
}

fn separated(data: &[u8], separator: u8) -> impl Iterator<Item = Option<&[u8]>> {
    let mut start = 0;
    let ends = memchr::memchr_iter(separator, data).chain([data.len()]);
    ends.map(move |end| data.get(std::mem::replace(&mut start, end + 1)..end))
}

fn between<'a, T: Copy + TryInto<usize>>(
    data: &'a [u8],
    offsets: &'a [T],
) -> impl Iterator<Item = Option<&'a [u8]>> {
    offsets.windows(2).map(|pair| data.get(pair[0].try_into().ok()?..pair[1].try_into().ok()?))
}

fn unpadded(mut item: &[u8]) -> &[u8] {
    // One long string pads all the others of its array, so the padding goes a word at a time.
    while let Some(shorter) = item.strip_suffix(&[0; 8]) {
        item = shorter;
    }
    &item[..item.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)]
}

/// Scans each of `items` as a buffer of its own, with a database of any mode, and appends the
/// matches to `found`, growing it with the misc allocator.
///
/// Gives MFA_INVALID if the layout does not cut the buffer into `count` items, or if an offset
/// goes back or lies past its end. After any failure `found` holds what it held before.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mfa_scan_items(
    db: *const mfa_database_t,
    items: *const mfa_items_t,
    scratch: *mut mfa_scratch_t,
    found: *mut mfa_item_matches_t,
) -> mfa_error_t {
    // SAFETY: the caller keeps the pointer rules.
    guard(|| unsafe {
        let (items, found) = (items.as_ref().ok_or(INVALID)?, found.as_mut().ok_or(INVALID)?);
        let mfa_items { count, first_bit, validity, .. } = *items;
        let bits = first_bit.checked_add(count).ok_or(INVALID)?;
        let validity = (!validity.is_null()).then(|| bytes(validity.cast(), bits.div_ceil(8)));
        let (validity, before) = (validity.transpose()?, (found.count, found.scanned));
        let (image, scratch) = (image(db)?, &mut *claim(scratch)?);
        let mut batch = Batch { image, scratch, found, count, validity, first_bit };
        let outcome = match items.layout {
            MFA_ITEMS_OBJECTS => batch.scan_objects(items.objects.as_ref().ok_or(INVALID)?),
            _ => batch.scan_buffer(bytes(items.data, items.length)?, items),
        };
        outcome.inspect_err(|_| (found.count, found.scanned) = before)
    })
}
