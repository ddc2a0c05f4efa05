//! Back-references and lookaround through the public API: budgets, memory and saved streams.

use std::ops::ControlFlow;

use libmfa::{Budget, Compiler, Database, Flags, Match, Mode, Pattern, Scratch, Stream};

fn compile(expressions: &[&str], flags: Flags, budget: Budget) -> Database {
    let patterns: Vec<_> =
        (0..).zip(expressions).map(|(id, text)| Pattern::new(id, text).with_flags(flags)).collect();
    let database = Compiler::new(Mode::Stream).budget(budget).compile(&patterns).unwrap();
    assert!(database.needs_confirmation());
    database
}

fn with_memory(memory: u64) -> Budget {
    Budget { memory, ..Budget::default() }
}

/// A match as `(id, to, unconfirmed)`.
type Found = (u32, u64, bool);

fn collect(found: &mut Vec<Found>) -> impl FnMut(Match) -> ControlFlow<()> {
    |m| {
        found.push((m.id, m.to, m.unconfirmed));
        ControlFlow::Continue(())
    }
}

struct Flow<'d> {
    stream: Stream<'d>,
    scratch: Scratch,
    cap: u64,
}

impl<'d> Flow<'d> {
    fn open(database: &'d Database) -> Self {
        Self {
            stream: database.open_stream().unwrap(),
            scratch: Scratch::new(database),
            cap: database.budget().memory,
        }
    }

    /// Scans `data` in packets, checking the memory cap after each.
    fn feed(&mut self, data: &[u8]) -> Vec<Found> {
        let mut found = Vec::new();
        for packet in data.chunks(1460) {
            self.stream.scan(packet, &mut self.scratch, collect(&mut found)).unwrap();
            assert!(self.stream.held_bytes() as u64 <= self.cap);
        }
        found
    }

    fn close(mut self) -> Vec<Found> {
        let mut found = Vec::new();
        self.stream.close(&mut self.scratch, collect(&mut found)).unwrap();
        found
    }
}

fn filler(len: usize) -> Vec<u8> {
    b"lorem ipsum, dolor; sit amet. ".iter().copied().cycle().take(len).collect()
}

#[test]
fn nested_repeats_are_not_exponential() {
    let database = compile(&[r"(a+)+\1b"], Flags::NONE, Budget::default());
    let mut flow = Flow::open(&database);
    assert_eq!(flow.feed(&[b'a'; 300]), []);
    assert_eq!(flow.feed(b"b"), [(0, 301, false)]);
}

#[test]
fn a_pattern_out_of_steps_reports_its_candidate_and_recovers() {
    let database = compile(
        &[r"(a+)+\1b", r"<(\w+)>\1"],
        Flags::NONE,
        Budget { steps_per_byte: 8, ..Budget::default() },
    );
    let mut flow = Flow::open(&database);
    assert_eq!(flow.feed(&[b'a'; 100_000]), []);
    assert_eq!(flow.feed(b"b <x>x <x>y"), [(0, 100_001, true), (1, 100_006, false)]);
    assert_eq!(flow.feed(&filler(30_000)), []);
    assert_eq!(flow.feed(b" aab"), [(0, 130_015, false)]);
}

#[test]
fn a_block_scan_has_the_same_budget() {
    let compiler = Compiler::new(Mode::Block).budget(with_memory(64 << 10));
    let database = compiler.compile(&[Pattern::new(0, r"(a+)+\1b")]).unwrap();
    let mut scratch = Scratch::new(&database);
    for (run, unconfirmed) in [(100_000, true), (10, false)] {
        let (data, mut found) = ([vec![b'a'; run], vec![b'b']].concat(), Vec::new());
        database.scan(&data, &mut scratch, collect(&mut found)).unwrap();
        assert_eq!(found, [(0, run as u64 + 1, unconfirmed)]);
    }
}

#[test]
fn with_no_memory_every_candidate_is_unconfirmed() {
    let database = compile(&[r"<(\w+)>\1;"], Flags::NONE, with_memory(0));
    assert_eq!(Flow::open(&database).feed(b"<x>x; <x>y; <x>;"), [(0, 5, true), (0, 11, true)]);
}

