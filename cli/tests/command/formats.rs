//! Every format but Snort's, recognised by its content.

use crate::sandbox::{Random, Sandbox, hits, repository};
use mfa_cli::rules::{RuleSet, Severity};

#[test]
fn patterns_and_literals() {
    assert_eq!(hits("r", "# two\na+b\n\n\\#c\n", "aab #c"), "1@3 2@6");
    let sandbox = Sandbox::new().file("r", "a+b\nC:\\\n\\#c\n").file("in", "aab a+b C:\\ #c");
    assert_eq!(sandbox.run("mfa scan --json --format literals r in").hits(), "1@7 2@11 3@14");
}

#[test]
fn hyperscan_flags_parameters_and_ids() {
    let rules = "10:/a/b/i\n20:/x/H\n30:/y/{min_offset=7, max_offset=7}\n40:/p/\n40:/q/\n";
    assert_eq!(hits("r", rules, "A/Bxxyyypq"), "10@3 20@4 30@7 40@9 40@10");
    assert_eq!(hits("r", "1:/a/Q\n2:/b/Q\n3:/1 & 2/C\n", "a b"), "3@3");
    let sandbox = Sandbox::new().file("r", "5:/b+c/L").file("in", "abbc");
    assert_eq!(sandbox.run("mfa scan r in").out, "in, offset 1..4: [5] b+c\n");
}

#[test]
fn l7_ignores_case_and_nul_bytes() {
    let pattern = "# A protocol\nhello\n^hi\\x01[]\\d]{\\d$\nuserspace flags=REG_NOSUB\n";
    assert_eq!(hits("hello.pat", pattern, "\0H\0I\x01\\{d\0\0"), "hello@8");
    assert_eq!(hits("hello.pat", pattern, "hi\x01]{d\n"), "");
    assert_eq!(hits("hello.pat", "hello\nab+?c", "\0\0a\0c."), "hello@5");
    let run =
        Sandbox::new().file("WEB.PAT", "web\nget \n").run("echo 'GET /' | mfa scan --json WEB.PAT");
    assert_eq!(run.hits(), "web@4");
    run.assert_says(0, "WEB.PAT:2:4: warning: white space");
}

#[test]
fn a_folder_of_rules_is_one_set() {
    let sandbox = Sandbox::new().file("l7/a.pat", "a\nx").file("l7/more/b.pat", "b\ny");
    let sandbox = sandbox.file("l7/LICENSE", "x").file("l7/c.bak", "x").file("in", "xy");
    let run = sandbox.run("mfa scan --json l7 in");
    assert_eq!(run.hits(), "a@1 b@2");
    run.assert_says(0, "l7/LICENSE: note: passed over");
    run.assert_says(0, "l7/c.bak: warning: not read");
    sandbox.file("l7/z.txt", "z").run("mfa scan l7 in").assert_says(2, "cannot share a scan");
}

#[test]
fn zeek_conditions_are_anchored_and_must_all_hold() {
    let rules = r#"
        signature both {
          ip-proto == tcp
          dst-port == 80,
             8080  # web
          payload /GET /
          payload /.*"a.b"\/[[:digit:]]{2}\d/
          event "Both"
        }
        signature line { src-ip == 10.0.0.0/8 payload /get/i event found }
        signature uri {
          http-request /^\/x$/
          requires-signature ! both
        }
        signature none { dst-port == 22
          event "No payload" }
    "#;
    assert_eq!(hits("r", rules, "GET \n a.b/12d"), "line@3 both@13");
    assert_eq!(hits("r", rules, " GET /x a.b/12d"), "uri@7");
    let run = Sandbox::new().file("r", rules).run("mfa check r");
    assert!(run.out.starts_with("3 good rules (zeek), 1 skipped, 0 bad"), "{run:?}");
    run.assert_says(0, "r:15:1: skipped: rule none has no payload condition");
}

