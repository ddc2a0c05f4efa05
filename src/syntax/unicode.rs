//! Unicode properties and case folding, from regex-syntax's tables.
//!
//! General categories and scripts are held at Unicode 7.0, as Hyperscan's are, so that a rule
//! moved from there matches the same text whichever release of the tables is linked. A code point
//! assigned since then is in `Cn` and `Common`. Everything else follows the linked tables.

use std::sync::LazyLock;

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};

use super::chars::{Chars, LAST};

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

static UNASSIGNED: LazyLock<Chars> = LazyLock::new(|| table("age=7.0").complement());
static CASELESS: LazyLock<Chars> = LazyLock::new(|| table("changeswhencasemapped").complement());
static WORD: LazyLock<Chars> =
    LazyLock::new(|| categories(&["l", "n"]).with(&Chars::of(&[(95, 95)])));

/// The set that `\p{name}` stands for. `name` is in lower case, without spaces, `-` or `_`.
pub fn property(name: &str) -> Option<Chars> {
    if let Some((kind, value)) = name.split_once([':', '=']) {
        return match kind {
            "sc" | "script" => script(value),
            "scx" | "scriptextensions" => {
                let extended = lookup("scx=", value)?.without(&lookup("sc=", value)?);
                Some(script(value)?.with(&extended))
            }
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
    categories(&["z"]).with(&Chars::of(HORIZONTAL_SPACE)).with(&Chars::of(VERTICAL_SPACE))
}

/// The union of general categories, given by their short names.
pub fn categories(names: &[&str]) -> Chars {
    let sets = names.iter().map(|name| category(name).expect("a general category"));
    sets.fold(Chars::default(), |all, set| all.with(&set))
}

fn category(name: &str) -> Option<Chars> {
    Some(match name {
        _ if name.len() > 2 => return None,
        "cs" => Chars::default(),
        "c" | "cn" => lookup("gc=", name)?.with(&UNASSIGNED),
        _ => lookup("gc=", name)?.without(&UNASSIGNED),
    })
}

fn script(name: &str) -> Option<Chars> {
    let scriptless = || categories(&["cn", "co"]);
    Some(match name {
        "unknown" | "zzzz" => scriptless(),
        "common" | "zyyy" => table("sc=common").with(&scriptless()),
        _ => {
            let today = lookup("sc=", name)?;
            let then = today.clone().without(&UNASSIGNED);
            if then.is_empty() { today } else { then }
        }
    })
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