#[test]
fn a_lookahead_that_outgrows_the_cap_is_unconfirmed() {
    for (memory, unconfirmed) in [(32 << 10, true), (1 << 20, false)] {
        let database = compile(&["begin(?!.*never)"], Flags::DOTALL, with_memory(memory));
        let mut flow = Flow::open(&database);
        let found = [flow.feed(b"begin"), flow.feed(&filler(200_000)), flow.close()].concat();
        assert_eq!(found, [(0, 5, unconfirmed)]);
    }
}

#[test]
fn a_capture_is_remembered_for_megabytes_in_little_memory() {
    let database = compile(&[r"id=(\w+);.*ref=\1;"], Flags::DOTALL, with_memory(32 << 10));
    let mut flow = Flow::open(&database);
    assert_eq!(flow.feed(b"id=0123456789abcdef;"), []);
    assert_eq!(flow.feed(&filler(3_000_000)), []);
    assert_eq!(flow.feed(b"ref=0123456789abcdee;ref=0123456789abcdef;"), [(0, 3_000_062, false)]);
}

#[test]
fn equal_captures_share_one_thread() {
    let database = compile(&[r"id=(\w+);.*ref=\1;"], Flags::DOTALL, with_memory(32 << 10));
    let mut flow = Flow::open(&database);
    assert_eq!(flow.feed(&b"id=0123456789abcdef;".repeat(10_000)), []);
    assert_eq!(flow.feed(b"ref=0;ref=0123456789abcdef;"), [(0, 200_027, false)]);
}

#[test]
fn a_stream_with_no_match_under_way_holds_little() {
    let database = compile(
        &[r"id=(\w+);.*ref=\1;", r"(*UTF8)(*UCP)\bword\b", r"^(\w+) \1"],
        Flags::NONE,
        Budget::default(),
    );
    let mut flow = Flow::open(&database);
    for _ in 0..10 {
        assert_eq!(flow.feed(&filler(60_000)), []);
        assert!(flow.stream.held_bytes() < 48 << 10, "{}", flow.stream.held_bytes());
    }
}

#[test]
fn a_stream_saved_at_any_offset_goes_on_alike() {
    let database = compile(
        &[r"<(\w+)>.*</\1>", "b(?=lock.*end)", r"(?<=<b>)\w++"],
        Flags::NONE,
        Budget::default(),
    );
    let data = b"<blockquote><b>bold</b></blockquote> end";
    for cut in 0..=data.len() {
        let mut flow = Flow::open(&database);
        let mut found = flow.feed(&data[..cut]);
        flow.stream = database.load_stream(&flow.stream.to_bytes()).unwrap();
        found.extend([flow.feed(&data[cut..]), flow.close()].concat());
        found.sort_unstable();
        assert_eq!(
            found,
            [(0, 23), (0, 36), (1, 2), (1, 26), (2, 19)].map(|(id, to)| (id, to, false)),
            "cut at {cut}"
        );
    }
}

#[test]
fn singlematch_waits_for_an_earlier_candidate() {
    let database = compile(&["a(?=.*z)|b(?=cd)"], Flags::SINGLEMATCH, Budget::default());
    for (end, to) in [(b"z", 1), (b"\n", 2)] {
        let mut flow = Flow::open(&database);
        assert_eq!(flow.feed(b"abcd"), []);
        assert_eq!(flow.feed(end), [(0, to, false)]);
    }
}

/// The matches of one pattern in UTF-8 mode, which must be the same in a block, in a stream that
/// comes a byte at a time, and in as many buffers of a vectored call.
fn however_cut(expression: &str, data: &str) -> Vec<Found> {
    let database = compile(&[expression], Flags::UTF8, Budget::default());
    let (mut flow, bytes) = (Flow::open(&database), || data.as_bytes().chunks(1));
    let (mut block, mut vectored) = (Vec::new(), Vec::new());
    database.scan(data.as_bytes(), &mut flow.scratch, collect(&mut block)).unwrap();
    database.scan_vectored(bytes(), &mut flow.scratch, collect(&mut vectored)).unwrap();
    let mut streamed: Vec<_> = bytes().flat_map(|byte| flow.feed(byte)).collect();
    streamed.extend(flow.close());
    assert!(streamed == block && vectored == block, "{expression}");
    block
}

