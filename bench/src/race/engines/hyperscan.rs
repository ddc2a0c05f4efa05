//! Hyperscan or Vectorscan, loaded at run time so that nothing needs it to build.

use super::{Owned, Selection, functions};
use crate::race::{Engine, Entry, Scanner, Sink, timed};
use crate::rules::{self, Rule};
use crate::traffic::Corpus;
use anyhow::{Context, Result, bail, ensure};
use libmfa::{Flags, Mode};
use std::collections::HashSet;
use std::ffi::{CStr, CString, c_char, c_int, c_uint, c_void};
use std::path::Path;
use std::ptr::{null, null_mut};

const MODE_BLOCK: c_uint = 1;
const MODE_STREAM: c_uint = 2;
const MODE_SOM_HORIZON_LARGE: c_uint = 1 << 24;

type Object = *mut c_void;
type Handler = unsafe extern "C" fn(c_uint, u64, u64, c_uint, *mut c_void) -> c_int;

#[repr(C)]
struct Refusal {
    message: *const c_char,
    expression: c_int,
}

/// `hs_expr_ext_t`.
#[repr(C)]
struct Extension {
    present: u64,
    min_offset: u64,
    max_offset: u64,
    min_length: u64,
    edit_distance: c_uint,
    hamming_distance: c_uint,
}

impl Extension {
    fn of(rule: &Rule) -> Self {
        let &Rule { min_offset, max_offset, min_length, edit_distance, hamming_distance, .. } =
            rule;
        let set = [
            min_offset > 0,
            max_offset < u64::MAX,
            min_length > 0,
            edit_distance > 0,
            hamming_distance > 0,
        ];
        let present = set.iter().rev().fold(0, |bits, &set| bits << 1 | u64::from(set));
        Self { present, min_offset, max_offset, min_length, edit_distance, hamming_distance }
    }
}

functions! { Hyperscan, "hs_", "":
    version() -> *const c_char;
    compile_ext_multi(*const *const c_char, *const c_uint, *const c_uint, *const *const Extension,
        c_uint, c_uint, *const c_void, *mut Object, *mut *mut Refusal) -> c_int;
    free_compile_error(*mut Refusal) -> c_int;
    free_database(Object) -> c_int;
    database_size(Object, *mut usize) -> c_int;
    stream_size(Object, *mut usize) -> c_int;
    alloc_scratch(Object, *mut Object) -> c_int;
    free_scratch(Object) -> c_int;
    scan(Object, *const u8, c_uint, c_uint, Object, Handler, *mut c_void) -> c_int;
    open_stream(Object, c_uint, *mut Object) -> c_int;
    scan_stream(Object, *const u8, c_uint, c_uint, Object, Handler, *mut c_void) -> c_int;
    close_stream(Object, Object, Handler, *mut c_void) -> c_int;
}

/// A rule as the compile call wants it.
type Form = (CString, Extension);

impl Hyperscan {
    /// Loads the library at `path`, or the installed one.
    pub fn load(path: Option<&Path>) -> Result<Self> {
        Self::bind(path.unwrap_or(Path::new("libhs.so.5")))
    }

    pub fn release(self) -> String {
        // SAFETY: it returns a static C string.
        let version = unsafe { CStr::from_ptr((self.version)()) }.to_string_lossy();
        version.split(' ').next().unwrap_or_default().escape_default().to_string()
    }

    /// The compile time is that of the last attempt, once the rules that it refuses are gone.
    pub fn compile(self, rules: &[Rule], mode: Mode) -> Result<Entry> {
        let mut selection = Selection::new(rules, |rule| {
            Some((CString::new(rules::expression(rule)).ok()?, Extension::of(rule)))
        })?;
        // It names one refused rule at a time. Those before it have passed, so carry on from there
        // rule by rule, rather than start again for each.
        let mut suspect = None;
        loop {
            let batch = suspect.map_or(0..selection.taken.len(), |at: usize| {
                at..selection.taken.len().min(at + 1)
            });
            let (outcome, seconds) = timed(|| self.build(&selection.taken[batch.clone()], mode));
            match outcome? {
                Ok(database) if suspect.is_none() => {
                    let single =
                        rules.iter().filter(|rule| rule.flags.contains(Flags::SINGLEMATCH));
                    let (single, left_out) =
                        (single.map(|rule| rule.id).collect(), selection.left_out);
                    let engine = Compiled { api: self, database, mode, single, left_out };
                    return Ok(Entry::new("Hyperscan", seconds, engine));
                }
                Ok(_) => suspect = Some(batch.end),
                // A combination cannot be judged apart from its operands.
                Err(_)
                    if suspect.is_some()
                        && selection.taken[batch.start].0.flags.contains(Flags::COMBINATION) =>
                {
                    suspect = Some(batch.end);
                }
                Err(index) => {
                    selection.leave_out([selection.taken[batch.start + index].0.id])?;
                    suspect = Some(batch.start + index);
                }
            }
            suspect = suspect.filter(|&at| at < selection.taken.len());
        }
    }

