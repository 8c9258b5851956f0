//! A reader must refuse a damaged file or keep its promises.

use super::mutation::fuzz;
use super::testing::{self, gzip, records, utf16, with_file, zstd};
use super::{CacheTraceSource, Loaded, SiteDelays, read_text};
use crate::model::{InputError, Rate, Time};

fn check_delays(Loaded { value, facts }: Loaded<SiteDelays>) {
    assert!(value.sites > 0 && value.delays.len() == value.sites * value.sites);
    assert!(!value.delays.contains(&Time::NEVER) && facts.median_rtt_ms.is_some_and(f64::is_finite));
}

#[test]
fn text_survives_mutation() {
    let text = "seed = 1 # café\r\n[catalog]\rtitles = 3\n";
    let marked = format!("\u{FEFF}{text}");
    let samples = [
        text.into(),
        gzip(text),
        zstd(text),
        utf16(&marked, u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
    ];
    fuzz(&samples.each_ref().map(Vec::as_slice), &[""], |bytes, _| {
        with_file(bytes, read_text).map(|text| assert!(!text.contains(['\r', '\0'])))
    });
}

#[test]
fn requests_survive_mutation() {
    let samples: [&[u8]; 5] = [
        b"time,peer,title,watch\n3,a,x,0.5\n1.25,b,\"y, \"\"z\"\"\",\n2,a,x,40%\n9,c,x,1\n",
        b"Views;;\n\nTime (ms);Peer;Title\n1.234,5;a;x\n7,25;b;y\n",
        b"# log\n1181102401.229952 c1 v1 \n1181102400.5 c2 v2\n1181102409 c1 v2\n1181102419 c1 v2",
        b"time\tpeer\ttitle\n03/04/2026 6:30 PM\ta\tx\n13/04/26 18:30:05.5\tb\tx\n2026-04-03T18:30:00+02:00\tc\ty\n",
        b"time|peer|title\n[10/Oct/2025:13:55:36 -0700]|a|x\nFri, Apr 3, 2026|a|y\n10:00:05|b|x\n",
    ];
    let settings =
        ["", "", "columns = { time = 1, peer = 2, title = 3 }", "time_unit = 'd'\ndate_order = 'mdy'"];
    fuzz(&samples, &settings, check_trace);
}

fn check_trace(bytes: &[u8], keys: &str) -> Result<(), InputError> {
    let trace = testing::requests(bytes, keys)?.value;
    assert!(trace.rows[0].time == Time::ZERO && trace.rows.is_sorted_by_key(|row| row.time));
    for row in &trace.rows {
        assert!((row.peer as usize) < trace.peers && row.title.index() < trace.titles.len());
        let share = row.watch.map(|watched| watched.share_of(Time::from_secs(60)));
        assert!(row.time <= trace.end && share.is_none_or(|share| (0.0..=1.0).contains(&share)));
    }
    if let Some(video) = trace.video {
        assert!(video.extents.len() == trace.titles.len() && video.segment != Some(Time::ZERO));
        assert!(
            video.ladder.is_sorted_by(|a, b| a < b) && video.ladder.iter().all(|&rate| rate > Rate::ZERO)
        );
        let mut bitrates = trace.rows.iter().filter_map(|row| row.logged.as_ref()?.bitrate);
        assert!(bitrates.all(|rate| video.ladder.contains(&rate)));
    }
    Ok(())
}

/// Some requests of two views, each as `line` writes its client, second, target and size.
fn access_log(line: impl Fn(u32, u32, &str, u32) -> String) -> String {
    let cmcd = "?CMCD=br%3D400%2Cd%3D4000%2Cot%3Dv%2Csid%3D%22s%22";
    let mut log = String::new();
    for (client, token, query) in [(1, "9f8e7d6c5b4a", ""), (2, "exp=1~hmac=2", cmcd)] {
        log += &line(client, client, &format!("/{token}/a%2Cb/master.m3u8?id=7"), 90);
        for number in 0..4 {
            let target = format!("/{token}/a%2Cb/{}k/seg_{number}.ts{query}", 400 << (number / 3));
            log += &line(client, client + 4 * number, &target, 200_000);
        }
    }
    log + &line(3, 30, "/b.mp4", 7)
}

fn fuzz_log(log: &str) {
    let settings = ["", "", "span.busiest = '9 s'\nlive = true", "title = '/*/{title}'", "group = false"];
    fuzz(&[log.as_bytes()], &settings, |bytes, keys| {
        if keys == "group = false" {
            testing::cache_trace(bytes, CacheTraceSource::default())?;
        }
        check_trace(bytes, keys)
    });
}

#[test]
fn combined_logs_survive_mutation() {
    fuzz_log(&access_log(|client, second, target, bytes| {
        let time = format!("[03/Apr/2026:20:00:{second:02} +0000]");
        format!("192.0.2.{client} - - {time} \"GET {target} HTTP/1.1\" 200 {bytes} \"-\" \"A/1\" \"-\"\n")
    }));
}

#[test]
fn w3c_logs_survive_mutation() {
    let lines = access_log(|client, second, target, bytes| {
        format!("20:00:{second:02} ::{client} {target} 206 {bytes}\n")
    });
    fuzz_log(&format!("#Date: 2026-04-03 20:00:00\n#Fields: time c-ip cs-uri sc-status sc-bytes\n{lines}"));
}

#[test]
fn json_logs_survive_mutation() {
    fuzz_log(&access_log(|client, second, target, bytes| {
        let request =
            serde_json::json!({ "remote_ip": client, "uri": target, "headers": { "User-Agent": ["A"] } });
        format!(
            "{}\n",
            serde_json::json!({ "ts": 1_775_246_400 + second, "request": request, "size": bytes })
        )
    }));
}

#[test]
fn tables_of_segments_survive_mutation() {
    let rows = access_log(|client, second, target, bytes| {
        format!("20260403,0:00:{second},{client},{target},{bytes}\n")
    });
    fuzz_log(&format!("date,time,client,url,bytes\n{rows}"));
}

#[test]
fn matrices_survive_mutation() {
    let samples: [&[u8]; 6] = [
        b"from,to,rtt (ms)\na,b,30\na,c,250\nb,a,31\n",
        b"a,b,site\n0,5,a,new\n5,0,b\n",
        b"0\t10.5\t20\n11\t0\t0\n-1\t30\t0\n",
        b"Pings\n;b;a\na;10,5;\nb;;12 ms\n",
        b",0,1,2\n0,0,5,6\n1,5,0,NA\n2,6,7,0\n",
        b"0 1\n0 15\n15 0\n",
    ];
    let settings = ["", "unit = 'us'", "labels = true", "labels = false\ndecimal = ','"];
    fuzz(&samples, &settings, |bytes, keys| testing::matrix(bytes, keys).map(check_delays));
}

#[test]
fn gml_survives_mutation() {
    let samples: [&[u8]; 2] = [
        b"# map\ngraph [ node [ id 0 label \"a b\" Latitude 1.5 Longitude -2 graphics [ x 1 ] ] node [ id 1 lat 3 lon 4 ]\n\
          node [ id 2 ] edge [ source 0 target 1 ] edge [ source 1 target 2 ] edge [ source 1 target 0 ] ]",
        b"graph [ directed 1 node [ id 0 ] node [ id 1 ] node [ id 2 ]\n\
          edge [ source 0 target 0 latency \"50 ms\" ] edge [ source 0 target 1 delay 7 ] ]",
    ];
    fuzz(&samples, &["", "fallback = '1 ms'\nunit = 's'"], |bytes, keys| {
        testing::graph(bytes, keys).map(check_delays)
    });
}

#[test]
fn generated_and_tabular_graphs_survive_mutation() {
    let samples: [&[u8]; 4] = [
        b"Topology: ( 2 Nodes, 1 Edges )\nNodes: (2)\n0 1 1\n1 5 5\nEdges: (1)\n0 0 1 5.6 0.02 10.0 -1 -1 E_RT U\n",
        b"2 1\n0 5 5\n1 9 9\n0 1 6\n",
        b"A,+X B,+Y 7\nB,+Y A,+X 3\nB,+Y C 1\n",
        b"source,target,delay_us\na,b,5\nb,c,\n",
    ];
    fuzz(&samples, &["", "attribute = 'weight'"], |bytes, keys| {
        testing::graph(bytes, keys).map(check_delays)
    });
}

#[test]
fn graphml_survives_mutation() {
    let sample = b"<?xml version='1.0'?><graphml><key id='l' for='edge' attr.name='latency'><default>3</default></key>\n\
        <key id='y' attr.name='lat'/><graph edgedefault='undirected'><node id='a&amp;'><data key='y'>4</data></node>\n\
        <node id='b'/><!-- links --><edge source='a&amp;' target='b'><data key='l'><![CDATA[5]]>&#48;</data></edge>\n\
        <edge source='b' target='b' directed='true'/></graph></graphml>";
    fuzz(&[sample], &["", "attribute = 'latency'"], |bytes, keys| {
        testing::graph(bytes, keys).map(check_delays)
    });
}

#[test]
fn churn_survives_mutation() {
    let samples: [&[u8]; 6] = [
        b"user,login,seconds,status\na,0,600,up\nb,100,0:15:00,down\n",
        b"0 0 1 3 n1 1 1000 1600 NULL\n1 0 1 3 n1 0 1600 4000 NULL\n",
        b"a\t2\t 0 10 20 30\nb 1 5 25\nc 0\n",
        b"1 1 JOIN\n5 2 JOIN\n11 1 LEAVE\n12 2 PUT a b\n",
        b"node,start,end\na,0,10\na,5,20\nb,7,\n",
        b"a;2026-04-03 10:00;2026-04-03 11:00\nb;2026-04-04 10:00;\n",
    ];
    fuzz(&samples, &["", "", "format = 'avt'", "format = 'oversim'", "time_unit = 'h'"], |bytes, keys| {
        for periods in testing::churn(bytes, keys)?.value {
            let ends: Vec<Time> = periods.into_iter().flat_map(|(start, end)| [start, end]).collect();
            assert!(ends.is_sorted_by(|a, b| a < b));
        }
        Ok(())
    });
}

#[test]
fn bandwidth_logs_survive_mutation() {
    let samples: [&[u8]; 5] = [
        br#"[{"duration_ms": 1013, "bandwidth_kbps": 12.5, "latency_ms": 100},
             {"duration_ms": 4e2, "bandwidth_kbps": 0}]"#,
        b"0\n0\n3\n250\n",
        b"time,speed,DL_kBps\n0,5,8\n",
        b"0.0\t4.03\r\n0.5\t0\r\n2\t1e1\r\n",
        b"time_ms;rate (kbit/s)\n10;1,5\n5;2 Mbit/s\n10;3\n",
    ];
    fuzz(&samples, &["", "unit = 'GB/s'"], |bytes, keys| {
        let steps = testing::bandwidth(bytes, keys)?.value;
        assert!(steps[0].0 == Time::ZERO && steps.is_sorted_by(|a, b| a.0 < b.0));
        assert!(steps.iter().all(|&(_, rate)| Rate::ZERO <= rate && rate < Rate::UNLIMITED));
        assert!(steps.iter().any(|&(_, rate)| rate > Rate::ZERO));
        Ok(())
    });
}

