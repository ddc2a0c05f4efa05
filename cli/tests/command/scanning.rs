//! Inputs, output and exit codes.

use crate::sandbox::Sandbox;
use serde_json::json;

#[test]
fn exit_codes_are_greps() {
    let sandbox = Sandbox::new().file("a", "one needle");
    let run = sandbox.run("mfa scan -e needle a");
    assert_eq!((run.code, &*run.out, &*run.err), (0, "a, offset 10: [1] needle\n", ""));
    let run = sandbox.run("mfa scan -e thread a");
    assert_eq!((run.code, &*run.out, &*run.err), (1, "", ""));
    let run = sandbox.run("mfa scan -e needle missing a");
    run.assert_says(2, "missing: No such file or directory\n");
    assert_eq!(run.out, "a, offset 10: [1] needle\n");
    sandbox.run("mfa scan -e 'a(' a").assert_says(2, "-e:1:");
    sandbox.run("mfa scan").assert_says(2, "RULES");
    sandbox.run("mfa scan - -").assert_says(2, "only once");
    sandbox.run("mfa scan --memory lots -e x a").assert_says(2, "such as 512M");
}

#[test]
fn folders_are_reported_in_order_of_name_on_any_number_of_threads() {
    let name = |index: usize| format!("in/{}/{index:03}", index / 50);
    let sandbox = (0..200).fold(Sandbox::new(), |s, i| s.file(&name(i), "x".repeat(i * 7 % 13)));
    let expected: String = (0..200).map(|i| format!("{}:{}\n", name(i), i * 7 % 13)).collect();
    for threads in [1, 5] {
        assert_eq!(sandbox.run(&format!("mfa scan -j{threads} --count -e x in")).out, expected);
    }
}

#[test]
fn a_match_may_span_reads() {
    let sandbox = Sandbox::new().file("a", format!("begin{}end", " ".repeat(200_000)));
    assert_eq!(sandbox.run("mfa scan --json -e 'begin +end$' a").hits(), "1@200008");
    assert_eq!(sandbox.run("cat a | mfa scan --json -e 'begin +end$'").hits(), "1@200008");
}

#[test]
fn input_larger_than_the_memory_allowed_is_scanned() {
    let line =
        "(head -c 150000000 /dev/zero; echo end) | (ulimit -d 50000; mfa scan -j1 --json -e end)";
    assert_eq!(Sandbox::new().run(line).hits(), "1@150000003");
}

#[test]
fn a_closed_pipe_ends_the_scan_quietly_and_a_full_disk_does_not() {
    let run = Sandbox::new().run("yes 2>/dev/null | (mfa scan -e y; echo $? >&2) | head -n 1");
    assert_eq!((&*run.out, &*run.err), ("(standard input), offset 1: [1] y\n", "0\n"));
    if cfg!(target_os = "linux") {
        Sandbox::new().run("echo y | mfa scan -e y >/dev/full").assert_says(2, "No space left");
    }
}

#[test]
fn the_output_file_is_not_scanned() {
    let run = Sandbox::new().file("a", "offset").run("mfa scan -e offset . >out");
    run.assert_says(2, "./out: this input is also the output");
}

#[test]
fn text_from_rules_and_names_stays_text() {
    let rule = "alert ip any any -> any any (msg:\"\x1b[2J\\\"é\\\"\"; content:\"x\"; sid:1;)";
    let sandbox = Sandbox::new().file("rules", rule).file("in/a\nb", "x");
    assert_eq!(sandbox.run("mfa scan rules in").out, "in/a\\x0ab, offset 1: [1] \\x1b[2J\"é\"\n");
    let hit = json!({"rule": "1", "message": "\x1b[2J\"é\"", "file": "in/a\nb", "offset": 1});
    assert_eq!(sandbox.run("mfa scan --json rules in").json(), [hit]);
}

#[test]
fn json_escapes_what_a_terminal_would_obey() {
    let run = Sandbox::new().file("r", "x|é\u{9b}\u{7f}\u{202e}").run("echo x | mfa scan --json r");
    assert!(run.out.contains(r#""x|é\u009b\u007f\u202e""#), "{run:?}");
}

#[test]
fn case_and_fixed_strings() {
    let sandbox = Sandbox::new().file("a", "A.B aXb -v");
    assert_eq!(sandbox.run("mfa scan --json -i -e a.b -e -v a").hits(), "1@3 1@7 2@10");
    assert_eq!(sandbox.run("mfa scan --json -iF -e a.b a").hits(), "1@3");
}

#[test]
fn stats_go_to_standard_error() {
    let run = Sandbox::new().file("a", "xyx").run("mfa scan --stats -c -e x a");
    let words = run.err.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(run.out == "2\n" && words.contains("bytes scanned 3 hits 2"), "{run:?}");
}

#[test]
fn stats_add_up_the_work_of_all_threads() {
    let text = format!("{0} Kit Marlowe 1 {0}", "-".repeat(5000));
    let sandbox = Sandbox::new().file("a", &text).file("b", &text);
    let run = sandbox.run(r"mfa scan --stats -j2 -c -e '\w+\s+Marlowe\s+\d+' a b");
    let words = run.err.split_whitespace().collect::<Vec<_>>().join(" ");
    assert_eq!(run.out, "a:1\nb:1\n");
    assert!(words.contains("keyword events 2 keyword events with no window 2 "), "{run:?}");
}

#[test]
fn stats_count_the_windows() {
    let sandbox = Sandbox::new().file("a", "-".repeat(10_000));
    // The first few bytes, which tell the file's format, are a chunk of their own. The rest take four.
    for (filter, windows) in [("", 0), ("MFA_FILTER=off", 5)] {
        let run = sandbox.run(&format!("{filter} mfa scan --stats -c -e 'alpha.*omega' a"));
        let count = run.err.lines().find_map(|line| line.trim().strip_prefix("windows set up"));
        assert_eq!(count.map(|count| count.trim().parse()), Some(Ok(windows)), "{run:?}");
    }
}

#[test]
fn explain_says_whether_input_is_skipped() {
    for (pattern, answer) in [("alpha.*omega", "yes"), (r"alpha(\w+) \1", "no")] {
        let text = Sandbox::new().run(&format!("mfa explain -e '{pattern}'")).out;
        let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
        assert!(words.contains(&format!("can skip while idle {answer} ")), "{text}");
    }
}

#[test]
fn explain_gives_plans_totals_costs_and_a_graph() {
    let sandbox = Sandbox::new().file("rules", "1:/alpha.*omega/s\n2:/[a-z]{5}\\d/\n");
    let text = sandbox.run("mfa explain rules").out;
    let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
    for part in ["[1] alpha.*omega needs /alpha.*omega/s", "patterns 2 with closures 1 (50%)"] {
        assert!(words.contains(part), "{text}");
    }
    let costliest = text.lines().skip_while(|line| !line.starts_with("Most costly")).nth(1);
    assert!(costliest.unwrap().contains("[2]"), "{text}");
    assert!(sandbox.run("mfa explain --dot rules").out.starts_with("digraph"));
}
