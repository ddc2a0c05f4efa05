//! The readers of the rule sets that Debian packages.

use libmfa::Flags;
use mfa_bench::debian::formats::{self, Expression};

#[track_caller]
fn reads(reader: fn(&[u8]) -> Vec<Expression>, file: &str, wanted: &[(&str, Flags)]) {
    let found = reader(file.as_bytes());
    let each = found.iter().map(|found| (str::from_utf8(&found.text).unwrap(), found.flags));
    assert_eq!(each.collect::<Vec<_>>(), wanted);
}

#[test]
fn modsecurity_operands_lose_apaches_escapes() {
    let file = r#"
SecRule ARGS "@rx a\"b\\\\c\d" "id:1"
# SecRule ARGS "@rx comment"
SecRule ARGS|XML:/* \
    "@rx continued" \
    "id:2,chain"
    SecRule ARGS "@rx chained"
SecRule ARGS "!@rx negated"
SecRule ARGS "@rx ^%{tx.macro}$"
SecRule ARGS "@pm words"
SecRule ARGS "@rx chained"
"#;
    let wanted = [r#"a"b\\c\d"#, "continued", "chained"].map(|text| (text, Flags::DOTALL));
    reads(formats::modsecurity, file, &wanted);
}

#[test]
fn spamassassin_rules_have_any_delimiter() {
    let file = r"
body  ONE  /a\/b\#c/is  # not/this
  rawbody TWO m{x{2}/y}
full THREE m;p q;x
header FOUR Subject =~ /header/
body FIVE eval:check('/a/')
body SIX /<A><B>/
replace_rules OTHER SIX
";
    let both = Flags::CASELESS | Flags::DOTALL;
    let wanted = [(r"a\/b\#c", both), ("x{2}/y", Flags::NONE), ("(?x)p q", Flags::NONE)];
    reads(formats::spamassassin, file, &wanted);
}

#[test]
fn only_nmaps_null_probe_is_read() {
    let file = r"Probe TCP NULL q||
match ftp m|^220 (\w+)\r\n|s p/a|b/
# match old m|gone|
softmatch ssh m=^SSH-(1|2)=i
Probe TCP GetRequest q|GET /|
match http m|^HTTP|
";
    let wanted = [(r"^220 (\w+)\r\n", Flags::DOTALL), ("^SSH-(1|2)", Flags::CASELESS)];
    reads(formats::nmap, file, &wanted);
}

#[test]
fn logchecks_filters_are_posix_expressions() {
    let file = "# note\n\n^a\\[[[:digit:]\\]+\\]$\n\\<b[]\\]\\>\n";
    let wanted =
        [r"^a\[[[:digit:]\\]+\]$", r"[[:<:]]b[]\\][[:>:]]"].map(|text| (text, Flags::NONE));
    reads(formats::logcheck, file, &wanted);
}
