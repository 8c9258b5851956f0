//! Tests on published measurements, which are not part of the project. `docs/data.md` lists them.

use std::path::{Path, PathBuf};

use super::*;
use crate::model::{Rate, Time};

/// A file of the data folder, which must be there.
pub fn path(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data").join(name);
    assert!(path.is_file(), "{} is missing", path.display());
    path
}

#[test]
#[ignore = "needs the data folder"]
fn the_planetlab_matrix_has_490_sites() {
    let source = MatrixSource { matrix: path("latency/PlanetLabData_1"), ..MatrixSource::default() };
    let Loaded { value, facts } = read_matrix(&source, true).unwrap();
    assert_eq!((value.sites, facts.nodes), (490, Some(490)));
    assert!((facts.median_rtt_ms.unwrap() - 135.01).abs() < 0.005, "{facts:?}");
    let least = value.delays.iter().filter(|&&delay| delay > Time::ZERO).min();
    assert_eq!(least, Some(&Time::from_nanos(43_000)));
    assert_eq!(facts.warnings, [""; 0]);
}

#[test]
#[ignore = "needs the data folder"]
fn the_youtube_trace_has_5771_views() {
    let settings = format!(
        "file = '{}'\ncolumns = {{ time = 1, peer = 3, title = 5 }}",
        path("requests/youtube.parsed.061807.24.dat").display()
    );
    let Loaded { value, facts } = read_requests(&toml::from_str(&settings).unwrap()).unwrap();
    assert_eq!((facts.rows, facts.peers, facts.titles), (Some(5771), Some(598), Some(4513)));
    assert!(value.rows.is_sorted_by_key(|row| row.time));
    assert_eq!(facts.warnings, [""; 0]);
}

#[test]
#[ignore = "needs the data folder"]
fn the_skype_trace_has_2081_nodes() {
    let source = ChurnSource { file: path("churn/SKYPE.avt"), ..ChurnSource::default() };
    let Loaded { value, facts } = read_churn(&source).unwrap();
    assert_eq!((value.len(), facts.online_periods), (2081, Some(29_217)));
    assert!(facts.to_string().ends_with(": 2081 nodes, 29217 online periods, over 28.7 d"));
    assert_eq!(value.iter().filter(|periods| periods[0].0 == Time::ZERO).count(), 133);
    assert_eq!(facts.warnings, [""; 0]);
}

#[test]
#[ignore = "needs the data folder"]
fn the_oversim_trace_has_four_nodes() {
    let source = ChurnSource { file: path("churn/oversim-dht.trace"), ..ChurnSource::default() };
    let secs = Time::from_secs;
    let expected =
        [[(secs(1), secs(11))], [(secs(5), Time::NEVER)], [(secs(10), secs(16))], [(secs(15), Time::NEVER)]];
    assert_eq!(read_churn(&source).unwrap().value, expected);
}

#[test]
#[ignore = "needs the data folder"]
fn bandwidth_logs_keep_uneven_steps_and_zeros() {
    let read =
        |name| read_bandwidth(&BandwidthSource { log: path(name), ..Default::default() }).unwrap().value;
    let bus = read("bandwidth/norway_bus_1");
    assert_eq!((bus[1].0.as_nanos(), bus[1].1.bits_per_sec().round()), (549_999_952, 4_792_831.0));
    assert!(read("bandwidth/fcc_trace_5294_youtube").contains(&(Time::from_secs(1850), Rate::ZERO)));
}

#[test]
#[ignore = "needs the data folder"]
fn the_gnutella_crawl_has_two_components() {
    let Loaded { value, facts } = read_edges(&path("topology/p2p-Gnutella08.txt")).unwrap();
    assert_eq!((value.nodes, value.edges.len(), facts.components), (6301, 20_777, Some(2)));
}

fn graph(name: &str) -> Loaded<SiteDelays> {
    read_graph(&GraphSource { graph: path(&format!("topology/{name}")), ..GraphSource::default() }).unwrap()
}

