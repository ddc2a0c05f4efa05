//! PCRE2 as an oracle. A callout at the pattern's end notes the place and then refuses it, which
//! makes PCRE2 backtrack through every way of matching.

use std::ffi::{c_int, c_void};
use std::ptr::null_mut;

use libmfa::Flags;
use pcre2_sys::*;

use super::Spans;
use super::case::Rule;

/// The start of `pcre2_callout_block`, which pcre2-sys leaves out.
#[repr(C)]
struct Callout {
    version_and_numbers: [u32; 4],
    offsets_mark_and_subject: [*const c_void; 3],
    subject_length: usize,
    start_match: usize,
    current_position: usize,
}

unsafe extern "C" {
    fn pcre2_set_callout_8(
        context: *mut pcre2_match_context_8,
        callout: extern "C" fn(&Callout, &mut Spans) -> c_int,
        data: *mut c_void,
    ) -> c_int;
    fn pcre2_set_match_limit_8(context: *mut pcre2_match_context_8, limit: u32) -> c_int;
}

extern "C" fn note(callout: &Callout, spans: &mut Spans) -> c_int {
    spans.entry(callout.current_position).or_insert(callout.start_match);
    1
}

pub struct Code(*mut pcre2_code_8);

impl Code {
    pub fn new(text: &str, flags: Flags) -> Option<Self> {
        let counterparts = [
            (Flags::CASELESS, PCRE2_CASELESS),
            (Flags::DOTALL, PCRE2_DOTALL),
            (Flags::MULTILINE, PCRE2_MULTILINE),
            (Flags::UTF8, PCRE2_UTF),
            (Flags::UCP, PCRE2_UCP),
        ];
        // Each of these optimisations skips ways of matching that do not change the first match.
        let exhaustive = PCRE2_NO_AUTO_POSSESS | PCRE2_NO_DOTSTAR_ANCHOR | PCRE2_NO_START_OPTIMIZE;
        let wanted = counterparts.iter().filter(|(flag, _)| flags.contains(*flag));
        let options = wanted.fold(exhaustive, |all, (_, option)| all | option);
        // SAFETY: the text is live for its length, and the two results go to live temporaries.
        let code = unsafe {
            pcre2_compile_8(text.as_ptr(), text.len(), options, &mut 0, &mut 0, null_mut())
        };
        (!code.is_null()).then(|| Self(code))
    }

    /// The spans of the first match from `at` on and of its groups, or none if there is no match.
    /// `None` where PCRE2 refuses the input, or takes too long.
    pub fn search(&self, input: &[u8], at: usize, after_empty: bool) -> Option<Vec<[usize; 2]>> {
        let options = if after_empty { PCRE2_NOTEMPTY_ATSTART } else { 0 };
        let subject = if input.is_empty() { c"".as_ptr().cast() } else { input.as_ptr() };
        // SAFETY: every pointer is live until it is freed here, and the match data has that many pairs.
        unsafe {
            let context = pcre2_match_context_create_8(null_mut());
            let data = pcre2_match_data_create_from_pattern_8(self.0, null_mut());
            assert!(!context.is_null() && !data.is_null());
            pcre2_set_match_limit_8(context, 300_000 / (input.len() as u32 + 30));
            let status = pcre2_match_8(self.0, subject, input.len(), at, options, data, context);
            let pairs = pcre2_get_ovector_pointer_8(data).cast::<[usize; 2]>();
            let span = |group| if group < status as usize { *pairs.add(group) } else { [!0; 2] };
            let spans = match status {
                PCRE2_ERROR_NOMATCH => Some(Vec::new()),
                1.. => Some((0..pcre2_get_ovector_count_8(data) as usize).map(span).collect()),
                _ => None,
            };
            pcre2_match_data_free_8(data);
            pcre2_match_context_free_8(context);
            spans
        }
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        // SAFETY: the code came from `pcre2_compile_8`, and nothing else frees it.
        unsafe { pcre2_code_free_8(self.0) }
    }
}

pub fn accepts(text: &str, flags: Flags) -> bool {
    Code::new(text, flags).is_some()
}

/// Whether the linked PCRE2 is the release whose syntax libmfa follows, or a neighbour with the same.
pub fn is_the_model_release() -> bool {
    // Loose property names came in 10.40, and lookbehind of varying length in 10.43.
    accepts(r"\p{greek}", Flags::NONE) && !accepts("(?<=a?)", Flags::NONE)
}

/// `None` where PCRE2 refuses the pattern or the input, or takes too long.
pub fn spans(rule: &Rule, input: &[u8]) -> Option<Spans> {
    let (text, flags) = (rule.tree.to_string(), rule.options.flags);
    // `\E` and the newline end a quotation or a comment that the pattern leaves open.
    let code =
        Code::new(&text, flags).and(Code::new(&format!("(?:{text}\\E(?x)\n)(?C)"), flags))?;
    let mut spans = Spans::new();
    // SAFETY: every pointer is live until it is freed here. `note` has the C callout's signature,
    // and nothing else touches `spans` during the match.
    let status = unsafe {
        // PCRE2 subtracts from the subject's address, which for an empty slice may be 1.
        let subject = if input.is_empty() { c"".as_ptr().cast() } else { input.as_ptr() };
        let context = pcre2_match_context_create_8(null_mut());
        let data = pcre2_match_data_create_8(1, null_mut());
        assert!(!context.is_null() && !data.is_null());
        pcre2_set_callout_8(context, note, (&raw mut spans).cast());
        // The limit counts anew from each start.
        pcre2_set_match_limit_8(context, 300_000 / (input.len() as u32 + 30));
        let status = pcre2_match_8(code.0, subject, input.len(), 0, 0, data, context);
        pcre2_match_data_free_8(data);
        pcre2_match_context_free_8(context);
        status
    };
    (status == PCRE2_ERROR_NOMATCH).then_some(spans)
}