#[test]
fn clamav_wildcards_and_offsets() {
    let cases = [
        ("*:6162??64", "abcd", "abd"),
        ("*:61626?*?464", "abo..4d", "abp..4d"),
        ("*:6162{2}6364", "ab..cd", "ab.cd"),
        ("*:6162{-1}6364", "ab\ncd", "ab..cd"),
        ("*:6162{2-}6364", "ab...cd", "ab.cd"),
        ("*:6162[1-2]63", "ab..c", "abc"),
        ("*:6162(63|6465)66", "abdef", "abdf"),
        ("*:6162!(63|64)66", "abef", "abdf"),
        ("*:6162!(6364|6566)", "abcf", "abef"),
        ("*:(B)6162(W)", "ab-", "xab-"),
        ("*:(B)6162(B)", "_ab=", "=ab_"),
        ("*:(B)6162(B)", "ab", "ab."),
        ("*:6162(B)6364", "ab.cd", "ab,cd"),
        ("1:(W)6162(W)", " ab", "  ab"),
        ("*:6162(W)*(W)6364", "ab cd", "ab xcd"),
        ("*:(L)6162(L)", "\nab\r\n", "\rab\n"),
        ("*:6162(L)6364", "ab\r\ncd", "ab\rcd"),
        ("*:!(L)6162!(L)", ".ab\r", "ab."),
        ("2:6162:17:255", "..ab", ".ab"),
        ("1,2:6162", "...ab", "....ab"),
        ("EOF-3:6162", "..ab.", "..ab"),
        ("EOF-5:6162*63", ".ab.c.", ".ab.c"),
        ("EP+4:6162", "ab", "ba"),
    ];
    for (signature, found, missed) in cases {
        let rule = format!("Test.Sample-1:0:{signature}\n");
        assert!(hits("r", &rule, found).starts_with("Test.Sample-1@"), "{signature}");
        assert_eq!(hits("r", &rule, missed), "", "{signature}");
    }
    let run = Sandbox::new().file("r", "Long:0:EOF-1:6162").run("echo ab | mfa scan r");
    run.assert_says(1, "warning: the signature is longer than this");
    let far = format!("ab{}cd", ".".repeat(70_000));
    assert_eq!(hits("r", "Far:0:*:6162{70000}6364\nNear:0:*:6162{-69999}6364", far), "Far@70004");
}

#[test]
fn check_points_at_every_bad_rule() {
    let rules = "1:/ok/\n2:/é[z-a]/\n3:/a/q\n\n4:/a/{size=1}\n5:/a\\\n**/\n6:/1 & 9/C\nseven\n";
    let sandbox = Sandbox::new().file("r", rules).file("in", "ok");
    let run = sandbox.run("mfa check r");
    let lines: Vec<&str> = run.err.lines().collect();
    let places: Vec<_> =
        lines.iter().step_by(3).map(|line| line.split(':').nth(1).unwrap()).collect();
    assert_eq!(places, ["2", "3", "5", "7", "8", "9"], "{}", run.err);
    assert_eq!(lines[4..6], ["    3:/a/q", "         ^"]);
    assert_eq!((run.code, &*run.out), (2, "1 good rule (hyperscan), 0 skipped, 6 bad\n"));

    let run = sandbox.run("mfa scan r in");
    run.assert_says(2, "6 errors in the rules");
    assert_eq!(run.out, "");
    let run = sandbox.run("mfa compile --skip-bad r -o db 2>/dev/null; mfa scan db in");
    run.assert_says(0, "left out for errors: 6 rules");
}

#[test]
fn damaged_rule_files_give_rules_or_problems() {
    let samples = [
        std::fs::read(repository().join("examples/ids.rules")).unwrap(),
        br#"alert tcp (content:"a|00|",within 9,distance -3; pcre:"/^(?P<n>[a])|\k<n>\1$/Rm"; sid:1;)"#.to_vec(),
        b"signature s {\n dst-port == 1,\n2\n payload /a\"b\"[^\\x00-c]{2}(d|\\1)+?/i event \"e\" }".to_vec(),
        b"A:0:EOF-9,2:6162{1-2}!(63|64)(L)6?*65:1\n".to_vec(),
        b"# Pattern attributes: good\nname\n^(a|\\x01)[]b-c]*$\n".to_vec(),
        br#"pass dns [1.2.3.4/8,!$A] 1:2 <> any ![3,4] (dns.query; dotprefix; content:".a"; bsize:1<>9; pcre:"/(x|\b(?<!y|(z)z))*\B/R, flow:a"; isdataat:!2,relative; alert; sid:1;)"#.to_vec(),
        b"1:/a\\\nb/is{min_offset=1}\n".to_vec(),
    ];
    let mut random = Random(3);
    for round in 0..20_000 {
        let mut file = samples[round % samples.len()].clone();
        for _ in 0..1 + random.below(3) {
            let (at, from) = (random.below(file.len()), random.below(file.len()));
            match random.below(4) {
                0 => file[at] = file[from],
                1 => file.insert(at, b"\\\n\"();|[\xc3\xa9"[random.below(10)]),
                2 if at > 20 => file.truncate(at),
                _ => drop(file.remove(at)),
            }
        }
        let mut set = RuleSet::default();
        set.add_file("r", &file, None);
        let problems = [Severity::Error, Severity::Skipped, Severity::Silent]
            .into_iter()
            .flat_map(|s| set.problems(s));
        let has_rule =
            file.split(|&b| b == b'\n').any(|line| line.first().is_some_and(|&b| b > b'#'));
        let outcomes = problems.map(ToString::to_string).count() + set.program().patterns.len();
        assert!(outcomes > 0 || !has_rule, "{}", file.escape_ascii());
    }
}
