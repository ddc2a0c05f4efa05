//! `mfa grep` answers as GNU grep does, and says what grep cannot.
//!
//! Releases of GNU grep differ on whether `-P` takes letters beyond ASCII for word characters, so
//! those cases have their answers written out.

use crate::sandbox::{MFA, Random, Sandbox};
use serde_json::json;
use std::io::{BufRead, BufReader, Write};
use std::process::{Output, Stdio};

const LOG: &str = "ok 12\nError: disk 7 full, disk 88 slow\n\nerrors none\r\nthe error\n\
                   a-b a_b ab\nfoo\nbar\nfoo bar\n  indented\nlast disk 9";

fn files() -> Sandbox {
    Sandbox::new()
        .file("log", LOG)
        .file("other", "nothing\nerror\n")
        .file("empty", "")
        .file("greek", "ΜΈΡΑ\nμέρα καλή\nημέρα\né\n")
        .file("latin", b"an error\ncaf\xe9 error\nerror again\n")
        .file("binary", "error\n\0error\0error\n")
        .file("words", "disk\nerror\nerrors\nok 1\n#a\n")
        .file("blank", "disk\n\n")
        .file("tree/a.log", "error a\n")
        .file("tree/deep/b.txt", "error b\n")
        .file("tree/deep/c.log", "fine\n")
}

fn output(sandbox: &Sandbox, program: &[&str], locale: &str, arguments: &[&str]) -> Output {
    let mut command = sandbox.command(program[0]);
    command.args(&program[1..]).args(arguments).env("LC_ALL", locale).env_remove("GREP_COLORS");
    command.output().unwrap()
}

/// Asserts that both print the same and give the same code. GNU grep also gets `syntax`.
#[track_caller]
fn assert_as_gnu(sandbox: &Sandbox, syntax: &[&str], locale: &str, arguments: &[&str]) -> bool {
    let answer = |program: &[&str]| {
        let Output { status, stdout, stderr } = output(sandbox, program, locale, arguments);
        let mut lines: Vec<_> =
            stdout.split(|&byte| byte == b'\n').map(|l| l.escape_ascii().to_string()).collect();
        if arguments.iter().any(|argument| argument.starts_with("-r")) {
            lines.sort(); // GNU grep takes a folder in the order of the file system.
        }
        (status.code(), lines, String::from_utf8_lossy(&stderr).contains("binary file matches"))
    };
    let ours = answer(&[MFA, "grep"]);
    assert_eq!(ours, answer(&[&["grep"], syntax].concat()), "{locale}: {arguments:?}");
    ours.0 == Some(0)
}

#[track_caller]
fn assert_all_as_gnu(syntax: &[&str], lines: &str) {
    let sandbox = files();
    for line in lines.split(';') {
        for locale in ["C", "C.UTF-8"] {
            assert_as_gnu(&sandbox, syntax, locale, &line.split_whitespace().collect::<Vec<_>>());
        }
    }
}

