use crate::formats::testing::{assert_noted, assert_refused, cache_trace, gzip, requests, utf16};
use crate::formats::{CacheTraceSource, Facts};

/// Three clients and their requests. The second fails, so two views are 20 s apart.
const REQUESTS: [(&str, u32, &str, u16); 3] = [
    ("192.0.2.1", 0, "/a/master.m3u8", 200),
    ("192.0.2.2", 10, "/c/master.m3u8", 404),
    ("2001:db8::3", 20, "/b/master.m3u8", 304),
];

/// `CLIENT`, `SS`, `PATH` and `STATUS` stand for their values, and `UNIX` for a Unix time.
fn log(header: &str, layout: &str) -> String {
    let line = |&(client, second, path, status): &(&str, u32, &str, u16)| {
        let line =
            layout.replace("CLIENT", client).replace("PATH", path).replace("STATUS", &status.to_string());
        line.replace("UNIX", &(1_775_246_400 + second).to_string()).replace("SS", &format!("{second:02}"))
            + "\n"
    };
    header.to_owned() + &REQUESTS.iter().map(line).collect::<String>()
}

#[track_caller]
fn assert_read(log: impl AsRef<[u8]>, keys: &str) -> Facts {
    let read = requests(&log, keys).unwrap_or_else(|error| panic!("{error}"));
    let facts = read.facts;
    let shown = String::from_utf8_lossy(log.as_ref());
    assert_eq!(
        (facts.rows, facts.views, facts.peers, facts.span_s),
        (Some(3), Some(2), Some(2), Some(20.0)),
        "{shown}"
    );
    assert_eq!(read.value.titles, ["/a", "/b"], "{shown}");
    facts
}

const COMBINED: &str =
    r#"CLIENT - - [03/Apr/2026:20:00:SS +0000] "GET PATH HTTP/1.1" STATUS 512 "-" "Player/1.0""#;

#[test]
fn the_common_format_is_read_with_whatever_operators_add() {
    for layout in [
        COMBINED,
        r#"CLIENT - ann [03/Apr/2026:13:00:SS -0700] "GET PATH HTTP/1.0" STATUS -"#,
        r#"video.example:443 CLIENT - - [03/Apr/2026:20:00:SS +0000] "GET PATH HTTP/2.0" STATUS 512 "-" "A \"b\" c""#,
        r#"198.51.100.1:80 CLIENT - - [03/Apr/2026:20:00:SS +0000] "GET PATH HTTP/1.1" STATUS 512"#,
        r#"10.0.0.1 - - [03/Apr/2026:20:00:SS +0000] "GET PATH HTTP/1.1" STATUS 512 "-" "UA" "CLIENT, 10.0.0.9""#,
        r#"CLIENT, 10.0.0.9 - - [2026-04-03T20:00:SS+00:00] "GET PATH?a=b HTTP/1.1" STATUS 512 "-" "UA" rt=0.1 ua="10.0.0.2:80""#,
        r#"Apr  3 20:00:59 web nginx[17]: CLIENT - - [03/Apr/2026:20:00:SS +0000] "GET PATH HTTP/1.1" STATUS 512"#,
        r#"CLIENT - [CLIENT] - - [03/Apr/2026:20:00:SS +0000] "GET PATH HTTP/1.1" STATUS 512 "-" "UA" 90 0.002 [web-80] [] 10.1.2.3:80"#,
        r#"CLIENT 2026-04-03T20:00:SSZ "video.example" "GET https://video.examplePATH HTTP/1.1" "STATUS" "512""#,
        r#"hSS.example - - [UNIX.000] "GET PATH" STATUS 512"#,
        r#"0a1b bucket [03/Apr/2026:20:00:SS +0000] CLIENT - 3E57 REST.GET.OBJECT key "GET PATH HTTP/1.1" STATUS - 512 512 7 6 "-" "UA" -"#,
    ] {
        assert_eq!(assert_read(log("", layout), "").warnings, [""; 0], "{layout}");
    }
}

