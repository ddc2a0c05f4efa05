//! Random chains of contents, against a direct search that moves a cursor as an IDS does.

use crate::sandbox::{Random, Sandbox};
use std::collections::BTreeSet;

struct Content {
    text: String,
    negated: bool,
    relative: bool,
    start: i64,
    length: Option<i64>,
}

impl Content {
    fn random(random: &mut Random) -> Self {
        let (width, relative) = (1 + random.below(3), random.below(3) > 0);
        Self {
            text: random.text("abc", width),
            negated: random.below(4) == 0,
            relative,
            start: random.below(4) as i64 - if relative && random.below(4) == 0 { 6 } else { 0 },
            length: (random.below(3) > 0).then(|| (width + random.below(4)) as i64),
        }
    }

    fn spelled(&self, snort3: bool) -> String {
        let [start, length] =
            if self.relative { ["distance", "within"] } else { ["offset", "depth"] };
        let modifier =
            |name, n| if snort3 { format!(", {name} {n}") } else { format!("; {name}:{n}") };
        let length = self.length.map(|n| modifier(length, n)).unwrap_or_default();
        let not = if self.negated { "!" } else { "" };
        format!("content:{not}\"{}\"{}{length}; ", self.text, modifier(start, self.start))
    }
}

fn holds(contents: &[Content], input: &str, cursor: i64) -> bool {
    let Some((content, rest)) = contents.split_first() else { return true };
    let start = content.start + if content.relative { cursor } else { 0 };
    let limit = content.length.map_or(i64::MAX, |length| start + length);
    let places = (start.max(0)..input.len() as i64)
        .filter(|&at| input[at as usize..].starts_with(&content.text));
    let mut ends = places.map(|at| at + content.text.len() as i64).filter(|&end| end <= limit);
    if content.negated {
        ends.next().is_none() && holds(rest, input, cursor)
    } else {
        ends.any(|end| holds(rest, input, end))
    }
}

#[test]
fn hits_are_those_of_a_direct_search_or_else_more_and_marked_partial() {
    let mut random = Random(4);
    let rules: Vec<Vec<Content>> = (0..400)
        .map(|index| (0..=index % 4).map(|_| Content::random(&mut random)).collect())
        .collect();
    let inputs: Vec<String> = (0..60).map(|index| random.text("abc", 1 + index / 2)).collect();
    let mut expected = BTreeSet::new();
    let mut sandbox = Sandbox::new();
    for (index, input) in inputs.iter().enumerate() {
        sandbox = sandbox.file(&format!("in/{index}"), input);
        expected
            .extend((0..rules.len()).filter(|&r| holds(&rules[r], input, 0)).map(|r| (r, index)));
    }
    let lines = rules.iter().enumerate().map(|(sid, contents)| {
        let options: String =
            contents.iter().map(|content| content.spelled(sid % 3 == 0)).collect();
        format!("alert ip any any -> any any ({options}sid:{sid};)\n")
    });
    let lines: Vec<String> = lines.collect();

    let (mut exact, hits) =
        (0, sandbox.file("rules", lines.concat()).run("mfa scan --json rules in"));
    for hit in hits.json() {
        let number = |key| hit[key].as_str().unwrap().trim_start_matches("in/").parse().unwrap();
        let (rule, input): (usize, usize) = (number("rule"), number("file"));
        let is_partial = hit.get("unevaluated").is_some();
        assert!(
            expected.remove(&(rule, input)) || is_partial,
            "{} on {}",
            lines[rule],
            inputs[input]
        );
        exact += usize::from(!is_partial);
    }
    let missed: Vec<_> = expected.iter().map(|&(rule, at)| (&lines[rule], &inputs[at])).collect();
    assert!(missed.is_empty(), "{missed:#?}");
    assert!(exact > 2000, "only {exact} hits were checked exactly");
}
