//! Reads the regular expressions out of four programs' rule files, and nothing else of their rules.
//! An expression that several rules have is given once.

use libmfa::Flags;
use regex::bytes::{Regex, RegexBuilder};
use std::collections::HashSet;

/// An expression in PCRE2's syntax.
#[derive(Clone, Debug, PartialEq)]
pub struct Expression {
    pub text: Vec<u8>,
    pub flags: Flags,
}

/// The operands of ModSecurity's `@rx`, but for negated ones and those with a `%{macro}`.
pub fn modsecurity(file: &[u8]) -> Vec<Expression> {
    let joined = by_line(r"\\\r?\n").replace_all(file, b"");
    let rule = by_line(r#"^[ \t]*SecRule[ \t]+\S+[ \t]+"@rx ((?:[^"\\\n]|\\.)*)""#);
    // Apache takes one backslash off these two before ModSecurity sees them.
    let (escaped, macro_call) = (by_line(r#"\\([\\"])"#), by_line(r"%\{[A-Za-z]"));
    let operands = rule.captures_iter(&joined).filter(|found| !macro_call.is_match(&found[1]));
    distinct(operands.map(|found| Expression {
        text: escaped.replace_all(&found[1], b"$1").into_owned(),
        flags: Flags::DOTALL,
    }))
}

/// SpamAssassin's `body`, `rawbody` and `full` rules, but for templates that a plugin fills in.
pub fn spamassassin(file: &[u8]) -> Vec<Expression> {
    let replacing = by_line(r"^[ \t]*replace_rules[ \t](.*)");
    let lists = replacing.captures_iter(file).map(|found| found.extract::<1>().1[0]);
    let templates: HashSet<_> =
        lists.flat_map(|list| list.split(u8::is_ascii_whitespace)).collect();
    let rule = by_line(r"^[ \t]*(?:body|rawbody|full)[ \t]+(\w+)[ \t]+([m/].*)");
    let comment = by_line(r"(^|[^\\])#.*");
    distinct(rule.captures_iter(file).filter_map(|found| {
        let (_, [name, quoted]) = found.extract();
        let quoted = comment.replace(quoted.strip_prefix(b"m").unwrap_or(quoted), b"$1");
        let (&open, rest) = quoted.trim_ascii_end().split_first()?;
        let close = b"({[<".iter().position(|&byte| byte == open).map_or(open, |at| b")}]>"[at]);
        let end = rest.iter().rposition(|&byte| byte == close)?;
        with_letters(&rest[..end], &rest[end + 1..]).filter(|_| !templates.contains(name))
    }))
}

/// The `match` and `softmatch` lines of Nmap's NULL probe, which are for what a service says unasked.
pub fn nmap(file: &[u8]) -> Vec<Expression> {
    let probes = by_line("^Probe ");
    let null = probes.split(file).find(|probe| probe.starts_with(b"TCP NULL ")).unwrap_or_default();
    distinct(by_line(r"^(?:soft)?match \S+ m(.)(.*)").captures_iter(null).filter_map(|found| {
        let (_, [delimiter, rest]) = found.extract();
        let mut pieces = rest.splitn(2, |byte| delimiter.contains(byte));
        let (text, after) = (pieces.next()?, pieces.next()?);
        with_letters(text, after.split(u8::is_ascii_whitespace).next()?)
    }))
}

/// Logcheck's filters, one to a line, which are for `grep -E`.
pub fn logcheck(file: &[u8]) -> Vec<Expression> {
    // A bracket expression, in which a backslash is a member like any other; or an escape.
    let token = by_line(r"\[\^?\]?(?:\[:[a-z]+:\]|[^\]])*\]|\\.");
    let translate = |found: &regex::bytes::Captures| match &found[0] {
        br"\<" => b"[[:<:]]".to_vec(),
        br"\>" => b"[[:>:]]".to_vec(),
        escape @ [b'\\', _] => escape.to_vec(),
        class => class.split(|&byte| byte == b'\\').collect::<Vec<_>>().join(&br"\\"[..]),
    };
    let lines = file.split(|&byte| byte == b'\n');
    let filters = lines.filter(|line| !line.starts_with(b"#") && !line.trim_ascii().is_empty());
    distinct(filters.map(|line| Expression {
        text: token.replace_all(line, translate).into_owned(),
        flags: Flags::NONE,
    }))
}

/// The expression under Perl's modifiers, or `None` if one of them is unknown.
fn with_letters(text: &[u8], letters: &[u8]) -> Option<Expression> {
    let mut expression = Expression { text: text.to_vec(), flags: Flags::NONE };
    for letter in letters {
        match letter {
            b'i' => expression.flags |= Flags::CASELESS,
            b'm' => expression.flags |= Flags::MULTILINE,
            b's' => expression.flags |= Flags::DOTALL,
            b'x' => expression.text = [b"(?x)", text].concat(),
            _ => return None,
        }
    }
    Some(expression)
}

fn distinct(expressions: impl Iterator<Item = Expression>) -> Vec<Expression> {
    let mut seen = HashSet::new();
    expressions.filter(|each| seen.insert((each.text.clone(), each.flags.bits()))).collect()
}

/// An expression over bytes, whose `^` matches at the start of each line.
fn by_line(text: &str) -> Regex {
    RegexBuilder::new(text).unicode(false).multi_line(true).build().expect("it is valid")
}
