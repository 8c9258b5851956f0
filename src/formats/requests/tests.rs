use std::path::{Path, PathBuf};

use super::*;
use crate::formats::testing::{assert_noted, assert_refused, gzip, requests};
use crate::formats::trace::Watched::{Seconds, Share};
use crate::model::read_settings;

#[test]
fn rows_are_sorted_and_names_numbered_in_order_of_time() {
    let read = requests("time,peer,title\n30,a,x\n10,b,y\n30,c,y\n20,a,z\n", "").unwrap();
    let rows: Vec<_> =
        read.value.rows.iter().map(|row| (row.time.as_secs_f64(), row.peer, row.title.0)).collect();
    assert_eq!(rows, [(0.0, 0, 0), (10.0, 1, 1), (20.0, 1, 2), (20.0, 2, 0)]);
    assert_eq!(read.value.titles, ["y", "z", "x"]);
    assert!(read.facts.to_string().ends_with(": 4 rows, 3 peers, 3 titles, over 20 s"));
}

#[test]
fn watch_is_a_share_a_percentage_or_blank() {
    let watched = |table: &str| requests(table, "").map(|read| read.value.rows[0].watch);
    assert_eq!(watched("time,peer,title,watch\n0,a,x,0.25"), Ok(Some(Share(0.25))));
    assert_eq!(watched("time,peer,title,watch\n0,a,x,25 %"), Ok(Some(Share(0.25))));
    assert_eq!(watched("time,peer,title,watch (%)\n0,a,x,25"), Ok(Some(Share(0.25))));
    assert_eq!(watched("time,peer,title,watch\n0,a,x,"), Ok(None));
    assert_refused(watched("time,peer,title,watch\n0,a,x,25"), Some(2), "from 0 to 1");
}

#[test]
fn a_source_is_a_path_or_a_table_that_reads_back() {
    let bare: RequestSource = read_settings("views.csv".into()).unwrap();
    let again: RequestSource = read_settings(toml::Value::try_from(&bare).unwrap()).unwrap();
    assert_eq!(again.file.named(), [PathBuf::from("views.csv")]);
    let schema = schemars::schema_for!(RequestSource).to_value();
    assert_eq!(schema["anyOf"][0]["type"], "string");
    assert_eq!(schema["anyOf"][2]["required"][0], "file");
}

#[test]
fn a_bad_setting_is_reported_under_its_key() {
    let invalid =
        |keys: &str| read_settings::<RequestSource>(keys.parse::<toml::Table>().unwrap().into()).unwrap_err();
    assert_eq!(invalid("file = 'a'\ncolumns.time = 0").key, ["columns", "time"]);
    assert_eq!(invalid("file = 'a'\ncolums = 1").remedy, "did you mean `columns`?");
}

fn case(name: &str, keys: &str) -> Loaded<RequestTrace> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/traces").join(name);
    requests(std::fs::read(path).unwrap(), keys).unwrap_or_else(|error| panic!("{name}: {error}"))
}

#[test]
fn layouts_of_real_files_give_their_views_titles_and_span() {
    for (name, views, titles, span, skipped) in [
        ("date-and-time.csv", 3, 1, 172_820.0, 0),
        ("cloudfront.log", 3, 2, 172_820.0, 0),
        ("combined.log", 4, 3, 30.0, 0),
        ("offset.log", 3, 1, 20.0, 0),
        ("cut-line.log", 3, 2, 20.0, 1),
        ("forwarded.log", 3, 1, 20.0, 0),
        ("commas.log", 3, 3, 120.0, 0),
        ("cloudflare.jsonl", 2, 1, 10.0, 0),
        ("tokens.csv", 20, 1, 380.0, 0),
        ("segments.csv", 3, 1, 76.0, 0),
        ("compact-date.csv", 3, 1, 172_800.0, 0),
        ("past-midnight.csv", 4, 1, 180.0, 0),
        ("ratings.csv", 2, 1, 60.0, 0),
        ("colons.dat", 3, 1, 200.0, 0),
        ("watch-ratio.csv", 2, 1, 60.0, 0),
    ] {
        let facts = case(name, "").facts;
        let expected = (Some(views), Some(titles), Some(span), Some(skipped));
        assert_eq!((facts.views, facts.titles, facts.span_s, facts.skipped), expected, "{name}");
    }
}

#[test]
fn a_share_above_one_is_a_whole_view_and_a_heading_may_give_seconds() {
    let watched =
        |read: Loaded<RequestTrace>| Vec::from_iter(read.value.rows.iter().filter_map(|row| row.watch));
    assert_eq!(watched(case("watch-ratio.csv", "")), [Share(0.5), Share(1.0)]);
    assert_eq!(watched(requests("time,peer,title,watch_ms\n0,a,x,2500", "").unwrap()), [Seconds(2.5)]);
}

