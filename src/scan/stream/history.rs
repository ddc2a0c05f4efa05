//! Carries the end of one chunk over to the next.
//!
//! A stream keeps its last few bytes. A keyword too long for them can only matter to the next
//! chunk if the data ends in a prefix of it, and then the keyword's own text says what the older
//! bytes were. So the stream keeps which prefix that is: the longest of an exact keyword, and the
//! longest of a caseless one.

use super::state::State;
use crate::image::{KeywordForm, Machine, bucket, bucket_of, prefix_bits, prefix_hash};
use crate::scan::window::{ORIGIN, Text, Window};
use crate::simd::copy_short;

/// Puts what is known of earlier chunks before `ORIGIN`, and returns `Window::known`.
#[inline(always)]
pub fn restore(machine: Machine<'_>, state: &mut State<'_>, text: &mut Text) -> [usize; 2] {
    let offset = state.header().offset;
    if offset == 0 {
        // A filter takes a zero for the data's edge, and no character begins before the data.
        text[ORIGIN - 8..ORIGIN].fill(0);
        return [ORIGIN; 2];
    }
    let kept = machine.layout().state.history as usize..machine.layout().state.size as usize;
    let mut known = [ORIGIN - offset.min(kept.len() as u64) as usize; 2];
    if !machine.prefixes().is_empty() && *state.prefixes() != [[0; 4]; 2] {
        // The exact text goes on top of the caseless one, and the true bytes on top of both.
        for form in [KeywordForm::CASELESS, KeywordForm::EXACT].map(|form| usize::from(form.0)) {
            let number = u32::from_le_bytes(state.prefixes()[form]).wrapping_sub(1);
            if let Some(prefix) = machine.prefixes().get(number as usize) {
                let len = u64::from(prefix.len).min(offset) as usize;
                let keyword = &machine.keywords()[prefix.keyword];
                text[ORIGIN - len..ORIGIN].copy_from_slice(&machine.text(keyword.text)[..len]);
                known[form] = known[form].min(ORIGIN - len);
            }
        }
        known[1] = known[1].min(known[0]);
    }
    copy_short(&mut text[ORIGIN - kept.len()..ORIGIN], &state.0[kept]);
    known
}

/// Moves the end of a window to before `ORIGIN`, for the next window of the same chunk.
pub fn slide(machine: Machine<'_>, text: &mut Text, end: usize, known: [usize; 2]) -> [usize; 2] {
    let reach = machine.layout().reach as usize;
    text.copy_within(end - reach..end, ORIGIN - reach);
    known.map(|first| ORIGIN - reach.min(end - first))
}

/// The same for bytes that no window has held.
#[inline(always)]
pub fn pass_over(
    machine: Machine<'_>,
    text: &mut Text,
    bytes: &[u8],
    known: [usize; 2],
) -> [usize; 2] {
    let reach = machine.layout().reach as usize;
    let Some(first) = bytes.len().checked_sub(reach) else {
        text[ORIGIN..][..bytes.len()].copy_from_slice(bytes);
        return slide(machine, text, ORIGIN + bytes.len(), known);
    };
    copy_short(&mut text[ORIGIN - reach..ORIGIN], &bytes[first..]);
    [ORIGIN - reach; 2]
}

/// Keeps the end of `bytes`, if that is all that the next chunk may need. Returns whether it was.
#[inline(always)]
pub fn save_from(machine: Machine<'_>, state: &mut State<'_>, bytes: &[u8]) -> bool {
    let kept = machine.layout().state.history as usize..machine.layout().state.size as usize;
    let first = bytes.len().checked_sub(kept.len()).filter(|_| machine.prefixes().is_empty());
    first.map(|first| copy_short(&mut state.0[kept], &bytes[first..])).is_some()
}

/// Keeps what the next chunk may need of the window's end.
#[inline(always)]
pub fn save(machine: Machine<'_>, state: &mut State<'_>, window: &Window<'_>) {
    let kept = machine.layout().state.history as usize..machine.layout().state.size as usize;
    let (history, len) = (&mut state.0[kept.clone()], kept.len());
    copy_short(history, &window.text[window.end - len..window.end]);
    if window.end - window.known[0] < len {
        // What lies before the start of the data is another stream's.
        history[..len - (window.end - window.known[0])].fill(0);
    }
    if machine.prefixes().is_empty() {
        return;
    }
    let (hash, filter) = (prefix_hash(&window.text[..window.end]), machine.prefix_filter());
    let may_be_one = prefix_bits(hash) & !filter[bucket_of(hash, filter.len())] == 0;
    *state.prefixes() =
        bytemuck::cast(if may_be_one { longest_prefixes(machine, window, hash) } else { [0; 2] });
}

/// For exact and for caseless keywords, the longest prefix that the window ends in, plus one.
fn longest_prefixes(machine: Machine<'_>, window: &Window<'_>, hash: u32) -> [u32; 2] {
    let mut longest = [0; 2];
    for number in bucket(hash, machine.prefix_buckets()) {
        let prefix = machine.prefixes()[number];
        if prefix.tag != hash as u16 {
            continue;
        }
        let keyword = &machine.keywords()[prefix.keyword];
        let (form, start) = (usize::from(keyword.form.0 % 2), window.end - usize::from(prefix.len));
        if longest[form] == 0 && start >= window.known[form] {
            let here = &window.text[start..window.end];
            let text = &machine.text(keyword.text)[..here.len()];
            if here == text
                || keyword.form == KeywordForm::CASELESS && here.eq_ignore_ascii_case(text)
            {
                longest[form] = number as u32 + 1;
            }
        }
    }
    longest
}