#[test]
fn edge_lists_survive_mutation() {
    fuzz(
        &[
            b"graph [ node [ id 0 ] edge [ source 0 target 1 ] ]",
            b"A,+X B,+Y 7\n",
            b"# From\tTo\n0\t1\n1\t0\n2\t2\n3\t4\n",
            b"source,target\na,b\nb,\"c\"\n",
        ],
        &[""],
        |bytes, _| {
            let graph = testing::edges(bytes)?.value;
            assert!(graph.edges.is_sorted_by(|a, b| a < b));
            assert!(graph.edges.iter().all(|&(a, b)| a < b && (b as usize) < graph.nodes));
            Ok(())
        },
    );
}

#[test]
fn cache_traces_survive_mutation() {
    let binary = records(&[(5, 512, 3), (6, 100, -1), (5, 512, -1)]);
    fuzz(
        &[
            &binary,
            b"100 8 0 0\n104 4 0 1\n",
            b"1\n2\n1\nab\n",
            b"time,size,lbn\n1,512,7\n2,\"1,024\",8\n3,2 kB,7\n",
        ],
        &["", "", "2"],
        |bytes, id| {
            let id = Some(id).filter(|id| !id.is_empty()).map(|id| id.parse().unwrap());
            let Loaded { value, facts } =
                testing::cache_trace(bytes, CacheTraceSource { id, ..Default::default() })?;
            assert!(
                !value.is_empty() && value.iter().all(|access| Some(access.object as usize) < facts.objects)
            );
            Ok(())
        },
    );
}

