//! Runs the examples of the command's manual. In a `console` block, a line that starts with `$ ` is
//! a command and the lines below are all that it prints; `...` stands for any lines.

use crate::sandbox::{Sandbox, repository};
use std::fs;

fn agrees(expected: &[&str], printed: &[&str]) -> bool {
    match expected {
        [] => printed.is_empty(),
        ["...", rest @ ..] => (0..=printed.len()).any(|skipped| agrees(rest, &printed[skipped..])),
        [line, rest @ ..] => printed.first() == Some(line) && agrees(rest, &printed[1..]),
    }
}

#[test]
fn the_manuals_examples_print_what_it_says() {
    let mut sandbox = Sandbox::new();
    for entry in fs::read_dir(repository().join("examples")).unwrap().map(Result::unwrap) {
        if let Ok(content) = fs::read(entry.path()) {
            sandbox = sandbox.file(&format!("examples/{}", entry.file_name().display()), content);
        }
    }
    let page = |name| fs::read_to_string(repository().join(name)).unwrap();
    let manual = page("docs/cli.md") + &page("docs/grep.md");
    let blocks = manual.split("```console").skip(1).map(|rest| rest.split("```").next().unwrap());
    let examples: Vec<&str> = blocks.flat_map(|block| block.split("\n$ ").skip(1)).collect();
    assert!(examples.len() >= 8);
    for example in examples {
        let lines: Vec<&str> = example.lines().collect();
        let printed = sandbox.run(&format!("exec 2>&1; {}", lines[0])).out;
        assert!(
            agrees(&lines[1..], &printed.lines().collect::<Vec<_>>()),
            "$ {}\n{printed}",
            lines[0]
        );
    }
}
