//! Files that are taken for rule files and are none of ours. Their lines would compile as
//! expressions that match nothing useful, so the user would see no hit and no error.

use super::source::{RuleFile, RuleLine};
use crate::text::plain_name;
use std::net::IpAddr;
use std::path::Path;

const YARA: &str = "a file of YARA rules";
const LOGICAL: &str = "a file of ClamAV's logical signatures";
const HASHES: &str = "a file of ClamAV's hash signatures";
const OTHER_CLAMAV: &str = "a ClamAV database other than .ndb";
const FIREWALL: &str = "a firewall list";

/// Endings of names that leave no doubt.
const ENDINGS: [(&[&str], &str); 4] = [
    (&["yar", "yara"], YARA),
    (&["ldb", "ldu"], LOGICAL),
    (&["hdb", "hsb", "hdu", "hsu", "mdb", "msb", "mdu", "msu"], HASHES),
    (&["cvd", "cld", "cbc", "cdb", "crb", "idb", "pdb", "gdb", "wdb", "ign2"], OTHER_CLAMAV),
];

type LineTest = fn(&str) -> bool;

/// Formats that are known by the shape of most of their lines.
const SHAPES: [(LineTest, &str); 7] = [
    (is_logical_signature, LOGICAL),
    (is_hash_signature, HASHES),
    (is_basic_signature, OTHER_CLAMAV),
    (is_firewall_rule, FIREWALL),
    (is_hosts_entry, "a hosts file"),
    (|line| line.starts_with("||") && line.contains('^'), "an ad blocker's list"),
    (|line| line.contains("\tIntel::"), "a file for Zeek's intelligence framework"),
];

/// What the file looks like, if that is a format that is not read. `sample` is its first lines.
pub(super) fn describe(source: &RuleFile, sample: &[RuleLine]) -> Option<&'static str> {
    let name = plain_name(&source.name);
    let ending = Path::new(&name).extension().and_then(|ending| ending.to_str()).unwrap_or("");
    let by_name = ENDINGS.iter().find(|(endings, _)| endings.contains(&ending));
    let sample: Vec<_> = sample.iter().map(|line| String::from_utf8_lossy(&line.text)).collect();
    let sample: Vec<&str> = sample.iter().map(|line| line.trim()).collect();
    let by_shape = || {
        let mostly = |test: LineTest| sample.iter().filter(|l| test(l)).count() * 2 > sample.len();
        SHAPES.iter().find(|(test, _)| mostly(*test)).map(|shape| shape.1)
    };
    by_name.map(|ending| ending.1).or_else(by_shape).or_else(|| by_marks(source, &sample))
}

/// Formats that are known by a few telling lines.
fn by_marks(source: &RuleFile, sample: &[&str]) -> Option<&'static str> {
    let text = String::from_utf8_lossy(&source.text);
    let lines = || text.lines().map(str::trim);
    let starts = |mark: &str| source.has(mark) && lines().any(|line| line.starts_with(mark));
    let first = sample.first()?.to_lowercase();
    let is_listed = |line: &&str| line.starts_with(';') || address(line).is_some();
    Some(if source.has("condition") && lines().any(starts_yara_rule) && source.has("}") {
        YARA
    } else if starts("logsource:") && starts("detection:") {
        "a Sigma rule"
    } else if starts("SecRule ") {
        "a file of ModSecurity rules"
    } else if starts("describe ") && ["body ", "header ", "uri "].into_iter().any(starts) {
        "a file of SpamAssassin rules"
    } else if starts("Probe TCP ") && starts("match ") {
        "a file of Nmap's service probes"
    } else if starts("*filter") && starts("COMMIT")
        || starts("table ") && (source.has("> persist") || starts("chain "))
        // Single addresses can be searched for as text. A network such as 10.0.0.0/8 cannot.
        || sample.iter().all(is_listed) && lines().any(|line| address(line) == Some(ListLine::Network))
    {
        FIREWALL
    } else if first.starts_with("<?xml ") && text.trim_end().ends_with('>') && source.has("</")
        || (first.starts_with("<!doctype html") || first == "<html>") && source.has("</html>")
    {
        "a web page or an XML document"
    } else if first.starts_with(['{', '['])
        && source.has("\":")
        && serde_json::from_str::<serde::de::IgnoredAny>(&text).is_ok()
    {
        "a JSON document"
    } else {
        return None;
    })
}

/// `rule NAME`, then nothing, its tags or its body.
fn starts_yara_rule(line: &str) -> bool {
    let line =
        ["private ", "global ", "private "].iter().fold(line, |l, w| l.trim_start_matches(w));
    let Some(rest) = line.strip_prefix("rule").filter(|rest| rest.starts_with([' ', '\t'])) else {
        return false;
    };
    let rest = rest.trim_start().trim_start_matches(|c: char| c.is_alphanumeric() || c == '_');
    rest.is_empty() || rest.trim_start().starts_with(['{', ':', '/'])
}

