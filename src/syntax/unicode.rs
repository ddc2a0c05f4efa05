//! Unicode properties and case folding, from regex-syntax's tables.
//!
//! General categories and scripts are held at Unicode 7.0, as Hyperscan's are, so that a rule
//! moved from there matches the same text whichever release of the tables is linked. A code point
//! assigned since then is in `Cn` and `Common`. Everything else follows the linked tables.

use std::sync::LazyLock;

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};

use super::chars::{Chars, LAST};
use super::memo::Memo;

pub const HORIZONTAL_SPACE: &[(u32, u32)] = &[
    (0x09, 0x09),
    (0x20, 0x20),
    (0xa0, 0xa0),
    (0x1680, 0x1680),
    (0x180e, 0x180e),
    (0x2000, 0x200a),
    (0x202f, 0x202f),
    (0x205f, 0x205f),
    (0x3000, 0x3000),
];
pub const VERTICAL_SPACE: &[(u32, u32)] = &[(0x0a, 0x0d), (0x85, 0x85), (0x2028, 0x2029)];

/// Characters that Unicode has moved since 7.0, each run with a character of its old category.
const OLD_CATEGORIES: &[(u32, u32, char)] = &[
    (0x10d0, 0x10fa, LO),
    (0x10fd, 0x10ff, LO),
    (0x13a0, 0x13f4, LO),
    (0x166d, 0x166d, '!'),
    (0x1734, 0x1734, MN),
    (0x1885, 0x1886, LO),
    (0x19b0, 0x19c0, MC),
    (0x19c8, 0x19c9, MC),
    (0x1cf2, 0x1cf3, MC),
    (0xa9bd, 0xa9bd, MC),
];
const LO: char = '\u{5d0}';
const MN: char = '\u{300}';
const MC: char = '\u{903}';
/// Likewise, each run with a character of its old script.
const OLD_SCRIPTS: &[(u32, u32, char)] =
    &[(0x589, 0x589, '!'), (0x61c, 0x61c, '!'), (0x660, 0x669, '!'), (0x953, 0x954, '\u{915}')];

static UNASSIGNED: LazyLock<Chars> = LazyLock::new(|| table("age=7.0").complement());
static CASELESS: LazyLock<Chars> = LazyLock::new(|| table("changeswhencasemapped").complement());
static WORD: LazyLock<Chars> =
    LazyLock::new(|| categories(&["l", "n"]).with(&Chars::of(&[(95, 95)])));

/// The set that `\p{name}` stands for. `name` is in lower case, without spaces, `-` or `_`.
pub fn property(name: &str) -> Option<Chars> {
    static KNOWN: Memo<String, Option<Chars>> = Memo::new();
    KNOWN.get(name.into(), |name| any_property(name))
}

fn any_property(name: &str) -> Option<Chars> {
    if let Some((kind, value)) = name.split_once([':', '=']) {
        return match kind {
            "sc" | "script" => script(value),
            "scx" | "scriptextensions" => Some(lookup("scx=", value)?.with(&lookup("sc=", value)?)),
            _ => None,
        };
    }
    Some(match name {
        "any" => Chars::of(&[(0, LAST)]),
        "l&" | "lc" => categories(&["lu", "ll", "lt"]),
        "xan" => categories(&["l", "n"]),
        "xps" | "xsp" => space(),
        "xwd" => word(),
        "xuc" => Chars::of(&[(0x24, 0x24), (0x40, 0x40), (0x60, 0x60), (0xa0, LAST)]),
        _ => return category(name).or_else(|| script(name)).or_else(|| lookup("", name)),
    })
}

pub fn word() -> Chars {
    WORD.clone()
}

pub fn space() -> Chars {
    // These two hold all of category Z.
    Chars::of(HORIZONTAL_SPACE).with(&Chars::of(VERTICAL_SPACE))
}

/// The union of general categories, given by their short names.
pub fn categories(names: &[&str]) -> Chars {
    let sets = names.iter().map(|name| property(name).expect("a general category"));
    sets.fold(Chars::default(), |all, set| all.with(&set))
}

fn category(name: &str) -> Option<Chars> {
    Some(match name {
        _ if name.len() > 2 => return None,
        "cs" => Chars::default(),
        "c" | "cn" => lookup("gc=", name)?.with(&UNASSIGNED),
        _ => as_it_was(lookup("gc=", name)?, OLD_CATEGORIES),
    })
}

fn script(name: &str) -> Option<Chars> {
    let scriptless = || categories(&["cn", "co"]);
    Some(match name {
        "unknown" | "zzzz" => scriptless(),
        "common" | "zyyy" => as_it_was(table("sc=common"), OLD_SCRIPTS).with(&scriptless()),
        _ => {
            let today = lookup("sc=", name)?;
            let then = as_it_was(today.clone(), OLD_SCRIPTS);
            if then.is_empty() { today } else { then }
        }
    })
}

/// The members that a category or script had in Unicode 7.0.
fn as_it_was(today: Chars, moves: &[(u32, u32, char)]) -> Chars {
    let (mut left, mut joined) = (UNASSIGNED.clone(), Chars::default());
    for &(first, last, like) in moves {
        let side = if today.contains(like.into()) { &mut joined } else { &mut left };
        side.add(first, last);
    }
    today.without(&left).with(&joined)
}

/// A table that is known to exist, such as `gcb=extend`.
pub fn table(query: &str) -> Chars {
    lookup(query, "").expect("a table that regex-syntax has")
}

/// regex-syntax gives its tables out only through its parser.
fn lookup(kind: &str, name: &str) -> Option<Chars> {
    if !name.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        return None;
    }
    match regex_syntax::parse(&format!(r"\p{{{kind}{name}}}")).ok()?.into_kind() {
        HirKind::Class(Class::Unicode(class)) => Some(from_class(&class)),
        HirKind::Literal(only) => {
            Some(str::from_utf8(&only.0).ok()?.chars().map(|c| (c.into(), c.into())).collect())
        }
        _ => None,
    }
}

fn from_class(class: &ClassUnicode) -> Chars {
    class.iter().map(|range| (range.start().into(), range.end().into())).collect()
}

/// The set with every simple case variant of its members, and how many members had to be tried.
pub fn with_all_cases(chars: Chars) -> (Chars, usize) {
    let size = |ranges: &[(u32, u32)]| ranges.iter().map(|r| (r.1 - r.0) as usize + 1).sum();
    let mut ranges = chars.clone().into_ranges();
    // regex-syntax tries each member in turn, so a large set is first cut down to its letters.
    if size(&ranges) > 256 {
        ranges = chars.clone().without(&CASELESS).into_ranges();
    }
    let range = |&(first, last): &(u32, u32)| {
        Some(ClassUnicodeRange::new(char::from_u32(first)?, char::from_u32(last)?))
    };
    let mut class = ClassUnicode::new(ranges.iter().filter_map(range));
    class.case_fold_simple();
    (chars.with(&from_class(&class)), size(&ranges))
}