#[test]
fn a_question_that_stays_open_costs_the_same_however_the_data_is_cut() {
    // To ask again from the start at each byte would take ten times the budget or more.
    let cases = [
        ("k(?!.*z)", "-"),
        ("k(?!.*z)", "é€"),
        ("k(?!.{0,30000}z)", "-é"),
        ("k(?!(?:ab)*z)", "ab"),
        ("k(?!(?:a|ab|bab?)*?z)", "ab"),
        // Each of many questions ends while the first stays open.
        ("k(?!a.*z|bc)(?=a)", "akbc"),
        ("k(?!(?:(?!xy).)*z)", "-x"),
        ("k(?=(?!.*z).)", "-"),
        ("k(?<!(?=.*z)k)", "-"),
        ("k(?!(?>.*é)z)", "-é"),
        (r"k(?!(?:ab|a)*+z)", "aab"),
    ];
    for (expression, round) in cases {
        let text = format!("k{}", round.repeat(24_000 / round.len()));
        assert_eq!(however_cut(expression, &text), [(0, 1, false)], "{expression}");
        assert_eq!(however_cut(expression, &(text + "z")), [], "{expression}");
    }
}

#[test]
fn hundreds_of_questions_may_be_open_at_each_border() {
    let text = "ab".repeat(1500) + "z";
    // Only the last few `b` have the `z` within their reach.
    for (expression, misses) in [("b(?!.{0,999}z)", 500), ("b(?!(?:ab?|b){30}z)", 16)] {
        let found = however_cut(expression, &text);
        assert!(found.iter().all(|&(_, _, unconfirmed)| !unconfirmed), "{expression}");
        assert_eq!(found.len(), 1500 - misses, "{expression}");
    }
}

#[test]
fn a_lookahead_crosses_a_long_line_in_any_script() {
    let database = compile(&["k(?!.*z)"], Flags::UTF8, Budget::default());
    for letters in ["word ", "слово ", "語"] {
        let (text, mut found) = (format!("k{}", letters.repeat(1_000_000 / letters.len())), vec![]);
        database.scan(text.as_bytes(), &mut Scratch::new(&database), collect(&mut found)).unwrap();
        assert_eq!(found, [(0, 1, false)], "{letters}");
    }
}

#[test]
fn a_lookbehind_steps_back_by_characters() {
    for (expression, round, gap) in [
        ("(?<!a.{100})b", "ab", 100),
        ("(?<!a.{100})b", "aébé", 100),
        ("(?<!a.{1000}|c)b", "ab-", 1000),
    ] {
        let text: Vec<char> = round.repeat(4000).chars().collect();
        let holds = |&at: &usize| text[at] == 'b' && (at <= gap || text[at - gap - 1] != 'a');
        let end = |at: usize| text[..=at].iter().map(|c| c.len_utf8() as u64).sum();
        let expected: Vec<_> =
            (0..text.len()).filter(holds).map(|at| (0, end(at), false)).collect();
        assert_eq!(however_cut(expression, &String::from_iter(&text)), expected, "{expression}");
    }
}

#[test]
fn a_vectored_call_reports_in_order() {
    let database = compile(&["a(?=bcd)", "b"], Flags::NONE, Budget::default());
    let (parts, mut found) = ([&b"abc"[..], b"d"], Vec::new());
    database.scan_vectored(parts, &mut Scratch::new(&database), collect(&mut found)).unwrap();
    assert_eq!(found, [(0, 1, false), (1, 2, false)]);
}

#[test]
fn deep_nesting_fits_a_small_stack() {
    let depth = libmfa::limits::NESTING - 1;
    // Each level adds registers to every thread, so the cost grows with the square of the depth.
    let budget = Budget { memory: 1 << 30, steps_per_byte: 1 << 12 };
    let run = move || {
        for (open, close) in [("(?=x?", "a|b)"), ("(?>x?", "c?|b+a)+"), ("(x?", r"c?|b\1)+")] {
            let expression = format!("{}(?=aa){}a", open.repeat(depth), close.repeat(depth));
            let database = compile(&[&expression], Flags::NONE, budget);
            let mut flow = Flow::open(&database);
            assert_eq!([flow.feed(b"aa"), flow.close()].concat(), [(0, 1, false)], "{open}");
        }
    };
    std::thread::Builder::new().stack_size(128 << 10).spawn(run).unwrap().join().unwrap();
}