#[test]
#[ignore = "needs the data folder"]
fn graphs_have_their_published_nodes_and_edges() {
    for (name, nodes, edges, components) in [
        ("Abilene.gml", 11, 14, 1),
        ("Geant2012.gml", 40, 61, 1),
        ("Geant2012.graphml", 40, 61, 1),
        ("Interoute.gml", 110, 158, 1),
        ("DialtelecomCz.graphml", 193, 151, 56),
        ("shadow-topology.expected.gml", 1, 1, 1),
        ("shadow-20_node_graph.gml", 20, 210, 1),
    ] {
        let Loaded { value, facts } = graph(name);
        assert_eq!(
            (facts.nodes, facts.edges, facts.components),
            (Some(nodes), Some(edges), Some(components))
        );
        assert!(value.delays.iter().all(|&delay| delay < Time::from_secs(1)), "{name}");
    }
}

#[test]
#[ignore = "needs the data folder"]
fn a_graph_is_the_same_in_gml_and_in_graphml() {
    assert_eq!(graph("Geant2012.gml").value, graph("Geant2012.graphml").value);
}

#[test]
#[ignore = "needs the data folder"]
fn shadows_self_loop_is_the_latency_within_a_node() {
    assert_eq!(graph("shadow-topology.expected.gml").value.delays, [Time::from_millis(50)]);
    assert_eq!(graph("shadow-20_node_graph.gml").value.get(19, 19), Time::from_nanos(11_476_000));
}

#[test]
#[ignore = "needs the data folder"]
fn the_manifests_give_their_ladders_and_segments() {
    let fmp4 = [538_201, 904_744, 1_276_223, 2_215_219, 3_170_746, 4_682_666, 6_181_885, 7_976_430];
    let kbit = |rates: &[u64]| rates.iter().map(|rate| rate * 1_000).collect::<Vec<_>>();
    let cases = [
        ("m3u8-rs--master.m3u8", kbit(&[300, 600, 850, 1_000, 1_500]), None, None),
        ("m3u8-rs--master-with-alternatives.m3u8", kbit(&[1_280, 2_560, 7_680]), None, None),
        ("m3u8-parser--master-fmp4.m3u8", fmp4.to_vec(), None, None),
        ("m3u8-rs--mediaplaylist.m3u8", vec![], Some(2.002), None),
        ("m3u8-parser--llhls.m3u8", vec![], Some(4.00008), None),
        (
            "dash-mpd-rs--a2d-tv.mpd",
            kbit(&[300, 800, 1_500, 2_500, 3_500, 5_000, 6_500]),
            Some(4.0),
            Some(2_458.36),
        ),
        ("dash-mpd-rs--dash-testcases-5b-1-thomson.mpd", kbit(&[2_500, 4_000]), Some(2.0), Some(248.0)),
        ("dash-mpd-rs--patch-location.mpd", vec![4_532_135, 6_728_694, 10_923_530], Some(4.004), None),
        (
            "dash.js--basic-cmcd-config.mpd",
            vec![783_322, 1_419_255, 2_445_034, 4_530_860],
            Some(2.0),
            Some(634.6),
        ),
        (
            "pensieve--Manifest.mpd",
            kbit(&[300, 750, 1_200, 1_850, 2_850, 4_300]),
            Some(3.99342),
            Some(193.68),
        ),
        (
            "../video/bbb.json",
            kbit(&[230, 331, 477, 688, 991, 1_427, 2_056, 2_962, 5_027, 6_000]),
            Some(3.0),
            Some(597.0),
        ),
    ];
    let rounded = |seconds: Option<f64>| seconds.map(|seconds| (seconds * 1e5).round() / 1e5);
    for (name, ladder, block, length) in cases {
        let facts = read_manifest(&path(&format!("manifests/{name}"))).unwrap().facts;
        let found = (facts.ladder_bps.unwrap_or_default(), rounded(facts.block_s), rounded(facts.span_s));
        assert_eq!(found, (ladder, block, length), "{name}");
    }
    let ranges = read_manifest(&path("manifests/m3u8-parser--byteRange.m3u8")).unwrap().value;
    let sizes: Vec<u64> = ranges.rungs[0].block_sizes.iter().map(|size| size.bytes()).collect();
    assert_eq!((sizes.len(), &sizes[..3], sizes[16]), (17, &[522_828, 587_500, 713_084][..], 44_556));
    assert_eq!(
        (ranges.block(), ranges.length),
        (Some(Time::from_secs(10)), Some(Time::from_secs_f64(161.4167)))
    );
}