#[test]
fn manifests_survive_mutation() {
    let samples: [&[u8]; 5] = [
        b"#EXTM3U\n#EXT-X-MEDIA:TYPE=AUDIO,URI=\"a\"\n#EXT-X-STREAM-INF:BANDWIDTH=900,CODECS=\"avc1.4d,mp4a.40.2\",AUDIO=\"a\"\n\
          v%201.m3u8\n#EXT-X-STREAM-INF:BANDWIDTH=500,AVERAGE-BANDWIDTH=400,RESOLUTION=4x3\nv2.m3u8?a=1\n",
        b"#EXTM3U\n#EXTINF:4.004,\na.ts\n#EXT-X-BITRATE:90\n#EXTINF:2,\n#EXT-X-BYTERANGE:300@100\na.ts\n#EXTINF:1.5\nb.ts\n#EXT-X-ENDLIST",
        b"<MPD mediaPresentationDuration='PT20.5S'><Period duration='PT9S'><AdaptationSet mimeType='video/mp4'>\
          <SegmentTemplate timescale='10' media='$Time%03d$'><SegmentTimeline><S t='5' d='20' r='2'/><S d='9' r='-1'/>\
          </SegmentTimeline></SegmentTemplate><Representation bandwidth='800'/></AdaptationSet></Period></MPD>",
        b"<MPD type='dynamic'><Period><AdaptationSet codecs='avc1'><Representation bandwidth='80'><SegmentList duration='6'>\
          <SegmentURL mediaRange='10-399'/><SegmentURL/></SegmentList></Representation><Representation bandwidth='90'>\
          <SegmentTemplate duration='2'/></Representation></AdaptationSet></Period></MPD>",
        b"{\"segment_duration_ms\": 3000, \"bitrates_kbps\": [230, 900], \"segment_sizes_bits\": [[80, 800], [96, 960]]}",
    ];
    fuzz(&samples, &[""], |bytes, _| {
        let manifest = with_file(bytes, super::read_manifest)?.value;
        assert!(!manifest.rungs.is_empty() || !manifest.durations.is_empty());
        assert!(manifest.rungs.is_sorted_by(|lower, higher| lower.bitrate < higher.bitrate));
        assert!(!manifest.durations.contains(&Time::ZERO));
        for rung in &manifest.rungs {
            assert!(rung.bitrate > Rate::ZERO && rung.block_sizes.len() == manifest.durations.len());
        }
        Ok(())
    });
}
