//! What lies above a limit is refused by name, and the deepest pattern needs little stack.

use std::ops::ControlFlow::Continue;

use libmfa::{CompileError, Compiler, Database, ErrorCode, FindOptions, Flags, Mode, Pattern};
use libmfa::{Scratch, Series, limits};

use crate::meter::capped;
use crate::samples::{self, keep, numbered, streamed};

fn compile(text: &str) -> Result<Database, CompileError> {
    Compiler::new(Mode::Stream).compile(&[Pattern::new(0, text)])
}

#[track_caller]
fn assert_refused(outcome: Result<Database, CompileError>, limit: impl ToString) {
    let error = outcome.unwrap_err();
    assert_eq!(error.code, ErrorCode::Limit, "{error}");
    assert!(error.message.contains(&limit.to_string()), "{error}");
}

pub fn nested(depth: usize, opening: &str, inside: &str, closing: &str) -> String {
    opening.repeat(depth) + inside + &closing.repeat(depth)
}

#[test]
fn each_limit_is_refused_by_name() {
    capped(10, || {
        assert_refused(compile(&nested(100_000, "(", "a", ")")), limits::NESTING);
        assert_refused(compile(&nested(limits::NESTING + 1, "(?:", "a", ")")), limits::NESTING);
        compile(&nested(limits::NESTING, "(?:", "a", ")")).unwrap();
        assert_refused(compile(&"a".repeat(100 << 20)), limits::PATTERN_LENGTH);
        assert_refused(compile("a{65536}"), limits::REPEAT_COUNT);
        compile("a{65535}").unwrap();
        assert_refused(compile("(((ab|c){1000}d){1000}e){1000}"), limits::POSITIONS);
        assert_refused(compile(&nested(200, "(", "ab|c", "){65535}")), limits::POSITIONS);

        let compiler = Compiler::new(Mode::Block);
        let mut distant = Pattern::new(0, "abc");
        distant.hamming_distance = limits::DISTANCE + 1;
        assert_refused(compiler.compile(&[distant]), limits::DISTANCE);
        let many = vec![Pattern::new(0, "a"); limits::PATTERNS + 1];
        assert_refused(compiler.compile(&many), limits::PATTERNS);
        assert_refused(compiler.compile(&many[..limits::PATTERNS]), limits::COMPILE_MEMORY);
        let large = vec![Pattern::new(0, "x(ab|c){60000}"); 1000];
        assert_refused(compiler.compile(&large), limits::COMPILE_MEMORY);
    });
}

#[test]
fn a_stack_of_128_kb_is_enough() {
    capped(60, || {
        let work = || {
            let deep = limits::NESTING - 1;
            let texts = [
                nested(deep, "(?:a|b", "c", ")+d"),
                nested(deep, "(?:abc.*|d", "e", ")f"),
                nested(deep, "(?=a", "b", ")") + "a",
                nested(deep, "(?>a|b", "c", ")*") + "d",
                nested(deep, "(a", "b", ")?") + r"c\1",
                // With so few groups, these are compiled on the caller's stack.
                nested(8, "(?:abc.*|d[ab]*a.{9}", r"\X\b", ")+f"),
                nested(8, "(?:xyz.*|d.{4}e.{4}", &"a.{4}".repeat(38), ")f"),
                nested(8, "(?!a+|b", "c", ")+") + "d",
                "[ab]*a.{4}".repeat(60),
                "a.*b[^c]*".repeat(50),
            ];
            let input = ["a".repeat(300), "b".repeat(300), "cdef".repeat(9)].concat();
            for (text, flags) in texts.iter().flat_map(|t| [(t, Flags::NONE), (t, Flags::UTF8)]) {
                let compiler = Compiler::new(Mode::Stream).budget(samples::BUDGET);
                let database = compiler.compile(&numbered([text], flags)).unwrap();
                streamed(&database, input.as_bytes().chunks(100), &mut Scratch::new(&database));
            }
            for sample in samples::all() {
                let database = Database::from_bytes(sample.database.as_bytes()).unwrap();
                let mut scratch = Scratch::new(&database);
                for level in libmfa::Simd::available() {
                    let mut found = Vec::new();
                    scratch.limit_simd(level);
                    database.scan(&sample.input, &mut scratch, keep(&mut found)).unwrap();
                    assert!(!found.is_empty());
                }
            }
        };
        std::thread::Builder::new().stack_size(128 << 10).spawn(work).unwrap().join().unwrap();
    });
}

#[test]
fn a_stack_of_128_kb_is_enough_for_finding() {
    capped(60, || {
        let work = || {
            let deep = limits::NESTING - 1;
            let input = "a".repeat(deep) + "bc";
            for (text, expected) in [
                (nested(deep, "(a", "b", ")"), 0..deep + 1),
                (nested(300, "(a", "b", ")?") + "c", deep - 300..deep + 2),
                (nested(300, "(?=a", "b", ")") + "a", deep - 300..deep - 299),
                // With so few groups, this is compiled on the caller's stack.
                (nested(8, "(x|a", "b", ")+"), deep - 8..deep + 1),
            ] {
                let compiler = Compiler::new(Mode::Block).finding(true);
                let database = compiler.compile(&[Pattern::new(0, &text)]).unwrap();
                let options = FindOptions::new(Series::PerPattern).with_groups();
                let (scratch, mut spans) = (&mut Scratch::new(&database), Vec::new());
                let note = |found: libmfa::Found<'_>| {
                    spans.extend(found.group(0));
                    Continue(())
                };
                database.find(input.as_bytes(), options, scratch, note).unwrap();
                assert_eq!(spans, [expected]);
            }
        };
        std::thread::Builder::new().stack_size(128 << 10).spawn(work).unwrap().join().unwrap();
    });
}
