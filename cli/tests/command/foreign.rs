//! Files that are given as rules and are in no format that is read.

use crate::sandbox::{Sandbox, hits};

#[test]
fn a_format_that_is_not_read_is_named_by_its_content() {
    let hash = "0123456789abcdef".repeat(2);
    let cases = [
        ("import \"pe\"\nprivate rule a_1 : tag {\n condition: true\n}\n".into(), "YARA"),
        ("rule a\n{\nstrings:\n$a = \"x\"\ncondition:\n$a\n}\n".into(), "YARA"),
        ("Sig.A;Engine:51-255,Target:0;0&1;6162;6364\n".into(), "logical signatures"),
        (format!("{hash}:68:Sig.A\n{hash}{hash}:*:Sig.B:73\n"), "hash signatures"),
        (format!("512:{hash}:Sig.A\n"), "hash signatures"),
        ("Sig.A=616263646566\n".into(), "ClamAV"),
        ("192.0.2.1\n".repeat(300) + "198.51.100.0/24\n", "firewall"),
        ("; A list\n192.0.2.0/24 ; S1\n2001:db8::/32 ; S2\n".into(), "firewall"),
        ("$IPTABLES -N BAD\n$IPTABLES -A BAD -p ALL --src 192.0.2.1 -j DROP\n".into(), "firewall"),
        (
            "*filter\n:INPUT ACCEPT [0:0]\n-A INPUT -s 192.0.2.1 -j DROP\nCOMMIT\n".into(),
            "firewall",
        ),
        ("table <bad> persist { 192.0.2.1 }\nblock quick from <bad> to any\n".into(), "firewall"),
        ("block in log quick from 192.0.2.1 to any\n".into(), "firewall"),
        ("access-list bad deny ip 192.0.2.1 255.255.255.255 any\n".into(), "firewall"),
        ("0.0.0.0 ads.example\n".into(), "hosts file"),
        ("||ads.example^\n".into(), "ad blocker"),
        ("title: A\nlogsource:\n  product: b\ndetection:\n  condition: c\n".into(), "Sigma"),
        ("SecRule ARGS \"@rx a\" \"id:1\"\n".into(), "ModSecurity"),
        ("body A /a/\ndescribe A An a\n".into(), "SpamAssassin"),
        ("<!DOCTYPE html>\n<html>Not found</html>\n".into(), "web page"),
        ("{\n\"rules\": []\n}\n".into(), "JSON"),
    ];
    for (content, words) in cases {
        let sandbox = Sandbox::new().file("r", &content).file("in", &content);
        sandbox.run("mfa scan r in").assert_says(2, words);
        assert_eq!(sandbox.run("mfa scan --format literals r in").code, 0, "{content}");
    }
    Sandbox::new().file("a.YAR", "x").run("mfa check a.YAR").assert_says(2, "YARA");
}

#[test]
fn lists_that_only_resemble_a_format_are_patterns() {
    let lists = [
        "2001:4:10:beef::1",
        "3fff:0:1:2345:6:7:8:9",
        "192.0.2.1",
        "192.0.2.1/index",
        "0123456789abcdef0123456789abcdef",
        "session=0123456789abcdef",
        "rule one\ncondition",
        "block device",
    ];
    for list in lists {
        assert!(hits("r", list, list).starts_with("1@"), "{list}");
    }
}

#[test]
fn paperwork_in_a_folder_is_passed_over() {
    let terms = "Redistribution and use (\nkeep the copyright notice\nno MERCHANTABILITY\n";
    let names = ["BSD-License.txt", "gpl-2.0.txt", "LICENSE-MIT.txt", "README.md", "terms.txt"];
    let mut sandbox = Sandbox::new().file("r/license-keys.txt", "key").file("r/apache.txt", "GET");
    for name in names {
        sandbox = sandbox.file(&format!("r/{name}"), if name == "terms.txt" { terms } else { "(" });
    }
    let sandbox = sandbox.file("r/deleted.rules", "#alert ip any any -> any any (sid:1;)");
    let run = sandbox.run("echo GET key | mfa scan --json r");
    assert_eq!((&*run.hits(), run.err.lines().count()), ("1@3 2@7", names.len()));
    for name in names {
        run.assert_says(0, &format!("r/{name}: note: passed over"));
    }
    sandbox.run("mfa check r/gpl-2.0.txt").assert_says(2, "1:1: error");
}
