//! The commands of the README and of every page under `docs/`, as a reader would type them.
//!
//! Each page runs in a folder of its own. An `sh` block runs as it stands if the next block of its
//! section is `text`, which quotes its output. Other blocks are [scaled down](scaling).
//!
//! `SWARMLAB_REWRITE_DOCS=1` writes the quoted output anew. `SWARMLAB_PAGES=README,cdn` takes only those pages.

mod markdown;
mod quotes;
mod scaling;

use std::path::Path;
use std::process::Command;

use self::markdown::Example;
use crate::fixtures::files_in;
use crate::harness::{Ran, SMALL, Scratch};
use crate::ranking::RANKED;

/// Pages and commands that do not run here, each with the reason.
const PAGES_NOT_RUN: [(&str, &str); 1] = [("docs/extending.md", "it builds a crate; .ci/package follows it")];
const NOT_RUN: [(&str, &str); 7] = [
    ("cargo ", "it builds, tests or benchmarks swarmlab itself"),
    ("pip ", "it needs Python; .ci/python installs the package, and runs the `python` blocks"),
    ("prometheus ", "it is a server; prometheus.rs starts it with the same file"),
    ("curl ", "it needs a run that is being served; dashboard.rs posts such controls"),
    ("--on slurm", "it needs a cluster; .ci/slurm starts one"),
    ("awk ", "it writes ten million rows for a benchmark"),
    ("replay views.csv", "it reads those rows"),
];

/// What runs in the place of a part of a command.
const STAND_INS: [(&str, &str); 3] = [
    ("cargo run --release --", "swarmlab"),
    // It would take a fixed port, and wait for Ctrl-C. dashboard.rs and browser.rs serve runs.
    (" --serve", ""),
    ("| parallel", "| sh"),
];

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn pages() -> Vec<String> {
    let docs = files_in(&root().join("docs")).into_keys().map(|name| format!("docs/{name}"));
    let mut pages = Vec::from_iter(docs.chain(["README.md".to_owned(), "python/README.md".to_owned()]));
    pages.retain(|page| page.ends_with(".md") && PAGES_NOT_RUN.iter().all(|(name, _)| name != page));
    if let Ok(wanted) = std::env::var("SWARMLAB_PAGES") {
        pages.retain(|page| wanted.split(',').any(|name| page.contains(name)));
    }
    pages
}

fn shell(scratch: &Scratch, script: &str) -> Ran {
    let program = Path::new(env!("CARGO_BIN_EXE_swarmlab"));
    let path = format!("{}:{}", program.parent().unwrap().display(), std::env::var("PATH").unwrap());
    let mut shell = Command::new("sh");
    let ran = Ran::from(
        shell.args(["-ec", script]).env("PATH", path).current_dir(scratch.path("")).output().unwrap(),
    );
    assert_eq!(ran.status, 0, "{script}\n{}", ran.stderr);
    ran
}

/// Makes a file that pages take the reader to have, unless the page has made it.
fn provide(scratch: &Scratch, name: &str) {
    if scratch.path(name).exists() {
        return;
    }
    // The walk-through's first block makes up a log.
    let log = |name: &str, day: u32| {
        let script =
            markdown::examples(include_str!("../../../docs/walkthrough.md")).remove(0).commands.join("\n");
        let end = if name.ends_with(".gz") { "| gzip >" } else { ">" };
        let script = script.replace("| gzip > access.log.gz", &format!("{end} {name}"));
        shell(scratch, &script.replace("03/Apr", &format!("0{day}/Apr")));
    };
    match name {
        "access.log" | "access.log.gz" => log(name, 3),
        "access.log.1" => log(name, 2),
        "access.log.2.gz" => log(name, 1),
        "site.toml" => scratch.write(name, SMALL),
        "policies.toml" => scratch.write(name, "scenario = 'small.toml'\nvary.cache.policy = ['lru', 'lfu']"),
        "ranked.toml" => {
            scratch.write(name, RANKED.replace("peers.home.cache = [", "cache.policy = ['lru', 'fifo'] #"))
        }
        _ => {}
    }
}

/// All that the commands printed.
fn run(scratch: &Scratch, example: &Example) -> Ran {
    let mut script = String::new();
    let mut all = Ran { status: 0, stdout: String::new(), stderr: String::new() };
    for command in &example.commands {
        let mut command = STAND_INS.iter().fold(command.clone(), |it, (part, other)| it.replace(part, other));
        if NOT_RUN.iter().any(|(part, _)| command.contains(part)) {
            continue;
        }
        let is_ours = command.starts_with("swarmlab ");
        if is_ours {
            // The other lines so far may make up one loop, and may write this command's files.
            shell(scratch, &std::mem::take(&mut script));
            command.split_whitespace().for_each(|word| provide(scratch, word));
            if example.quote.is_none() {
                command = scaling::scaled_down(scratch, &command);
            }
            let ran = shell(scratch, &command);
            all.stdout += &ran.stdout;
            all.stderr += &ran.stderr;
        } else {
            script += &format!("{command}\n");
        }
    }
    shell(scratch, &script);
    all
}

#[test]
fn the_commands_run_and_print_what_the_pages_quote() {
    let mut outdated = Vec::new();
    for page in pages() {
        println!("{page}");
        let text = std::fs::read_to_string(root().join(&page)).unwrap();
        let scratch = Scratch::new();
        let mut renewed = text.clone();
        for example in markdown::examples(&text) {
            let Ran { stdout, stderr, .. } = run(&scratch, &example);
            let Some(quote) = &example.quote else { continue };
            assert!(!stderr.contains("warning:"), "{page} does not tell of this:\n{stderr}");
            let actual = quotes::as_printed(quote, &stdout);
            if actual != *quote {
                outdated.push(format!("{page} quotes\n{quote}\nbut the command prints\n{actual}"));
                renewed = renewed.replacen(quote, &actual, 1);
            }
        }
        if std::env::var_os("SWARMLAB_REWRITE_DOCS").is_some() && !std::mem::take(&mut outdated).is_empty() {
            std::fs::write(root().join(&page), renewed).unwrap();
        }
    }
    assert!(outdated.is_empty(), "{}\nRun this test with SWARMLAB_REWRITE_DOCS=1.", outdated.join("\n"));
}
