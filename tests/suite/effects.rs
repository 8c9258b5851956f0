//! Every key that a scenario accepts changes what a run measures.

use std::collections::HashMap;

use serde_json::{Value, json};
use swarmlab::{Draft, InputError, Scenario};

use crate::harness::Scratch;
use crate::schema_keys::{DISTRIBUTION, keys};

const CASES: &str = include_str!("effects.txt");

const TINY: &str = r#"
duration = "4 min"
interval = "2 min"
catalog = { titles = 6, length = "30 s", bitrate = "2 Mbit/s", block = "5 s" }
demand.idle.exponential = "10 s"
origin = {}
peers.home = { count = 12, cache = "14 blocks" }
"#;

/// Tables that can be read in more than one way, and graphs.
const FILES: [(&str, &[u8]); 16] = [
    ("views", b"time,peer,title,later,other,part\n0,a,x,0,b,0.2\n9,b,x,50,b,0.2\n70,c,\xE9,90,b,0.2\n"),
    ("more-views", b"time,peer,title\n0,a,x\n"),
    (
        "requests",
        b"time,peer,url,bytes,on,device,how,answer,sent\n\
          0:00:00,a,/x/seg0.ts,900000,2026-04-03,tv,GET,200,500000\n\
          0:00:04,a,/x/seg1.ts,900000,2026-04-03,tv,GET,200,500000\n\
          0:00:08,a,/x/seg2.ts,900000,2026-04-04,phone,HEAD,404,500000\n",
    ),
    ("periods", b"node,start,end,late,early,other,awake\na,0,100,20,50,x,1\nb,30,200,40,60,x,0\n"),
    ("pairs", b"from,to,delay,busy,back\na,b,5,90,c\nb,c,60,9,a\nc,a,200,30,b\n"),
    ("more-periods", b"a,0,10\n"),
    ("rates", b"time,rate,later,less\n0,9,0,1\n30,1,90,2\n60,5,120,1\n"),
    ("dips", b"0,7\n20,0.4\n40,2.5\n70,1.5\n"),
    ("more-rates", b"0,3\n"),
    ("matrix", b"0,1,2\n1,0,30\n2,30,0\n"),
    ("more-matrix", b"0,90\n90,0\n"),
    ("playlist", b"#EXTM3U\n#EXTINF:4,\na.ts\n#EXTINF:9,\nb.ts\n#EXT-X-ENDLIST\n"),
    ("edges", b"a b\nb c\n"),
    ("more-graph", b"graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 latency 3 ] ]"),
    (
        "graph",
        b"graph [ node [ id 0 ] node [ id 1 ] node [ id 2 ]\n\
          edge [ source 0 target 1 latency 9 busy 50 ] edge [ source 1 target 2 ] ]",
    ),
    ("two-formats", b"0,1,10,90\n"),
];

/// A case's changes, with each `$name` replaced by the changes that a line `$name: …` lists.
fn expand(changes: &'static str) -> Vec<&'static str> {
    let named = |name: &str| CASES.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':'));
    let changes = changes.split(" & ").map(str::trim).filter(|change| !change.is_empty());
    changes.flat_map(|change| named(change).map_or_else(|| vec![change], expand)).collect()
}

/// Each case's change, and the changes that it is made on top of.
pub fn cases() -> impl Iterator<Item = (&'static str, Vec<&'static str>)> {
    CASES.lines().filter(|line| !line.is_empty() && !line.starts_with(['#', '$'])).map(|line| {
        let (change, setting) = line.split_once(" | ").unwrap_or((line, ""));
        (change.trim(), expand(setting))
    })
}

/// The tiny scenario with some changes.
pub fn check(changes: &[&str], scratch: &Scratch) -> Result<Scenario, InputError> {
    let draft = changes.iter().try_fold(Draft::from_toml(TINY)?, |draft, change| {
        let (key, value) = change.split_once('=').unwrap();
        let file = value.strip_prefix('@').map(|name| scratch.path(name));
        draft.set(key, file.as_ref().map_or(value, |path| path.to_str().unwrap()))
    });
    draft?.check()
}

/// Whether the fault lies in one of the files, and not in the scenario.
pub fn is_in_a_file(error: &InputError, scratch: &Scratch) -> bool {
    error.to_string().contains(&format!("--> {}", scratch.path("").display()))
}

/// The results but for the seed and the digest, which differ even if nothing that is measured does.
fn measure(changes: &[&str], scratch: &Scratch) -> Result<Value, InputError> {
    let results = swarmlab::run(&check(changes, scratch)?).unwrap();
    let mut summary = json!(results.summary());
    (summary["seed"], summary["digest"]) = (Value::Null, Value::Null);
    Ok(json!([summary, results.timeline(), results.titles()]))
}

#[test]
fn every_key_has_a_case() {
    let general = |change: &str| {
        let key = change.split_once('=').unwrap().0;
        key.replace("peers.home.", "peers.NAME.")
            .replace("sites.home.", "sites.NAME.")
            .replace("edges.home.", "edges.NAME.")
            .replace(".0.", ".N.")
            .replace("demand.idle.", &format!("{DISTRIBUTION}."))
    };
    let changed: Vec<String> = cases().map(|(change, _)| general(change)).collect();
    let is_changed =
        |path: &str| changed.iter().any(|key| format!("{key}.").starts_with(&format!("{path}.")));
    // `format` has a single valid value.
    let missing: Vec<_> =
        keys().into_iter().map(|key| key.path).filter(|path| path != "format" && !is_changed(path)).collect();
    assert!(missing.is_empty(), "add a line to effects.txt for each of {missing:#?}");
}

/// A folder with the files that the cases name.
pub fn files() -> Scratch {
    let scratch = Scratch::new();
    FILES.iter().for_each(|(name, content)| scratch.write(name, content));
    for (kind, [first, second]) in [
        ("views", ["time;peer;title\n{1};a;x\n", "{2};b;x\n"]),
        ("periods", ["node;start;end\n", "a;{1};{2}\n"]),
        ("rates", ["time;rate\n{1};9\n", "{2};1\n"]),
    ] {
        let table = |one, two| [first, second].concat().replace("{1}", one).replace("{2}", two);
        scratch.write(&format!("dated-{kind}"), table("01/02/2026", "02/02/2026"));
        scratch.write(&format!("marked-{kind}"), table("1,000", "90,000"));
    }
    scratch.write("marked-matrix", "0;1,500\n1,500;0\n");
    scratch
}

#[test]
fn every_case_changes_the_results() {
    let scratch = files();
    let (mut before, mut faults) = (HashMap::new(), Vec::new());
    for (change, setting) in cases() {
        let before = before.entry(setting.clone()).or_insert_with(|| measure(&setting, &scratch));
        // A key that says how to read a file may be what makes it readable.
        match (&*before, &measure(&[&setting[..], &[change]].concat(), &scratch)) {
            (_, Err(error)) => faults.push(format!("{change}: {error}")),
            (Err(error), _) if !is_in_a_file(error, &scratch) => {
                faults.push(format!("before {change}: {error}"))
            }
            (before, after) if before == after => faults.push(format!("{change} has no effect")),
            _ => {}
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
