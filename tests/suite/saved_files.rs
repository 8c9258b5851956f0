//! Scenarios and experiments mean the same however an editor saved them.

use crate::harness::{SMALL, Scratch};

/// With Windows line ends: in UTF-8 with a byte-order mark, UTF-16 both ways, and Windows-1252.
fn as_saved(text: &str) -> [Vec<u8>; 4] {
    let text = text.replace('\n', "\r\n");
    let marked = format!("\u{FEFF}{text}");
    let utf16 = |bytes: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(bytes).collect();
    let legacy = encoding_rs::WINDOWS_1252.encode(&text).0.into_owned();
    [marked.clone().into(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), legacy]
}

#[test]
fn encodings_and_line_ends_change_neither_results_nor_the_lines_of_errors() {
    let scratch = Scratch::new();
    let scenario = format!("{SMALL}[peers.\"café €\"]\ncount = 2\n");
    let experiment = "scenario = 'small.toml'\nseeds = 1\nset.duration = '2 min'\n\
        vary.size = [{ label = 'café €', peers.home.count = 2 }]\n";
    for (command, text) in [("check", &*scenario), ("compare", experiment)] {
        let outcome = |content: &[u8]| {
            scratch.write("saved.toml", content);
            scratch.swarmlab(&[command, "saved.toml"])
        };
        let clean = outcome(text.as_bytes()).expect(0, &[]).stdout;
        assert!(clean.contains("café €"), "{clean}");
        as_saved(text).iter().for_each(|saved| assert_eq!(outcome(saved).stdout, clean));
        let place = format!("saved.toml:{}:", text.lines().count() + 1);
        for saved in as_saved(&format!("{text}oops = 1\n")) {
            outcome(&saved).expect(2, &["unknown key `oops`", &place]);
        }
    }
}