#[test]
fn w3c_logs_are_read_by_their_fields() {
    for (header, layout) in [
        (
            "#Version: 1.0\n#Fields: date time sc-bytes c-ip cs-method cs-uri-stem sc-status cs(User-Agent) cs-uri-query x-forwarded-for\n",
            "2026-04-03\t20:00:SS\t512\tCLIENT\tGET\tPATH\tSTATUS\tA%20b\t-\t-",
        ),
        (
            "#Software: Microsoft Internet Information Services 10.0\n#Fields: date time s-ip cs-method cs-uri-stem cs-uri-query s-port c-ip cs(User-Agent) sc-status sc-substatus\n",
            "2026-04-03 20:00:SS 10.0.0.1 GET PATH - 443 CLIENT A+b STATUS 0 ",
        ),
        (
            "#Date: 2026-04-03 20:00:00\n#Fields: time c-ip cs(User-Agent) cs-uri sc-status\n",
            "20:00:SS CLIENT \"A b c\" PATH?t=SS STATUS",
        ),
    ] {
        assert_noted(&assert_read(log(header, layout), "").assumed, "the client is `c-ip`");
    }
}

#[test]
fn the_fields_of_a_w3c_log_may_change_on_the_way() {
    let log = "#Fields: date time c-ip cs-uri-stem sc-status\n2026-04-03 20:00:00 192.0.2.1 /a/master.m3u8 200\n\
               #Fields: sc-status date time cs-uri-stem c-ip\n404 2026-04-03 20:00:10 /c/master.m3u8 192.0.2.2\n\
               200 2026-04-03 20:00:20 /b/master.m3u8 192.0.2.3\n";
    assert_read(log, "");
}

#[test]
fn json_lines_are_read_by_the_names_that_servers_use() {
    for layout in [
        r#"{"ClientIP":"CLIENT","ClientRequestURI":"PATH?a=SS","EdgeEndTimestamp":1,"EdgeStartTimestamp":UNIX000000000,"OriginResponseStatus":0,"EdgeResponseStatus":STATUS}"#,
        r#"{"time_local":"03/Apr/2026:20:00:SS +0000","remote_user":"","remote_addr":"CLIENT","request":"GET PATH HTTP/1.1","status":"STATUS"}"#,
        r#"{"ts":UNIX.0,"request":{"remote_ip":"CLIENT","method":"GET","uri":"PATH","headers":{"User-Agent":["A"]}},"size":5,"status":STATUS,"resp_headers":{"Date":["x"]}}"#,
        r#"{"httpRequest":{"requestUrl":"https:\/\/video.examplePATH","status":STATUS,"remoteIp":"CLIENT"},"timestamp":"2026-04-03T20:00:SS.000000Z"}"#,
        r#"{"time":"2026-04-03T20:00:SSZ","properties":{"requestUri":"https://video.example:443PATH","clientIp":"CLIENT","httpStatusCode":"STATUS"}},"#,
        r#"{"date":"2026-04-03","time":"20:00:SS","c-ip":"CLIENT","cs-uri-stem":"PATH","sc-status":"STATUS","x-forwarded-for":"-"}"#,
        r#"{"reqTimeSec":"UNIX.5","cliIP":"CLIENT","reqPath":"PATH","statusCode":"STATUS","UA":null}"#,
        r#"{"log":"CLIENT - - [03/Apr/2026:20:00:SS +0000] \"GET PATH HTTP/1.1\" STATUS 5\n","stream":"stdout","time":"2026-01-01T00:00:00Z"}"#,
    ] {
        assert_eq!(assert_read(log("", layout), "").warnings, [""; 0], "{layout}");
    }
}

