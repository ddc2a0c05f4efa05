//! Snort and Suricata rules, case by case.

use crate::sandbox::{Sandbox, hits};
use serde_json::json;

fn rule(options: &str) -> String {
    format!("alert ip any any -> any any ({options} sid:1;)\n")
}

/// Each case is a rule's options, inputs that it hits, and inputs that it does not.
#[track_caller]
fn check(cases: &[(&str, &[&str], &[&str])]) {
    for (options, found, missed) in cases {
        let mut sandbox = Sandbox::new().file("rules", rule(options));
        let mut expected = String::new();
        for (index, input) in found.iter().chain(*missed).enumerate() {
            sandbox = sandbox.file(&format!("in/{index}"), input);
            expected += &format!("in/{index}:{}\n", u8::from(index < found.len()));
        }
        let run = sandbox.run("mfa scan --count rules in");
        assert_eq!(run.out, expected, "{options}\n{}", run.err);
    }
}

#[test]
fn contents() {
    check(&[
        (r#"content:"ab"; content:"cd";"#, &["ab cd", "cd ab ab cd"], &["ab", "cd"]),
        (r#"content:"a|3b 0D0a|\;\"\\.";"#, &["a;\r\n;\"\\."], &["a;\r\n;\"\\x"]),
        (r#"content:"ab"; nocase; content:"cd"; distance:0;"#, &["AB cd"], &["ab CD", "cd ab"]),
        (r#"content:"ab"; offset:2; depth:3;"#, &["..ab", "...ab"], &[".ab", "....ab"]),
        (
            r#"content:"a"; content:"bc"; distance:1; within:3;"#,
            &["a.bc", "a...a..bc"],
            &["abc", "a...bc"],
        ),
        (r#"content:"ab", nocase, depth 3; content:"c", within 1;"#, &[".ABc"], &["..abc", "ab.c"]),
        (
            r#"content:"ab"; startswith; content:"yz"; endswith;"#,
            &["ab yz"],
            &[" ab yz", "ab yz\n"],
        ),
        (
            r#"content:"cd"; content:"a"; distance:-4; within:1; content:"b"; within:1;"#,
            &["abcd"],
            &["a.cdb"],
        ),
    ]);
}

#[test]
fn negations() {
    check(&[
        (r#"content:"a"; content:!"b";"#, &["a"], &["a then b", "b then a"]),
        (r#"content:"a"; content:!"b"; within:2;"#, &["a", "a..b", "ab a"], &["a.b"]),
        (r#"content:"a"; content:!"b"; content:"c"; within:1;"#, &["ac"], &["a c", "acb"]),
        (r#"content:!"GET"; depth:3;"#, &[" GET"], &["GET", ""]),
        (r#"content:"a"; pcre:!"/^\d/R";"#, &["a.1"], &["a1"]),
        (r#"content:"a"; pcre:!"/\d/";"#, &["a"], &["1a"]),
    ]);
}

#[test]
fn expressions() {
    check(&[
        (r#"pcre:"/^a.b$/i";"#, &["A.B", "a.b\n"], &["a\nb", " a.b"]),
        (r#"pcre:"/a b # c/xAE"; pcre:"/b$/E";"#, &["ab"], &[" ab", "ab\n"]),
        (r#"content:"a"; pcre:"/^b|^c/R";"#, &["ab", "a. ac"], &["a.b", "ba"]),
        (r#"content:"a"; pcre:"/b/R";"#, &["a\n.b"], &["ba"]),
        (r#"content:"a"; pcre:"/^b/Rm";"#, &["ab", "a.\nb"], &["a.b"]),
        (r#"content:"a"; pcre:"/(?:^|&)b/R";"#, &["ab", "a.&b"], &["a.b"]),
        (r#"pcre:"/a\d/"; content:"b"; within:1;"#, &["a1b"], &["a1.b"]),
        (r#"pcre:"/(a|b)\1/"; pcre:"/^(?P<x>c|d)(?P=x)\1/R";"#, &["aaddd"], &["aadda", "abddd"]),
        (r#"pcre:"/(a)\1/"; pcre:"/^(?<x>[bc])(?1)(?&x)\g<-1>/R";"#, &["aabcbc"], &["aabaaa"]),
        (r#"pcre:"m@a/[\"$^]\;@";"#, &["a/$;", "a/\";"], &["a/;"]),
        (r#"content:"a"; regex:"B.C", nocase, dotall, relative;"#, &["ab\nc"], &["b\nca"]),
    ]);
}

#[test]
fn a_relative_expression_sees_nothing_before_its_cursor() {
    check(&[
        (r#"content:"a"; pcre:"/^\bb/R";"#, &["ab"], &["a b"]),
        (r#"content:"a"; pcre:"/\bb/R";"#, &["ab", "a b"], &["axb"]),
        (r#"content:"a"; pcre:"/^\B-/R";"#, &["a-"], &["ab-"]),
        (r#"content:"a"; pcre:"/(?<=a)b/R";"#, &["aab"], &["ab"]),
        (r#"content:"a"; pcre:"/(?<!ax|yyy)b/R";"#, &["axb", "ayyb"], &["ayyyb"]),
        (r#"content:"a"; pcre:"/^x(?<!ax)b/R";"#, &["axb"], &["ab"]),
        (r#"content:"a"; pcre:"/c|(?<=^|a-)b/R";"#, &["ab", "aa-b"], &["a-b"]),
        (r#"content:"a"; pcre:!"/^\bb/R";"#, &["a b"], &["ab"]),
        (r#"content:"a"; pcre:"/^x*(?<!a)b/R";"#, &["ab", "axb"], &["a.b"]),
    ]);
}

#[test]
fn each_dialect_is_read_as_its_manual_says() {
    let cases = [
        ("snort2", r#"content:"ab"; fast_pattern:only;"#, "AB", true),
        ("suricata", r#"content:"ab"; fast_pattern:only;"#, "AB", false),
        ("snort2", r#"content:"ab"; fast_pattern;"#, "AB", false),
        ("snort2", r#"CONTENT:"ab"; NoCase; Depth:2;"#, "AB", true),
        ("snort3", r#"Content:"ab", NOCASE, Depth 2;"#, " AB", false),
        ("suricata", r#"content:"|61,62, 6 3|";"#, "abc", true),
        ("snort3", r#"content:"a\r\n\t\x41\"|d a|";"#, "a\r\n\tA\"\r\n", true),
        ("snort2", r#"content:"a\t";"#, "a\\t", true),
        ("snort3", r#"content:"ab", width 16, endian little;"#, "a\0b\0", true),
        ("snort3", r#"content:"ab", width 16;"#, "a\0b\0", false),
        ("suricata", r#"pcre:"/(a)(b)/i, flow:x/y,pkt:z";"#, "AB", true),
        ("suricata", r#"http.host; content:"a.example";"#, "Host: A.Example", true),
        ("suricata", r#"http.uri; to_lowercase; pcre:"/ab/";"#, "AB", true),
        ("suricata", r#"tls.sni; dotprefix; content:".a.example";"#, "\0\ta.example", true),
        ("suricata", r#"tls.sni; dotprefix; content:".a.example";"#, "\0\nba.example", false),
    ];
    for (format, options, input, is_hit) in cases {
        let sandbox = Sandbox::new().file("r", rule(options)).file("in", input);
        let run = sandbox.run(&format!("mfa scan --format {format} r in"));
        assert_eq!(run.code, i32::from(!is_hit), "{format} {options} {run:?}");
    }
    assert_eq!(hits("r", rule(r#"content:"ab"; fast_pattern:only;"#), "AB"), "1@2");
    assert_eq!(hits("r", r#"ALERT TCP any any -> any any (CONTENT:"a"; SID:7;)"#, "a"), "7@1");
}

#[test]
fn rules_that_are_off_or_never_alert_hit_only_on_request() {
    let snort = r#"
        alert ip any any -> any any (content:"a"; flowbits:set,x; flowbits: noalert; sid:1;)
        alert ip any any -> any any (content:"a"; noalert; sid:2;)
        alert ip any any -> any any (content:"a"; enable:no; sid:3;)
        pass ip any any -> any any (content:"a"; sid:4;)
        sdrop ip any any -> any any (content:"a"; sid:5;)
        pass ip any any -> any any (content:"a"; alert; sid:6;)
        drop ip any any -> any any (content:"a"; enable:yes; flowbits:set,noalert; sid:7;)
    "#;
    let zeek = "signature off { payload /a/ event \"e\" active false }\n\
        signature part { payload /a/ }\n\
        signature on { payload /a/ requires-signature part active true event \"e\" }";
    let clamav = "Old:0:*:6162:1:50\nNew:0:*:6162:51:255\n";
    let sandbox =
        Sandbox::new().file("r/a.rules", snort).file("r/b.sig", zeek).file("r/c.ndb", clamav);
    let run = sandbox.run("echo ab | mfa scan --json r");
    assert_eq!(run.hits(), "6@1 7@1 on@1 New@2");
    run.assert_says(0, "skipped 8 rules switched off or never alerting");
    assert_eq!(sandbox.run("echo ab | mfa scan --count --all-rules r").out, "12\n");
    sandbox.run("mfa check r").assert_says(0, "a.rules:3:1: skipped: rule 2 is switched off");
    sandbox
        .run("mfa compile r -o db; mfa scan --all-rules db")
        .assert_says(2, "belongs to the compile");
}

#[test]
fn rules_that_need_a_decoded_buffer_are_listed_and_counted() {
    let rules = r#"
        alert tls any any -> any any (ja3.hash; content:"0123"; sid:1;)
        alert http any any -> any any (http.uri; to_md5; content:"a"; sid:2;)
        alert http any any -> any any (base64_decode; base64_data; content:"a"; sid:3;)
        alert http any any -> any any (http.uri; content:"a"; http.header_names; content:!"b"; sid:4;)
        alert dns any any -> any any (dns.query; dotprefix; content:"a"; sid:5;)
    "#;
    let sandbox = Sandbox::new().file("r", rules);
    let listed = "rule 1 needs ja3_hash, which is not decoded\nrule 2 needs to_md5, which is not decoded\n\
        rule 3 needs base64_data, which is not decoded\n";
    assert_eq!(sandbox.run("mfa check r").err, listed);
    sandbox.run("mfa scan r").assert_says(1, "3 rules may never hit");
}

#[test]
fn what_is_not_evaluated_loses_no_hit() {
    const REQUEST: &[&str] = &["GET /x.php HTTP/1.1\r\nHost: h\r\n\r\n"];
    check(&[
        (
            r#"http.uri; content:"/x"; startswith; content:".php"; within:4; endswith;"#,
            REQUEST,
            &["/x .php"],
        ),
        (r#"http.uri; content:"/x"; content:!"Host"; pcre:"/^\/x\.php$/";"#, REQUEST, &["/x"]),
        (r#"content:"/x"; depth:2; http_uri; content:"GET"; depth:3;"#, REQUEST, &[" GET /x"]),
        (
            r#"http_uri; content:"/x", depth 2; pkt_data; content:"GET", depth 3;"#,
            REQUEST,
            &[" GET /x"],
        ),
        (r#"content:"GET", depth 3; http_uri; content:"/x", depth 2;"#, REQUEST, &[" GET /x"]),
        (r#"content:"GET"; pcre:"/^\/x(?!$)/U";"#, REQUEST, &["GET /y"]),
        (r#"content:"a"; byte_jump:1,0,relative; content:"b"; within:1;"#, &["a\x03...b"], &["a"]),
        (r#"byte_extract:1,0,n; content:"a"; content:!"b"; within:n;"#, &["\x01a.b"], &["b"]),
    ]);
}

#[test]
fn what_is_not_evaluated_is_counted_and_stated() {
    let rules = r#"
        var HOME_NET any
        alert tcp $HOME_NET any -> [10.0.0.1, 10.0.0.2] 80 (flow:established; content:"a"; sid:1;)
        alert ip any any -> any any (content:"a"; byte_test:1,=,0,0; novel:1; flow:to_server; gid:3; sid:2;)
        alert ip any any -> any any (content:"a"; sid:3)
        alert ip any any -> any any (ttl:1; sid:4;)
        #alert ip any any -> any any (content:"a"; sid:5;)
    "#;
    let sandbox = Sandbox::new().file("rules", rules).file("in", "a");
    let run = sandbox.run("mfa scan --json rules in");
    assert_eq!(run.hits(), "1@1 3:2@1 3@1");
    assert_eq!(run.json()[1]["unevaluated"], json!(["byte tests", "flow state", "novel"]));
    run.assert_says(0, "skipped 1 rule with no payload condition");
    run.assert_says(0, "for 2 of 3 rules a hit is partial");
    run.assert_says(
        0,
        "flow state (2), addresses and ports (1), byte tests (1), novel (1), protocol (1)",
    );
    sandbox.run("mfa check rules").assert_says(0, "rules:6:1: skipped: rule 4 ");
}

#[test]
fn snort_3_rules_span_lines_and_hold_comments() {
    let rules = r#"
        alert http
        (
            msg:"Two (2) lines";   # why
            /* content:"never"; */
            content:"a#b",
                nocase;
            sid:1;
        )
        #begin
        alert tcp ( content:"a"; sid:2; )
        #end
        /*
        alert tcp ( content:"a"; sid:3; )
        */
        block ( content:"B"; sid:4; )
    "#;
    assert_eq!(hits("rules", rules, "A#B"), "1@3 4@3");
}

#[test]
fn a_bad_rule_is_pointed_at_and_costs_no_other() {
    // The caret belongs under the character after the `~`.
    let cases = [
        (r#"content:"a|~4g|";"#, "two hexadecimal digits"),
        (r#"content:"a~|41";"#, "never closed"),
        (r#"content:"abc"; depth:~2;"#, "less than the content's 3 bytes"),
        (r#"content:"a"~ nocase;"#, "expected `;`"),
        (r#"~nocase;"#, "needs a `content`"),
        (r#"content:"a"; within:2 ~nocase;"#, "is a `;` missing?"),
        (r#"content:"a", ~sideways;"#, "unknown content modifier"),
        (r#"pcre:"/a~)(b/";"#, "closes nothing"),
        (r#"pcre:"/a/~q";"#, "unknown pcre flag"),
        (r#"content:"a"; pcre:"/^b[~z-a]/R";"#, "out of order"),
    ];
    for (options, words) in cases {
        let bad = rule(options);
        let sandbox = Sandbox::new().file("r", bad.replace('~', "") + &rule(r#"content:"z";"#));
        let run = sandbox.run("mfa check r");
        run.assert_says(2, &format!("r:1:{}: error: ", bad.find('~').unwrap() + 1));
        run.assert_says(2, words);
        assert!(run.out.starts_with("1 good rule"), "{run:?}");
    }
    let unclosed = rule(r#"content:"a";"#).replace(')', "") + &rule(r#"content:"z";"#);
    let run = Sandbox::new().file("r", unclosed).run("mfa check r");
    assert!(run.out.starts_with("1 good rule (snort2), 0 skipped, 1 bad"), "{run:?}");
}
