//! PCRE2's JIT, loaded at run time, running the rules one by one on each block as an IDS does.
//! It stops at a rule's first match, so it tells which rules match but not everywhere they do.

use super::{Owned, Selection, blocks, functions};
use crate::race::{Engine, Entry, Scanner, timed};
use crate::rules::{self, Rule};
use crate::traffic::Corpus;
use anyhow::{Result, ensure};
use libmfa::{Flags, Mode};
use std::collections::HashSet;
use std::ffi::{c_int, c_void};
use std::path::Path;
use std::ptr::null_mut;

const OPTIONS: [(Flags, u32); 5] = [
    (Flags::CASELESS, 0x8),
    (Flags::DOTALL, 0x20),
    (Flags::MULTILINE, 0x400),
    (Flags::UCP, 0x2_0000),
    // PCRE2_MATCH_INVALID_UTF, which implies PCRE2_UTF.
    (Flags::UTF8, 0x400_0000),
];
const JIT_COMPLETE: u32 = 1;
const NO_MATCH: c_int = -1;
const JIT_STACK: usize = 16 << 20;

type Object = *mut c_void;

functions! { Pcre2, "pcre2_", "_8":
    compile(*const u8, usize, u32, *mut c_int, *mut usize, Object) -> Object;
    code_free(Object);
    jit_compile(Object, u32) -> c_int;
    jit_match(Object, *const u8, usize, usize, u32, Object, Object) -> c_int;
    jit_stack_create(usize, usize, Object) -> Object;
    jit_stack_assign(Object, Object, Object);
    jit_stack_free(Object);
    match_context_create(Object) -> Object;
    match_context_free(Object);
    match_data_create(u32, Object) -> Object;
    match_data_free(Object);
}

struct Compiled {
    api: Pcre2,
    codes: Vec<(u32, Owned<()>)>,
    mode: Mode,
    left_out: HashSet<u32>,
}

impl Pcre2 {
    /// Loads the library at `path`, or the installed one.
    pub fn load(path: Option<&Path>) -> Result<Self> {
        Self::bind(path.unwrap_or(Path::new("libpcre2-8.so.0")))
    }

    pub fn compile(self, rules: &[Rule], mode: Mode) -> Result<Entry> {
        let (selection, seconds) = timed(|| Selection::new(rules, |rule| self.code(rule)));
        let Selection { taken, left_out } = selection?;
        let codes = taken.into_iter().map(|(rule, code)| (rule.id, code)).collect();
        Ok(Entry::new("PCRE2 JIT", seconds, Compiled { api: self, codes, mode, left_out }))
    }

    fn code(self, rule: &Rule) -> Option<Owned<()>> {
        let text = rules::is_plain(rule).then(|| rules::expression(rule))?;
        let options = OPTIONS.iter().filter(|(flag, _)| rule.flags.contains(*flag));
        let options = options.map(|option| option.1).sum();
        // SAFETY: the text has the length given, and only compiled code goes to the JIT.
        unsafe {
            let code =
                (self.compile)(text.as_ptr(), text.len(), options, &mut 0, &mut 0, null_mut());
            let code = Owned(code, self.code_free);
            (!code.0.is_null() && (self.jit_compile)(code.0, JIT_COMPLETE) == 0).then_some(code)
        }
    }
}

impl Engine for Compiled {
    fn scanner<'s>(&'s self, corpus: &'s Corpus) -> Result<Scanner<'s>> {
        let (api, corpus) = (self.api, blocks(corpus, self.mode));
        // SAFETY: null asks for the default allocator, and the stack lives as long as the context.
        let objects = unsafe {
            let objects @ [data, context, stack] = &[
                (api.match_data_create)(1, null_mut()),
                (api.match_context_create)(null_mut()),
                (api.jit_stack_create)(JIT_STACK, JIT_STACK, null_mut()),
            ];
            ensure!(!objects.contains(&null_mut()), "PCRE2 is out of memory");
            (api.jit_stack_assign)(*context, null_mut(), *stack);
            [
                Owned(*data, api.match_data_free),
                Owned(*context, api.match_context_free),
                Owned(*stack, api.jit_stack_free),
            ]
        };
        Ok(Box::new(move |sink| {
            let [data, context, _] = &objects;
            for (unit, packet) in corpus.packets().enumerate() {
                let (text, length) = (packet.data.as_ptr(), packet.data.len());
                for (id, code) in &self.codes {
                    // SAFETY: the code went through the JIT, and the text has the length given.
                    match unsafe { (api.jit_match)(code.0, text, length, 0, 0, data.0, context.0) }
                    {
                        NO_MATCH => {}
                        0.. => sink.hit(unit, *id, 0, 0),
                        _ => sink.give_up(unit, *id),
                    }
                }
            }
            Ok(())
        }))
    }

    fn tells_offsets(&self) -> bool {
        false
    }

    fn left_out(&self) -> HashSet<u32> {
        self.left_out.clone()
    }
}
