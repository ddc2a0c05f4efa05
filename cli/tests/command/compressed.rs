//! Compressed logs, captures and rule files.

use crate::packets::*;
use crate::sandbox::{Random, Run, Sandbox};
use std::io::{Read, Write};

type Compress = fn(&[u8]) -> Vec<u8>;

const FORMATS: [(&str, Compress); 4] = [
    ("gzip", |bytes| all(flate2::read::GzEncoder::new(bytes, flate2::Compression::fast()))),
    ("xz", |bytes| all(liblzma::read::XzEncoder::new(bytes, 0))),
    ("bzip2", |bytes| all(bzip2::read::BzEncoder::new(bytes, bzip2::Compression::fast()))),
    ("zstd", |bytes| {
        let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
        encoder.include_checksum(true).unwrap();
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    }),
];

fn all(mut reader: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    bytes
}

fn scan(input: impl AsRef<[u8]>) -> Run {
    Sandbox::new().file("in", input).run("mfa scan -e needle in")
}

#[test]
fn logs_captures_and_rules_are_decompressed_by_content() {
    for (name, compress) in FORMATS {
        let sandbox = Sandbox::new()
            .file("rules/a.txt.gz", compress(b"needle\n"))
            .file("log", compress(format!("{}needle", " ".repeat(300_000)).as_bytes()))
            .file("capture", compress(&pcap(RAW_IP, &[TCP.data(0, "nee"), TCP.data(3, "dle")])))
            .file("empty", compress(b""));
        let run = sandbox.run("cat capture | mfa scan --json rules log capture empty -");
        assert_eq!((&*run.hits(), &*run.err), ("1@300006 1@6 1@6", ""), "{name}");
        let stored = sandbox.run("mfa scan --raw --count -e '(?s).' log").out;
        assert_eq!(stored.trim(), sandbox.path("log").metadata().unwrap().len().to_string());
    }
}

#[test]
fn members_are_joined_and_layers_taken_off() {
    for (name, compress) in FORMATS {
        let joined = [compress(b"nee"), compress(b""), vec![0; 8], compress(b"dle"), vec![0; 4]];
        for input in [joined.concat(), FORMATS[0].1(&compress(b"needle"))] {
            let run = scan(input);
            assert_eq!((run.code, &*run.out), (0, "in, offset 6: [1] needle\n"), "{name}");
        }
    }
    let skipped = [b"P*M\x18\x02\0\0\0ab".to_vec(), FORMATS[3].1(b"needle")].concat();
    assert_eq!(scan(skipped).out, "in, offset 6: [1] needle\n");
    let deep = (0..5).fold(b"needle".to_vec(), |bytes, _| FORMATS[0].1(&bytes));
    scan(deep).assert_says(2, "more than 4 times");
    assert_eq!(scan("BZh9 needle").code, 0);
}

#[test]
fn damage_is_an_error_after_the_hits_before_it() {
    let long = format!("needle{}", Random(5).text("abcdefgh", 400_000));
    for (name, compress) in FORMATS {
        let (small, large) = (compress(b"needle"), compress(long.as_bytes()));
        let mut wrong_sum = small.clone();
        wrong_sum[small.len() - 2] ^= 0x10;
        let cases = [
            (small[..small.len() - 1].to_vec(), "is cut off"),
            (large[..large.len() * 3 / 4].to_vec(), "is cut off"),
            (wrong_sum, "cannot be read further"),
            ([&small[..], b"and then some other bytes"].concat(), "cannot be read further"),
        ];
        for (input, words) in cases {
            let run = scan(input);
            run.assert_says(2, &format!("in: the {name} data {words}"));
            assert_eq!(run.out, "in, offset 6: [1] needle\n", "{name} {words}");
        }
        let capture = compress(&pcap(RAW_IP, &[TCP.data(0, "needle")]));
        let run = scan(&capture[..capture.len() - 1]);
        run.assert_says(2, "is cut off, after 1 packet");
        assert_eq!(run.out.lines().count(), 1);
        let rules = Sandbox::new().file("r", &small[..small.len() - 1]);
        rules.run("mfa check r").assert_says(2, "is cut off");
    }
}

#[test]
fn decompressing_takes_constant_memory() {
    let member = FORMATS[3].1(&vec![b' '; 10_000_000]);
    let sandbox = Sandbox::new().file("in", [member.repeat(15), FORMATS[3].1(b"end")].concat());
    assert_eq!(sandbox.run("ulimit -d 50000; mfa scan -j1 --json -e end in").hits(), "1@150000003");
}

#[test]
fn what_hides_its_text_gets_a_warning() {
    scan(b"PK\x03\x04....").assert_says(1, "in: this is a zip file");
    scan(b"\xff\xfen\0e\0").assert_says(1, "in: this is a UTF-16 file");
}
