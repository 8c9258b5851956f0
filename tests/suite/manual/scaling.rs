//! Makes a command take a moment, by adding options to it.
//!
//! A scenario runs with a few peers in each group. A built-in experiment or a paper's claims would take
//! minutes even so: the command checks every configuration and claim, and prints its runs.

use crate::harness::Scratch;

const MOST_PEERS: u64 = 4;

pub fn scaled_down(scratch: &Scratch, command: &str) -> String {
    let (own, pipe) = command.split_at(command.find(" | ").unwrap_or(command.len()));
    let words = shlex::split(own).unwrap();
    let lacks = |option: &str| !words.iter().any(|word| word.starts_with(option));
    let is_varied = |key: &str| {
        words.windows(2).any(|pair| ["--vary", "--least"].contains(&&*pair[0]) && pair[1].starts_with(key))
    };
    let verb = words[1].as_str();
    let mut more = Vec::new();
    if verb == "reproduce" || verb == "compare" && is_built_in_experiment(scratch, &words[2]) {
        more.push("--print-commands".to_owned());
        if lacks("--out") {
            more.push("--out=listed".to_owned());
        }
    } else if ["run", "compare", "savings", "plan"].contains(&verb) {
        let counts = large_counts(scratch, &words).into_iter().filter(|key| !is_varied(key));
        more.extend(counts.map(|key| format!("--set={key}={MOST_PEERS}")));
    }
    if ["compare", "savings", "plan"].contains(&verb) && lacks("--seeds") {
        more.push("--seeds=2".to_owned());
    }
    if verb == "plan" && lacks("--precision") {
        more.push("--precision=100%".to_owned());
    }
    format!("{own} {}{pipe}", shlex::try_join(more.iter().map(String::as_str)).unwrap())
}

fn is_built_in_experiment(scratch: &Scratch, name: &str) -> bool {
    let listed = scratch.swarmlab(&["list", "--json"]).json();
    listed["experiments"].as_array().unwrap().iter().any(|it| it["name"] == name)
}

/// The keys that give a group more than a few peers. An experiment file has none.
fn large_counts(scratch: &Scratch, words: &[String]) -> Vec<String> {
    let mut check = vec!["check", &words[2], "--json"];
    for pair in words.windows(2).filter(|pair| pair[0] == "--set") {
        check.extend(["--set", &pair[1]]);
    }
    let checked = scratch.swarmlab(&check);
    if checked.status != 0 {
        return Vec::new();
    }
    let checked = checked.json();
    let groups = checked["scenario"]["peers"].as_object().unwrap().iter();
    let large = groups.filter(|(_, group)| group["count"].as_u64() > Some(MOST_PEERS));
    large.map(|(name, _)| format!("peers.{name}.count")).collect()
}