#[test]
fn options() {
    assert_all_as_gnu(
        &["-P"],
        r"error log; -in error log other; -hn error log other; -hH error log; -Hh error log other;
        -ob disk\s\d+ log; -o \d* log; -o disk.\K\d log; -ow a.?b log; -wc error log; -x foo|bar log;
        -vn disk log; -vo disk log; -vc disk log empty; -co disk log; -l error log empty other;
        -L error log empty; -L error log; -lL disk log other; -lc disk log other; -lv . other log;
        -q error absent log; -q absent log; -s error absent log; error absent log; -c error absent;
        -m1 -b disk log; -m2 -c . log; -m0 . log; -m0 -c . log; -m0 -L . log; -m -1 disk log;
        -m1 -A2 -n r log; -m2 -A1 -v disk log; -A0 error log other; -C1 -n none log; -C2 -A0 foo log;
        -B1 -o disk log; -A1 -vo error log; -n -n -A1 -A2 ok log; -e -b log; -- -b log; error log -n;
        --color=always -nbH -C1 disk|foo log; --color=always -v -A1 disk log; --color=always -o \d log;
        --colour=always -c disk log other; --color=always -l disk log; --color disk log; a( log; error",
    );
}

#[test]
fn a_pattern_sees_one_line() {
    assert_all_as_gnu(
        &["-P"],
        r"foo\sbar log; foo[^x]+bar log; (?s)foo.bar log; -n ^$ log; -n none$ log; -c ^ log; -c $ other;
        -c x* log empty; \Abar\z log; -n foo(?!\s) log; -n (?<!\s)bar log; -n \Bb log; (\w)\1$ log;
        -x (?x)foo#comment log",
    );
    // GNU grep 3.8 quotes its own closing parenthesis here, and refuses the pattern.
    assert_eq!(files().run(r"mfa grep -w '\Qa-b' log").out, "a-b a_b ab\n");
}

#[test]
fn the_locale_says_what_a_character_is() {
    assert_all_as_gnu(&["-P"], r"-i μέρα greek; -c ^.$ greek; -ob ρ. greek; -c caf.\s latin");
    assert_all_as_gnu(&[], "-Fi μέρα greek; -Fw μέρα greek; -Fwio Μέρα greek; -Fx é greek");
    let count = |line: &str| files().run(line).out;
    assert_eq!(count(r"LC_ALL= LC_CTYPE=en_GB.utf8 LANG=C mfa grep -c '^.$' greek"), "1\n");
    assert_eq!(count(r"LC_ALL=C.UTF-8 mfa grep -cx '\w+' greek"), "0\n");
    assert_eq!(count(r"LC_ALL=C.UTF-8 mfa grep -cx '(*UCP)\w+' greek"), "3\n");
}

#[test]
fn binary_files() {
    assert_all_as_gnu(
        &["-P"],
        "error binary other; -a error binary; -c error binary; -ac error binary; -l error binary;
        -I error binary other; -Ic error binary; absent binary; error latin; -a error latin; -o error latin",
    );
}

#[test]
fn lists_of_patterns() {
    assert_all_as_gnu(
        &["-E"],
        "-f words log; -of words log; -wf words log; -xf words other; -c -f words -e foo log;
        -cf blank log; -f empty log; -cf empty log; -vcf empty log; -Lf empty log; -f absent log;
        -o -e disk -e disk.[0-9]+ -e sk.8 log",
    );
    assert_all_as_gnu(
        &[],
        "-Ff words log; -Fof words log; -Fwof words log; -Fxf words other; -Fic -f words log;
        -Fw a log; -Fx a.b log; -Fwc -f blank log; -Fxn -f blank log; -F --color=always -f words log",
    );
    assert!(assert_as_gnu(&files(), &["-E"], "C", &["foo$\n^ok", "log"]));
}

#[test]
fn folders() {
    assert_all_as_gnu(
        &["-P"],
        "-r error tree; -r error tree/; -rc error tree/a.log; -rl error; -rh error tree; error tree log;
        -r --include=*.log error tree; -r --include=*.[lt]?? --exclude=a* error tree; -rL error tree;
        -c error tree log; -L error tree; -rlZ error tree/a.log; -nZ -A1 disk log other; -cZ ok log other;
        -r --exclude-dir=deep error tree; --include=oth* error log other; --include=x error absent",
    );
}

/// The inputs fill the searcher's buffer many times, with lines that are crowded, bare and long.
#[test]
fn random_patterns_options_and_text() {
    const PARTS: [&str; 16] = [
        "a", "b", "ab", "abc", "ca", " ", ".", "[^a]", r"\s", r"\w+", "b*", "(ab|c)", r"\b", "^",
        "$", "c.{2,5}b",
    ];
    const OPTIONS: [&str; 14] =
        ["-v", "-n", "-b", "-o", "-i", "-w", "-x", "-c", "-A1", "-B2", "-C0", "-m3", "-m900", "-H"];
    let random = &mut Random(17);
    let mut text = String::new();
    while text.len() < 200_000 {
        let longest = if random.below(2000) == 0 { 70_000 } else { [4, 12, 90][random.below(3)] };
        let (letters, length) =
            (["abcAB -", "aaab", "xyz -"][text.len() / 700 % 3], random.below(longest));
        text += &(random.text(letters, length) + "\n");
    }
    let (sandbox, mut matched) = (Sandbox::new().file("text", text.trim_end()), 0);
    for _ in 0..200 {
        let mut arguments: Vec<_> =
            (0..random.below(4)).map(|_| OPTIONS[random.below(14)]).collect();
        let pattern: String = (0..=random.below(3)).map(|_| PARTS[random.below(16)]).collect();
        let fixed = random.below(4) == 0;
        // GNU grep 3.8 lets -w spoil -x, and finds no `\b` or `^` where a search for -o resumes.
        if arguments.contains(&"-x") {
            arguments.retain(|option| *option != "-w");
        }
        match fixed {
            true => {
                arguments.extend(["-F", "-e", PARTS[random.below(5)], "-e", PARTS[random.below(6)]])
            }
            false => arguments.extend(["-P", &pattern]),
        }
        arguments.push("text");
        matched += usize::from(assert_as_gnu(&sandbox, &[], "C", &arguments));
    }
    assert!(matched > 100);
}

/// Files of a mebibyte and more are mapped.
fn large_text() -> String {
    let line = |n: usize| format!("{n} {}\n", "ab".repeat(if n == 777 { 50_000 } else { n % 9 }));
    (0..100_000).map(line).collect()
}

#[test]
fn mapped_files() {
    let text = large_text();
    let late = text.clone() + &"-\n".repeat(100_000) + "x\0y7\0y\n" + &text;
    let sandbox = Sandbox::new().file("text", text.trim_end()).file("late", late);
    for line in [
        "-nb 77 text",
        "-c ab text",
        "-vc 7 text",
        "-nv ^\\d*[1-9]\\s text",
        "-C2 99\\s text",
        "-ob 5\\sa text",
        "-c \\w+ text",
        "-m2 -A1 9999 text",
        "-c ^y late",
        "-vc 7 late",
        "-ac ^y late",
        "-n ^77\\s late",
        "-v [-ab] late",
        "-l y late",
        "-an y late",
    ] {
        assert_as_gnu(&sandbox, &["-P"], "C", &line.split(' ').collect::<Vec<_>>());
    }
}

#[test]
fn a_mapped_file_that_is_cut_short_is_an_error() {
    let sandbox = Sandbox::new().file("log", large_text());
    // The search waits on the full pipe while the file is emptied. Reading it would just end early.
    let line = "{ mfa grep . log; echo code $? >&2; } | { read -r line; : >log; cat >/dev/null; }";
    let said = "mfa: error: log: it was cut short or failed during the search\ncode 2\n";
    assert_eq!(sandbox.run(line).err, said);
}

#[test]
fn the_rule_that_matched_is_named() {
    let sandbox = files().file("rules", "7:/disk \\d+/H\n30:/^ERROR/i\n5:/\\d+ full/\n");
    let lines = "2:5,7,30:Error: disk 7 full, disk 88 slow\n4:30:errors none\r\n11:7:last disk 9\n";
    sandbox.run("mfa compile rules -o saved");
    for source in ["-f rules", "-f saved", "-f - <saved"] {
        assert_eq!(sandbox.run(&format!("mfa grep -n --show-rule {source} log")).out, lines);
        let only = sandbox.run(&format!("mfa grep -om1 --show-rule {source} log")).out;
        assert_eq!(only, "30:Error\n7:disk 7\n7:disk 88\n");
    }
    assert_eq!(sandbox.run("mfa grep -cw -f saved log").out, "2\n");
    assert_eq!(sandbox.run("mfa grep -x --show-rule -e bar -f words other").out, "3:error\n");
    sandbox.run("mfa grep -e a -f rules log").assert_says(2, "cannot go with other patterns");
}

#[test]
fn json_has_an_object_for_each_rule_of_each_line() {
    let sandbox = Sandbox::new().file("in", b"-\nabab \x9b\xc2\x9b\n");
    let object = |rule, message, matches| {
        json!({"rule": rule, "message": message, "file": "in", "line": 2, "line_offset": 2,
               "text": "abab \\x9b\u{9b}", "matches": matches})
    };
    let span = |start, end, text| json!({"start": start, "end": end, "text": text});
    let expected = [
        object("1", "ab", json!([span(0, 2, "ab"), span(2, 4, "ab")])),
        object("3", "bab", json!([span(1, 4, "bab")])),
    ];
    for syntax in ["-P", "-F"] {
        let run = sandbox.run(&format!("mfa grep --json {syntax} -e ab -e c -e bab in"));
        assert_eq!(run.json(), expected);
        assert!(!run.out.contains('\u{9b}'));
    }
    let inverted = sandbox.run("mfa grep --json -v ab in").json();
    assert_eq!((inverted.len(), &inverted[0]["rule"]), (1, &json!(null)));
}

#[test]
fn rules_with_options_see_each_line_alone() {
    let rules =
        "1:/foo/Q\n2:/bar/Q\n3:/1 & 2/C\n4:/disk/{max_offset=9}\n5:/indemted/{edit_distance=1}\n";
    let sandbox = files().file("rules", rules);
    let lines = sandbox.run("mfa grep --show-rule -f rules log").out;
    assert_eq!(lines, "3:foo bar\n5:  indented\n4:last disk 9\n");
    sandbox.run("mfa grep -o -f rules log").assert_says(2, "-o needs to know");
}

#[test]
fn trouble_is_named() {
    let rule = r#"alert tcp any any -> any any (content:"a"; content:!"b"; sid:9;)"#;
    let sandbox = files().file("bad", "fine\nab)c\n").file("dos", "# a list\r\n\r\nfoo\r\n");
    let sandbox = sandbox.file("ids", rule);
    sandbox.run("mfa grep -f words -f bad log").assert_says(2, "bad:2: ");
    sandbox.run("mfa grep -w 'a[' log").assert_says(2, "of `a[`");
    sandbox.run("mfa grep -E a log").assert_says(2, "there is no -E");
    sandbox.run("mfa grep -f ids log").assert_says(2, "rule 9 is more than one pattern");
    sandbox.run("mfa grep -f dos other").assert_says(1, "dos:1: the carriage return");
    sandbox.run("mfa grep -f blank other").assert_says(0, "blank:2: a blank line");
    let sandbox = sandbox.file("wide", b"\xff\xfea\0\n\0").file("zip", "PK\x03\x04");
    sandbox.run("LC_ALL=C mfa grep -f wide other").assert_says(1, "wide:1: a NUL byte");
    sandbox.run("mfa grep ab wide").assert_says(1, "this UTF-16 file is searched as it is stored");
    sandbox.run("mfa grep -f zip log").assert_says(2, "a zip file, not a list");
    sandbox.run("echo 10.0.0.0/8 | mfa grep -f - log").assert_says(2, "a firewall list");
    sandbox.run("mfa grep error log >>log").assert_says(2, "also the output");
    assert_eq!(sandbox.run("mfa grep -c --format patterns -f dos log").out, "2\n");
}

#[test]
fn compressed_files_are_searched_as_text() {
    let sandbox = files();
    sandbox.run("gzip -k log words; head -c -4 log.gz >cut.gz");
    assert_eq!(sandbox.run("mfa grep -cf words.gz log.gz").out, "5\n");
    assert_eq!(sandbox.run("mfa grep -c --raw disk.88 log.gz").out, "0\n");
    let cut = sandbox.run("mfa grep ok cut.gz");
    assert_eq!((cut.code, &cut.out[..]), (2, "ok 12\n"));
}

#[test]
fn a_line_is_printed_while_its_pipe_stays_open() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command(MFA);
    command.args(["grep", "-m2", "a"]).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut pipe = child.stdin.take().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    for line in ["a 1", "a 2"] {
        writeln!(pipe, "{line}").unwrap();
        assert_eq!(lines.next().unwrap().unwrap(), line);
    }
    assert!(child.wait().unwrap().success());
}

#[test]
fn an_endless_input_is_left_once_the_answer_is_known() {
    for (options, answer) in [("-q y", ""), ("-qv n", ""), ("-vm2 n", "y\ny\n"), ("-cvm3 n", "3\n")]
    {
        let run = Sandbox::new().run(&format!("yes | timeout 60 mfa grep {options}"));
        assert_eq!((run.code, &run.out[..]), (0, answer));
    }
}

#[test]
fn a_terminal_gets_no_control_characters() {
    let sandbox = Sandbox::new().file("in", "a\x1b[2J\tb\r\n");
    assert_eq!(sandbox.run("script -qc 'mfa grep a in' /dev/null").out, "a\\x1b[2J\tb\r\n");
    assert_eq!(sandbox.run("mfa grep a in").out, "a\x1b[2J\tb\r\n");
}