/// `Name;Engine:51-255,Target:0;0&1;6162;6364`
fn is_logical_signature(line: &str) -> bool {
    let fields: Vec<&str> = line.splitn(4, ';').collect();
    matches!(fields[..], [_, target, _, _] if target.contains("Target:"))
}

/// `Hash:Size:Name` for a file, or `Size:Hash:Name` for a section of one.
fn is_hash_signature(line: &str) -> bool {
    let is_hash = |field: &str| [32, 40, 64].contains(&field.len()) && is_hex(field);
    let is_size = |field: &str| field == "*" || field.parse::<u64>().is_ok();
    let fields: Vec<&str> = line.splitn(3, ':').collect();
    matches!(fields[..], [a, b, _] if is_hash(a) && is_size(b) || is_size(a) && is_hash(b))
}

/// `Family.Name=Hex`. Without the dot it could as well be a cookie to search for.
fn is_basic_signature(line: &str) -> bool {
    line.split_once('=').is_some_and(|(name, hex)| {
        let is_name = name.starts_with(char::is_uppercase) && name.contains('.');
        is_name && !name.contains(['\\', '?', '/']) && hex.len() >= 12 && is_hex(hex)
    })
}

fn is_hex(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// A line for iptables, ipset, nft, pf, ipf, ipfw or a Cisco device.
fn is_firewall_rule(line: &str) -> bool {
    let words: Vec<&str> = line.split_whitespace().collect();
    let has = |word| words.contains(&word);
    let has_address = || words.iter().any(|word| address(word).is_some());
    let program = words.first().and_then(|word| word.rsplit(['/', '$']).next()).unwrap_or("");
    match program.to_lowercase().as_str() {
        "iptables" | "ip6tables" | "-a" | "-i" => has("-j") || has("-N"),
        "block" | "pass" => has("from") && has("to"),
        "access-list" => has("deny") || has("permit"),
        "deny" | "permit" | "add" | "ipset" | "ipfw" | "nft" | "ufw" => has_address(),
        _ => false,
    }
}

/// `0.0.0.0 ads.example`
fn is_hosts_entry(line: &str) -> bool {
    let words: Vec<&str> = line.split_whitespace().take(3).collect();
    matches!(words[..], ["0.0.0.0" | "127.0.0.1", name] if name.contains('.'))
}

#[derive(PartialEq, Eq)]
enum ListLine {
    Host,
    /// A prefix or a range.
    Network,
}

/// What kind of address the line is, but for any comment after it.
fn address(line: &str) -> Option<ListLine> {
    let entry = line.split(['#', ';']).next()?.trim();
    let is_address = |text: &str| text.trim().parse::<IpAddr>().is_ok();
    match entry.split_once(['/', '-']) {
        None => is_address(entry).then_some(ListLine::Host),
        Some((start, end)) => {
            let is_prefix = end.parse::<u8>().is_ok_and(|bits| bits <= 128);
            (is_address(start) && (is_prefix || is_address(end))).then_some(ListLine::Network)
        }
    }
}

/// Whether the name or the wording is that of a licence or a read-me.
pub(super) fn is_paperwork(source: &RuleFile) -> bool {
    const NAMES: [&str; 13] = [
        "license",
        "licence",
        "copying",
        "copyright",
        "notice",
        "authors",
        "readme",
        "changelog",
        "gpl",
        "lgpl",
        "bsd",
        "mit",
        "apache",
    ];
    // A list of patterns may well hold one of these. A licence has several.
    const PHRASES: [&str; 8] = [
        "general public license",
        "redistribution and use",
        "permission is hereby granted",
        "terms and conditions",
        "merchantability",
        "particular purpose",
        "license agreement",
        "copyright notice",
    ];
    let name = plain_name(&source.name);
    let stem = Path::new(&name).file_name().and_then(|name| name.to_str()).unwrap_or("");
    let words = stem.trim_end_matches(".txt").trim_end_matches(".md");
    let words: Vec<&str> = words.split(|c: char| !c.is_ascii_alphabetic()).collect();
    let words: Vec<&str> = words.into_iter().filter(|word| word.len() > 1).collect();
    let is_named = match words[..] {
        // Patterns for Apache's logs are likelier than its licence, which its wording gives away.
        [] | ["apache"] => false,
        [.., "license" | "licence" | "readme"] => true,
        _ => words.iter().all(|word| NAMES.contains(word)),
    };
    is_named || {
        let lines = source.lines().take(400).map(|line| line.text).collect::<Vec<_>>().join(&b' ');
        let text = String::from_utf8_lossy(&lines).to_lowercase();
        PHRASES.iter().filter(|phrase| text.contains(**phrase)).count() >= 3
    }
}
