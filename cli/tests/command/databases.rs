//! `mfa compile`, and scanning what it and the library save.

use crate::sandbox::{Sandbox, repository};
use libmfa::{Budget, Compiler, Database, Mode, Pattern};
use mfa_cli::catalog::{Catalog, Entry};
use mfa_cli::saved;
use std::fs;

/// Written by version 1 of the format. It stops where the engine's database would start.
const VERSION_1: &[u8] = include_bytes!("../fixtures/catalog-v1.bin");

fn with_examples() -> Sandbox {
    let example = |name| fs::read(repository().join("examples").join(name)).unwrap();
    Sandbox::new().file("rules", example("ids.rules")).file("capture", example("traffic.pcap"))
}

fn bare(compiler: Compiler<'_>, patterns: &[(u32, &str)]) -> Database {
    let patterns: Vec<_> = patterns.iter().map(|(id, text)| Pattern::new(*id, *text)).collect();
    compiler.compile(&patterns).unwrap()
}

#[test]
fn a_database_prints_what_its_rules_do_trained_or_not() {
    let sandbox = with_examples();
    for options in ["", "--train capture --train rules"] {
        sandbox.run(&format!("mfa compile rules -o db {options}")).assert_says(0, "wrote 2 rules");
        for style in ["", "--json"] {
            let expected = sandbox.run(&format!("mfa scan {style} rules capture"));
            assert_eq!(expected.out.lines().count(), 2);
            assert_eq!(sandbox.run(&format!("mfa scan {style} db capture")), expected);
        }
    }
    assert!(sandbox.run("mfa check db").out.starts_with("2 good rules (database), 1 skipped"));
    assert!(sandbox.run("mfa explain db").out.starts_with("[1000001] Request for"));
    sandbox.run("mfa scan -i db capture").assert_says(2, "this is a database");
}

#[test]
fn the_output_is_replaced_whole_or_not_at_all() {
    let sandbox = with_examples().file("db", "old").file("bad", "a(");
    sandbox.run("mfa compile bad -o db").assert_says(2, "1 error");
    sandbox.run("mfa compile rules --train missing -o db").assert_says(2, "missing: No such file");
    sandbox.run("mfa compile rules -o ./rules").assert_says(2, "would replace");
    sandbox.run("mfa compile rules -o missing/db").assert_says(2, "missing/db: No such file");
    sandbox.run("trap '' XFSZ; ulimit -f 0; mfa compile rules -o db").assert_says(2, "too large");
    assert_eq!(sandbox.run("cat db; echo; ls -A").out, "old\nbad\ncapture\ndb\nrules\n");
    // A reader that has the old file open goes on seeing the old file.
    assert_eq!(sandbox.run("exec 3<db; mfa compile rules -o db && cat <&3").out, "old");
}

#[test]
fn a_damaged_or_newer_database_is_refused() {
    let sandbox = with_examples();
    sandbox.run("mfa compile rules -o db");
    let file = fs::read(sandbox.path("db")).unwrap();
    let changed = |at: usize| [&file[..at], &[file[at] ^ 2], &file[at + 1..]].concat();
    let cases = [
        (changed(8), "newer release"),
        (changed(60), "damaged"),
        (changed(file.len() - 9), "damaged"),
        (file[..30].to_vec(), "damaged"),
        (file[..file.len() - 8].to_vec(), "damaged"),
    ];
    for (bytes, words) in cases {
        Sandbox::new().file("db", bytes).run("mfa scan db").assert_says(2, words);
    }
}

#[test]
fn the_first_version_of_the_file_still_opens() {
    let rule = Entry {
        id: "2001".into(),
        message: "Greeting".into(),
        required: vec![1, 2],
        forbidden: vec![3],
        once: true,
        has_start: false,
        unevaluated: vec!["flow state".into()],
        ..Entry::default()
    };
    let catalog =
        Catalog { rules: vec![rule], skipped: 4, bad: 5, strips_nul: true, ..Catalog::default() };
    assert_eq!(saved::unpack(VERSION_1), Ok((catalog, &[][..])));

    let database = bare(Compiler::new(Mode::Stream), &[(1, "hello"), (2, "world"), (3, "bye")]);
    let sandbox = Sandbox::new().file("db", [VERSION_1, database.as_bytes()].concat());
    let run =
        sandbox.file("a", "world hel\0lo").file("b", "hello world bye").run("mfa scan db a b");
    assert_eq!(run.out, "a, offset 12: [2001] Greeting (partial)\n");
}

#[test]
fn a_database_that_the_library_saved_is_scanned_in_any_mode() {
    for mode in [Mode::Block, Mode::Stream, Mode::Vectored] {
        let database = bare(Compiler::new(mode), &[(7, "a+b"), (9, "c")]);
        let run = Sandbox::new().file("db", database.as_bytes()).run("echo aabc | mfa scan db");
        let expected = "(standard input), offset 3: [7] a+b\n(standard input), offset 4: [9] c\n";
        assert_eq!(run.out, expected, "{run:?}");
    }
}

#[test]
fn unconfirmed_hits_are_marked() {
    let compiler = Compiler::new(Mode::Stream).budget(Budget { memory: 64, steps_per_byte: 1 });
    let database = bare(compiler, &[(1, r"(a+)+\1b")]);
    let sandbox = Sandbox::new().file("db", database.as_bytes()).file("a", "a".repeat(500) + "b");
    assert_eq!(sandbox.run("mfa scan db a").out, "a, offset 501: [1] (a+)+\\1b (unconfirmed)\n");
    assert_eq!(sandbox.run("mfa scan --json db a").json()[0]["unconfirmed"], true);
}
