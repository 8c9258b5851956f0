//! The commands of `docs/walkthrough.md`, as a reader would type them.

use std::path::Path;
use std::process::Command;

use crate::harness::{Ran, Scratch};

const PAGE: &str = include_str!("../../docs/walkthrough.md");

fn blocks(language: &str) -> impl Iterator<Item = &'static str> {
    PAGE.split("```").skip(1).step_by(2).filter_map(move |block| block.strip_prefix(language))
}

/// A line without its figures, which move a little with any change to the emulator. So little can
/// turn a value's "unclear" into "no", and the search treats the two alike.
fn words(line: &str) -> Vec<&str> {
    let words = line.split_whitespace().filter(|word| !word.contains(|c: char| c.is_ascii_digit()));
    words.map(|word| if word == "unclear" { "no" } else { word }).collect()
}

/// The number that follows `start` in the first line that begins with it.
fn figure(text: &str, start: &str) -> f64 {
    let rest = text.lines().find_map(|line| line.trim_start().strip_prefix(start)).expect(start);
    rest.trim_start().split([' ', '%']).next().unwrap().parse().unwrap()
}

#[test]
fn the_commands_give_the_answers_that_the_page_shows() {
    let (scratch, program) = (Scratch::new(), Path::new(env!("CARGO_BIN_EXE_swarmlab")));
    let path = format!("{}:{}", program.parent().unwrap().display(), std::env::var("PATH").unwrap());
    let mut shell = Command::new("sh");
    shell.args(["-ec", &String::from_iter(blocks("sh"))]).env("PATH", path).current_dir(scratch.path(""));
    let Ran { stdout, stderr, .. } = Ran::from(shell.output().unwrap()).expect(0, &[]);
    assert!(!stderr.contains("warning"), "{stderr}");
    assert!(scratch.path("answer/report.html").is_file() && scratch.path("crash/report.html").is_file());
    assert!(!PAGE.contains("awk"));

    let shown = String::from_iter(blocks("text"));
    for line in shown.lines() {
        assert!(stdout.lines().any(|it| words(it) == words(line)), "`{line}` is not in:\n{stdout}");
    }
    let least = "The least origin.uplink with failure_ratio <= 0.1% and stall_ratio <= 0.2% and origin_saturation <= 1% is";
    let bill = "Peers cut the bill by";
    for (start, tolerance) in [(bill, 0.1), ("bill for a month", 0.05), ("hundred.log", 0.15), (least, 0.5)] {
        let ratio = figure(&stdout, start) / figure(&shown, start);
        assert!((ratio - 1.0).abs() <= tolerance, "the page is out of date at `{start}`:\n{stdout}");
    }
}