    /// A database, or the index of a rule that was refused.
    fn build(self, rules: &[(&Rule, Form)], mode: Mode) -> Result<Result<Owned<c_int>, usize>> {
        let texts: Vec<_> = rules.iter().map(|(_, form)| form.0.as_ptr()).collect();
        let extensions: Vec<_> = rules.iter().map(|(_, form)| &raw const form.1).collect();
        let (flags, ids): (Vec<_>, Vec<_>) =
            rules.iter().map(|(r, _)| (r.flags.bits(), r.id)).unzip();
        let starts = rules.iter().any(|(rule, _)| rule.flags.contains(Flags::SOM_LEFTMOST));
        let mode = match mode {
            Mode::Stream if starts => MODE_STREAM | MODE_SOM_HORIZON_LARGE,
            Mode::Stream => MODE_STREAM,
            _ => MODE_BLOCK,
        };
        let (mut database, mut refusal) = (null_mut(), null_mut());
        // SAFETY: the four arrays are `rules.len()` long, and a failed call sets `refusal`.
        unsafe {
            let status = (self.compile_ext_multi)(
                texts.as_ptr(),
                flags.as_ptr(),
                ids.as_ptr(),
                extensions.as_ptr(),
                rules.len() as c_uint,
                mode,
                null(),
                &mut database,
                &mut refusal,
            );
            if status == 0 {
                return Ok(Ok(Owned(database, self.free_database)));
            }
            let record = refusal.as_ref().context("Hyperscan failed to compile")?;
            let (message, index) = (CStr::from_ptr(record.message).to_owned(), record.expression);
            (self.free_compile_error)(refusal);
            match usize::try_from(index) {
                Ok(index) => Ok(Err(index)),
                Err(_) => bail!("it refuses the set: {message:?}"),
            }
        }
    }
}

struct Compiled {
    api: Hyperscan,
    database: Owned<c_int>,
    mode: Mode,
    /// Ids of the rules that have `SINGLEMATCH`.
    single: HashSet<u32>,
    left_out: HashSet<u32>,
}

fn check(status: c_int) -> Result<()> {
    ensure!(status == 0, "Hyperscan returned error {status}");
    Ok(())
}

unsafe extern "C" fn on_match(
    id: c_uint,
    from: u64,
    to: u64,
    _: c_uint,
    context: *mut c_void,
) -> c_int {
    // SAFETY: `scanner` passes this pair, which outlives the scan.
    let (sink, unit) = unsafe { &mut *context.cast::<(&mut Sink, usize)>() };
    sink.hit(*unit, id, from, to);
    0
}

impl Compiled {
    fn size(&self, ask: unsafe extern "C" fn(Object, *mut usize) -> c_int) -> Option<usize> {
        let mut size = 0;
        // SAFETY: the database is alive.
        (unsafe { ask(self.database.0, &mut size) } == 0).then_some(size)
    }
}

impl Engine for Compiled {
    fn scanner<'s>(&'s self, corpus: &'s Corpus) -> Result<Scanner<'s>> {
        let (api, database) = (self.api, self.database.0);
        let mut scratch = Owned(null_mut(), api.free_scratch);
        // SAFETY: the database is alive, and a null scratch asks for a new one.
        check(unsafe { (api.alloc_scratch)(database, &mut scratch.0) })?;
        let mut streams: Vec<Object> = vec![null_mut(); corpus.flows()];
        Ok(Box::new(move |sink| {
            let scratch = &scratch;
            for (index, packet) in corpus.packets().enumerate() {
                let data = packet.data.as_ptr();
                let length =
                    packet.data.len().try_into().context("Hyperscan takes packets under 4 GiB")?;
                let streaming = self.mode == Mode::Stream;
                let mut context = (&mut *sink, if streaming { packet.flow } else { index });
                let context = (&raw mut context).cast();
                // SAFETY: data, scratch and context outlive each call, and a closed stream is forgotten.
                unsafe {
                    if !streaming {
                        check((api.scan)(database, data, length, 0, scratch.0, on_match, context))?;
                        continue;
                    }
                    let stream = &mut streams[packet.flow];
                    if stream.is_null() {
                        check((api.open_stream)(database, 0, stream))?;
                    }
                    if length > 0 {
                        check((api.scan_stream)(
                            *stream, data, length, 0, scratch.0, on_match, context,
                        ))?;
                    }
                    if packet.last {
                        check((api.close_stream)(
                            std::mem::take(stream),
                            scratch.0,
                            on_match,
                            context,
                        ))?;
                    }
                }
            }
            Ok(())
        }))
    }

    fn bytes(&self) -> Option<usize> {
        self.size(self.api.database_size)
    }

    fn stream_bytes(&self) -> Option<usize> {
        self.size(self.api.stream_size)
    }

    // For `(?s)^.*$` on "a\n" it reports the match that ends at 2, where libmfa reports 1.
    fn any_one_match(&self) -> HashSet<u32> {
        self.single.clone()
    }

    fn left_out(&self) -> HashSet<u32> {
        self.left_out.clone()
    }
}