#[test]
fn a_span_drops_a_stray_row() {
    assert_noted(&case("stray.csv", "").facts.warnings, "span.busiest");
    // 1,700,000,000 is 2023-11-14 22:13:20 UTC.
    for (span, views, seconds) in [
        ("busiest = '1 h'", 20, 570.0),
        ("from = '2023-11-14 22:14', to = '2023-11-14T23:15:00+01:00'", 2, 30.0),
        ("from = '1 d'", 20, 570.0),
    ] {
        let facts = case("stray.csv", &format!("span = {{ {span} }}")).facts;
        assert_eq!(
            (facts.views, facts.span_s, facts.warnings),
            (Some(views), Some(seconds), vec![]),
            "{span}"
        );
    }
    assert_refused(requests("time,peer,title\n0,a,x\n", "span.from = '1 s'"), None, "no view");
}

#[test]
fn a_date_is_joined_with_its_time_of_day_wherever_they_stand() {
    let numbers = "columns = { time = 1, peer = 4, title = 5 }";
    for (table, keys) in [
        ("time;user;video;day\n23:00;a;x;01.04.2026\n1:00;a;x;03.04.2026\n", ""),
        ("date,time,user,video\n20260401,23:00:00,a,x\n20260403,01:00:00,a,x\n", ""),
        ("2026-04-01 11:00 PM a x\n2026-04-03 1:00 AM a x\n", numbers),
        ("2026-04-01 23:00:00 +0000 a x\n2026-04-03 03:00:00 +0200 a x\n", numbers),
        ("time,user,video\n20260401230000,a,x\n20260403010000,a,x\n", ""),
        ("time,user,video\n20260401T230000Z,a,x\n20260403T010000Z,a,x\n", ""),
        (
            "on,user,video,at\n2026-04-01,a,x,23:00\n2026-04-03,a,x,1:00\n",
            "columns = { date = 'on', time = 'at' }",
        ),
    ] {
        assert_eq!(requests(table, keys).unwrap().facts.span_s, Some(26.0 * 3_600.0), "{table}");
    }
}

#[test]
fn times_of_day_cross_midnight_only_where_the_rows_show_it() {
    let read = |times: &[&str]| {
        let rows: String = times.iter().map(|time| format!("{time},a,x\n")).collect();
        requests(format!("time,peer,title\n{rows}"), "").unwrap().facts
    };
    let hours = |times| read(times).span_s.unwrap() / 3_600.0;
    assert_eq!(hours(&["12:00", "23:00", "1:00", "12:00", "23:00", "1:00"]), 37.0);
    assert_eq!(hours(&["0:30", "23:30", "0:00", "23:00"]), 1.5);
    assert_eq!(hours(&["23:00", "1:00", "15:00", "9:00"]), 22.0);
    assert_noted(&read(&["0:01", "23:58"]).warnings, "near midnight");
}

#[test]
fn a_table_of_views_keeps_its_rows_and_names() {
    let titles = [
        "/a/master.m3u8",
        "https://video.example/watch?v=1",
        "https://video.example/watch?v=2",
        "e1.ts",
        "e2.ts",
    ];
    let rows: String = (0..).zip(titles).map(|(at, title)| format!("{},a,{title}\n", at * 1_200)).collect();
    let trace = requests(format!("time,peer,title\n0,a,/a/master.m3u8\n{rows}"), "").unwrap().value;
    assert_eq!((trace.rows.len(), trace.titles), (6, titles.map(str::to_owned).into()));
}

#[test]
fn segments_are_found_far_down_a_table_unless_the_key_says_otherwise() {
    let pages = "0,a,/index.html\n".repeat(100);
    let table = format!("time,peer,title\n{pages}0,a,/x/seg1.ts\n4,a,/x/seg2.ts\n");
    assert_eq!(requests(&table, "").unwrap().facts.views, Some(1));
    assert_eq!(requests(&table, "group = false").unwrap().facts.views, Some(102));
}

#[test]
fn rotated_logs_are_one_trace_in_any_order() {
    let folder = tempfile::tempdir().unwrap();
    let line = |number: u32| {
        format!("192.0.2.1 - - [{}] \"GET /a/seg{number}.ts HTTP/1.1\" 200 9\n", 1_775_246_400 + 4 * number)
    };
    let lines = |numbers: std::ops::Range<u32>| numbers.map(line).collect::<String>();
    let write = |name: &str, content: &[u8]| {
        std::fs::write(folder.path().join(name), content).unwrap();
        folder.path().join(name).to_str().unwrap().to_owned()
    };
    let files = [
        write("log", b""),
        write("log.1", lines(100..200).as_bytes()),
        write("log.2.gz", &gzip(lines(0..100))),
    ];
    let read = |trace: toml::Value| read_requests(&read_settings(trace).unwrap());
    for trace in [files.to_vec().into(), folder.path().to_str().unwrap().into()] {
        let Loaded { value, facts } = read(trace).unwrap();
        assert_eq!((facts.rows, facts.files.len(), value.rows.len()), (Some(200), 3, 1));
        assert_eq!(value.rows[0].watch, Some(Seconds(800.0)));
    }
    write("log.2", lines(0..100).as_bytes());
    assert_refused(read(folder.path().to_str().unwrap().into()), None, "same lines");
}
