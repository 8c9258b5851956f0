//! Manifests written for these tests, each with the values that its format's standard gives.

mod dash;
mod hls;
mod sabre;

use std::fs;

use super::*;

type Read = Result<Loaded<Manifest>, InputError>;

/// Reads the first of some files that lie in one folder.
fn read_among(files: &[(&str, &[u8])]) -> Read {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }
    read_manifest(&folder.path().join(files[0].0))
}

fn read(text: &str) -> Read {
    read_among(&[("manifest", text.as_bytes())])
}

fn ladder(text: &str) -> Vec<u64> {
    read(text).unwrap().facts.ladder_bps.unwrap()
}

fn millis(manifest: &Manifest) -> Vec<f64> {
    manifest.durations.iter().map(|duration| duration.as_millis_f64()).collect()
}

fn sizes(manifest: &Manifest) -> Vec<Vec<u64>> {
    manifest.rungs.iter().map(|rung| rung.block_sizes.iter().map(|size| size.bytes()).collect()).collect()
}

#[test]
fn what_is_no_manifest_or_is_too_large_is_refused() {
    use crate::formats::testing::{assert_refused, zstd};

    assert_refused(read("time,peer,title\n"), Some(1), "not a manifest");
    assert_refused(read("\n"), None, "empty");
    assert_refused(read("<html><body>403</body></html>"), Some(1), "error page");
    assert_refused(read_among(&[("big", &zstd(vec![b'#'; 16_000_001]))]), None, "more than 16 MB");
}
