//! Holds finding to the series that PCRE2's searches give, one after another.

use std::cmp::Reverse;
use std::ops::ControlFlow;

use libmfa::{Compiler, FindOptions, Flags, Image, Mode, Pattern, Scratch, Series, Simd};

use super::case::Case;
use super::generate::Generator;
use super::pcre2::Code;
use super::property::Verdict;
use super::tree::Tree;

/// Matches the empty string, but only after a million ways have failed. Put before a pattern, it
/// makes each search give up backtracking and go on in lockstep.
pub const QUAGMIRE: &str = r"(?:(?:|){20}\b\B)?";

/// A regular tree with many groups, and now and then `\K` or `\G`.
pub fn grouped(g: &mut Generator<'_>, depth: usize) -> Tree {
    let inner = |g: &mut Generator<'_>| grouped(g, depth.saturating_sub(1));
    match g.rng.u8(..if depth == 0 { 17 } else { 40 }) {
        0 => Tree::Text(g.pick(&[r"\K", r"\K", r"\G"]), ""),
        1..11 => g.tree(0),
        11..17 => g.tree(1).group("("),
        17..22 => inner(g).group("("),
        22..29 => {
            let body = inner(g).group(g.pick(&["(", "(?:"]));
            g.repeated(body, 0)
        }
        29..33 => Tree::Either(g.some(2, 3, |g| if g.one_in(6) { Tree::EMPTY } else { inner(g) })),
        _ => Tree::Sequence(g.some(2, 3, inner)),
    }
}

/// A pattern's index, and the spans of its match and groups.
pub type Hit = (usize, Vec<[usize; 2]>);

pub fn hits(image: &Image, input: &[u8], options: FindOptions, scratch: &mut Scratch) -> Vec<Hit> {
    let mut hits = Vec::new();
    let done = image.find(input, options, scratch, |found| {
        assert!(!found.unconfirmed, "{found:?}");
        hits.push((found.pattern, found.spans().to_vec()));
        ControlFlow::Continue(())
    });
    done.map(|()| hits).unwrap()
}

/// Where a search begins, and whether the match before it was empty.
type Resume = (usize, bool);

struct Reference<'a> {
    index: usize,
    pattern: &'a Pattern<'a>,
    code: Code,
}

impl Reference<'_> {
    /// The next match that is within the pattern's limits, if PCRE2 can tell.
    fn next(&self, input: &[u8], mut resume: Resume) -> Option<Option<Hit>> {
        let Pattern { min_offset, max_offset, min_length, .. } = *self.pattern;
        loop {
            let spans = self.code.search(input, resume.0, resume.1)?;
            let Some(&[from, to]) = spans.first() else { return Some(None) };
            if (min_offset..=max_offset).contains(&(to as u64)) && (to - from) as u64 >= min_length
            {
                return Some(Some((self.index, spans)));
            }
            resume = (to, from == to);
        }
    }
}

/// One series of the matches of some patterns.
fn series(mut references: Vec<&Reference<'_>>, input: &[u8], longest: bool) -> Option<Vec<Hit>> {
    let (mut hits, mut resume) = (Vec::new(), (0, false));
    loop {
        let offers = references.iter().map(|reference| reference.next(input, resume));
        let offers: Vec<_> = offers.collect::<Option<_>>()?;
        let rank = |(_, spans): &Hit| (spans[0][0], Reverse(longest.then_some(spans[0][1])));
        let Some(hit) = offers.into_iter().flatten().min_by_key(rank) else { return Some(hits) };
        let [from, to] = hit.1[0];
        resume = (to, from == to);
        references
            .retain(|one| one.index != hit.0 || !one.pattern.flags.contains(Flags::SINGLEMATCH));
        hits.push(hit);
    }
}

fn expected(references: &[Reference<'_>], input: &[u8], kind: Series) -> Option<Vec<Hit>> {
    if kind != Series::PerPattern {
        return series(references.iter().collect(), input, kind == Series::Longest);
    }
    let each = references.iter().map(|reference| series(vec![reference], input, false));
    let mut hits = each.collect::<Option<Vec<_>>>()?.concat();
    hits.sort_by_key(|(_, spans)| spans[0][0]);
    Some(hits)
}

/// Runs the case with each kind of series, with groups and without, by backtracking and in lockstep.
pub fn check(case: &Case) -> Verdict {
    let mut patterns = case.patterns();
    let mut references = Vec::new();
    // Which matches a limit leaves out depends on where a series stood, which in a shared one is
    // not up to the pattern. So limits are tried with a series for each pattern alone.
    let has_limits =
        patterns.iter().any(|one| one.min_offset + one.min_length > 0 || one.max_offset < !0);
    let kinds = [Series::PerPattern, Series::First, Series::Longest];
    let kinds = &kinds[..if has_limits { 1 } else { 3 }];
    for (index, (rule, pattern)) in case.rules.iter().zip(&patterns).enumerate() {
        let Some(code) = Code::new(&rule.tree.to_string(), pattern.flags) else { return Ok(None) };
        references.push(Reference { index, pattern, code });
    }
    let answers = kinds.iter().map(|&kind| Some((kind, expected(&references, &case.input, kind)?)));
    let Some(answers) = answers.collect::<Option<Vec<_>>>() else { return Ok(None) };
    drop(references);

    agree(&patterns, &case.input, &answers, &Simd::available())?;
    for (pattern, rule) in patterns.iter_mut().zip(&case.rules) {
        pattern.text = format!("{QUAGMIRE}(?:{})", rule.tree).into_bytes().into();
        pattern.literal = false;
    }
    agree(&patterns, &case.input, &answers, &[Simd::detect()])
        .map_err(|fault| format!("in lockstep, {fault}"))?;
    Ok(Some(answers[0].1.len()))
}

fn agree(
    patterns: &[Pattern<'_>],
    input: &[u8],
    answers: &[(Series, Vec<Hit>)],
    levels: &[Simd],
) -> Result<(), String> {
    let budget = libmfa::Budget { steps_per_byte: 1 << 16, ..Default::default() };
    let compiler = Compiler::new(Mode::Block).finding(true).budget(budget);
    let database = compiler.compile(patterns).map_err(|error| error.to_string())?;
    let mut scratch = Scratch::new(&database);
    for (&level, (series, with_groups)) in
        levels.iter().flat_map(|l| answers.iter().map(move |a| (l, a)))
    {
        scratch.limit_simd(level);
        let bare =
            with_groups.iter().map(|(pattern, spans)| (*pattern, spans[..1].to_vec())).collect();
        let options = FindOptions::new(*series);
        for (options, wanted) in [(options, &bare), (options.with_groups(), with_groups)] {
            let found = hits(&database, input, options, &mut scratch);
            if let Some(at) = (0..=wanted.len()).find(|&at| found.get(at) != wanted.get(at)) {
                let (found, wanted) = (found.get(at), wanted.get(at));
                return Err(format!(
                    "{options:?}, {level:?}: match {at} is {found:?}, not {wanted:?}"
                ));
            }
        }
    }
    Ok(())
}
