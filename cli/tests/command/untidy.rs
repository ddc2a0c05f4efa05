//! Rule files as editors and other systems save them.

use crate::sandbox::{Sandbox, hits};

/// A file's name and content, with `~` where a line may be continued, and its hits on [`INPUT`].
const FILES: [(&str, &str, &str); 6] = [
    ("r", "caf~é\nb+$\n", "1@5 2@8"),
    ("r", "4:/caf~é/\n5:/B/iH\n", "4@5 5@7"),
    ("r", "alert ip any any -> any any (msg:\"m\"; ~content:\"ca~fé\"; sid:7;)\n", "7@5"),
    ("r", "signature s {\n payload /ca~fé/\n event \"m\"\n}\n", "s@5"),
    ("r", "Name:0:*:6361~66\n", "Name@3"),
    ("p.pat", "p\n^ca~fé\n", "p@5"),
];
const INPUT: &str = "café bb";

#[test]
fn untidy_files_read_as_clean_ones() {
    for (name, marked, expected) in FILES {
        let clean = marked.replace('~', "");
        let utf16 =
            |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
        let variants: [Vec<u8>; 11] = [
            clean.clone().into(),
            clean.trim_end().into(),
            format!("\u{feff}{clean}").into(),
            format!("{clean}\x1a").into(),
            clean.replace('\n', "\r").into(),
            marked.replace('~', "\\\n").replace('\n', "\r\n").into(),
            format!("# a comment \\\n{}", clean.replace('\n', "\n\n \t\n  # more\n")).into(),
            utf16(&format!("\u{feff}{}", clean.replace('\n', "\r\n")), u16::to_le_bytes),
            utf16(&format!("\u{feff}{clean}"), u16::to_be_bytes),
            utf16(&clean, u16::to_le_bytes),
            utf16(&clean, u16::to_be_bytes),
        ];
        for variant in variants {
            assert_eq!(hits(name, &variant, INPUT), expected, "{}", variant.escape_ascii());
        }
    }
}

#[test]
fn what_cannot_be_read_or_may_be_misread_is_named() {
    let cases: [(&[u8], i32, &str); 13] = [
        (
            "alert\u{a0}ip any any -> any any (content:\"a\"; sid:1;)".as_bytes(),
            2,
            "no-break space",
        ),
        (b"drop .* -> x\nword\n", 2, "read as snort2; --format"),
        (b"PK\x03\x04", 2, "zip file; unpack it"),
        (b"\xff\xfe\0\0a\0\0\0", 2, "UTF-32"),
        (b"\xff\xfea\0b", 2, "not valid UTF-16"),
        (b"abc\nd\0efg", 2, "line 2 holds a NUL byte"),
        (b"\xd4\xc3\xb2\xa1\x02\0\x04\0", 2, "the rules come first"),
        (b"# nothing\n\n", 2, "no rule to match"),
        (b"ok\ncaf\xe9\n", 1, "r:2:4: warning: not UTF-8"),
        (b"word \n", 1, "r:1:5: warning: white space"),
        ("two\u{a0}words\n".as_bytes(), 1, "r:1:4: warning: a no-break or zero-width space"),
        ("bad\u{200b}.example\n".as_bytes(), 1, "r:1:4: warning: a no-break or zero-width space"),
        (b"#tag\nword\n", 1, "r:1:1: warning: read as a comment"),
    ];
    for (rules, code, words) in cases {
        Sandbox::new().file("r", rules).run("mfa scan r").assert_says(code, words);
    }
}