#[test]
fn times_within_one_second_keep_their_decimals_and_their_zone() {
    let line = |time| format!(r#"{{"time":"2026-04-03T{time}","ip":"a","url":"/{time}"}}"#) + "\n";
    let log = ["20:00:00.25Z", "20:00:00.5Z", "20:00:00.75-01:00"].map(line).concat();
    let rows = requests(log, "").unwrap().value.rows;
    assert_eq!(Vec::from_iter(rows.iter().map(|row| row.time.as_secs_f64())), [0.0, 0.25, 3_600.5]);
}

#[test]
fn a_log_of_many_batches_loses_no_request() {
    let facts = requests(log("", COMBINED).repeat(3_000), "group = false").unwrap().facts;
    assert_eq!((facts.rows, facts.views), (Some(9_000), Some(6_000)));
}

#[test]
fn a_json_field_of_another_name_is_asked_for() {
    let log = log("", r#"{"ts":UNIX,"who":{"addr":"CLIENT"},"url":"PATH","code":STATUS}"#);
    assert_refused(requests(&log, ""), Some(1), "`columns.peer`");
    assert_read(log, "columns.peer = 'who.addr'");
}

#[test]
fn a_table_with_an_http_status_is_a_log() {
    assert_read(log("date,time,c-ip,cs-uri-stem,sc-status\n", "2026-04-03,20:00:SS,CLIENT,PATH,STATUS"), "");
}

#[test]
fn a_log_is_read_however_it_was_saved() {
    let log = log("", COMBINED);
    let truncated = [&vec![0; 300_000], log.as_bytes()].concat();
    let crashed = log.replacen('\n', "\n\0\0\0", 1).into_bytes();
    for saved in
        [gzip(&log), utf16(&log, u16::to_le_bytes), log.replace('\n', "\r\n\r\n").into(), truncated, crashed]
    {
        assert_eq!(assert_read(saved, "").skipped, Some(0));
    }
}

#[test]
fn what_a_scanner_sends_is_a_request_that_does_not_count() {
    let junk = ["-", "", r"\x16\x03\x01", "HEAD /d/master.m3u8 HTTP/1.1", "POST /d/master.m3u8 HTTP/1.1"];
    let junk =
        junk.map(|request| format!("192.0.2.9 - - [03/Apr/2026:20:00:05 +0000] \"{request}\" 200 0\n"));
    let facts = requests(junk.concat() + &log("", COMBINED), "").unwrap().facts;
    assert_eq!((facts.views, facts.skipped), (Some(2), Some(0)));
    assert_noted(&facts.assumed, "leaves out 6 requests");
}

#[test]
fn a_few_broken_lines_are_skipped_and_the_first_is_shown_without_its_secrets() {
    let cut = r#"192.0.2.7 - - [03/Apr/2026:20:00:05 +0000] "GET /d/master.m3u8?token=s3cret HTTP/1.1" 200 5 "-" "Pla"#;
    let facts = assert_read(format!("{cut}\n{}{cut}{cut}\n", log("", COMBINED)), "");
    assert_eq!(facts.skipped, Some(2));
    assert_noted(&facts.warnings, "2 broken lines skipped; line 1 is cut short");
    assert!(!facts.warnings[0].contains("192.0") && !facts.warnings[0].contains("s3cret"), "{facts:?}");
}

#[test]
fn many_broken_lines_are_an_error_that_names_the_likely_format() {
    let combined = log("", COMBINED);
    let errors = "2026/04/03 20:00:00 [error] 7#7: open() failed\n".repeat(4);
    assert_refused(requests(format!("{combined}{errors}"), ""), Some(4), "error log");
    let json = log("", r#"{"ts":UNIX,"ip":"CLIENT","url":"PATH"}"#).repeat(2);
    assert_refused(requests(combined.repeat(10) + &json, ""), Some(31), "JSON lines");
    let haproxy = r#"haproxy[1]: 192.0.2.1:5 [03/Apr/2026:20:00:00.655] in out/a 10/0/30/69/109 200 27 - - ---- "GET / HTTP/1.1""#;
    assert_refused(requests(haproxy, ""), Some(1), "HAProxy");
}

#[test]
fn column_numbers_do_not_overrule_a_logs_format() {
    let keys = "columns = { time = 4, peer = 1, title = 7 }";
    assert_noted(&assert_read(log("", COMBINED), keys).warnings, "format = \"table\"");
    let table = requests(log("", COMBINED), &format!("{keys}\nformat = 'table'")).unwrap();
    assert_eq!(table.value.titles, ["200", "404", "304"]);
}

#[test]
fn a_replay_takes_each_request_that_counts_with_its_size() {
    let line = |target: &str, answer: &str| {
        format!("192.0.2.1 - - [03/Apr/2026:20:00:00 +0000] \"GET {target} HTTP/1.1\" {answer}\n")
    };
    let log = [line("/a?t=1", "200 70"), line("/b", "404 9"), line("/b", "200 30"), line("/a?t=2", "304 0")]
        .concat();
    let accesses = cache_trace(log, CacheTraceSource::default()).unwrap().value;
    assert_eq!(Vec::from_iter(accesses.iter().map(|it| (it.object, it.bytes))), [(0, 70), (1, 30), (0, 70)]);
}
