use mfa_bench::tokenise::{Grammar, Tokeniser, smtp, xml};
use std::io::{self, Read};

/// Gives its bytes a few at a time.
struct Trickle<'b>(&'b [u8], usize);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.1.min(buffer.len());
        self.0.read(&mut buffer[..length])
    }
}

fn tokens<'t>(
    grammar: &'static Grammar,
    text: &'t str,
    piece: usize,
) -> Vec<(&'static str, &'t str)> {
    let mut tokens = Vec::new();
    let mut tokeniser = Tokeniser::new(grammar).unwrap();
    let outcome = tokeniser.run(Trickle(text.as_bytes(), piece), |token| {
        tokens.push((token.kind, &text[token.span.start as usize..token.span.end as usize]));
        Ok(())
    });
    outcome.map(|()| tokens).unwrap()
}

fn check(grammar: &'static Grammar, expected: &[(&str, &str)]) {
    let text: String = expected.iter().map(|token| token.1).collect();
    for piece in [1, 7, usize::MAX] {
        assert_eq!(tokens(grammar, &text, piece), expected);
    }
}

#[test]
fn smtp_commands_count_only_outside_a_message() {
    let session = [
        ("hello", "ehlo mail.example.org\r\n"),
        ("sender", "MAIL FROM:<> SIZE=100\r\n"),
        ("invalid", "RCPT TO:<two@@example.org>\r\nRCPT TO:<a@-b>\r\n"),
        ("recipient", "RCPT TO:<a.b+c@[192.0.2.1]>\r\n"),
        ("data", "DATA\r\n"),
        ("header", "Subject: one\r\n"),
        ("continuation", " two\r\n"),
        ("end-of-header", "\r\n"),
        ("body", "QUIT\r\n..\r\nTo: nobody\r\n\r\n"),
        ("end-of-data", ".\r\n"),
        ("control", "RSET\r\n"),
        ("quit", "QUIT\r\n"),
        ("invalid", "NOOP"),
    ];
    check(&smtp::GRAMMAR, &session);
}

#[test]
fn xml_markup_counts_only_outside_other_markup() {
    let document = [
        ("instruction", "<?xml version='1.0' <a> ?>"),
        ("declaration", "<!DOCTYPE a ["),
        ("declaration", "<!ENTITY e '<b>\"</b>!'>"),
        ("text", "]>"),
        ("start-tag", "<a b=\"&amp; >\"\n c = '-->'>"),
        ("text", "x & y"),
        ("reference", "&#x41;"),
        ("comment", "<!--> <b> <![CDATA[ -->"),
        ("cdata", "<![CDATA[<!-- </a>]]]>"),
        ("empty-tag", "<\u{e9}:x />"),
        ("invalid", "<b c=d>"),
        ("end-tag", "</a >"),
        ("invalid", "<!-- never closed"),
    ];
    check(&xml::GRAMMAR, &document);
}

#[test]
fn generated_samples_are_valid() {
    for (grammar, sample) in
        [(&smtp::GRAMMAR, smtp::sample(20_000, 1)), (&xml::GRAMMAR, xml::sample(20_000, 1))]
    {
        let text = String::from_utf8(sample).unwrap();
        let tokens = tokens(grammar, &text, 1000);
        assert!(tokens.len() > 50 && tokens.iter().all(|token| token.0 != "invalid"));
        assert_eq!(tokens.iter().map(|token| token.1).collect::<String>(), text);
    }
}
