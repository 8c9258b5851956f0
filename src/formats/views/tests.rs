use proptest::prelude::*;

use crate::formats::testing::{assert_noted, requests};
use crate::formats::trace::Watched;
use crate::formats::{Loaded, RequestTrace, TitleExtent};
use crate::model::{Rate, Time};

/// A log that is written view by view.
#[derive(Default)]
struct Traffic(Vec<(u64, String)>);

impl Traffic {
    fn get(&mut self, second: u64, client: u64, target: &str, answer: &str) {
        let (client, time) = (format!("10.0.{}.{}", client / 256, client % 256), 1_775_246_400 + second);
        self.0.push((
            second,
            format!("{client} - - [{time}] \"GET {target} HTTP/1.1\" {answer} \"-\" \"Player/1\"\n"),
        ));
    }

    /// A view of ten segments of 4 s, which switches from 400 to 1,500 kbit/s after the third.
    /// In the paths, `%T` is the title, `%U` a token, `%R` the bitrate, `%I` the rung and `%N` the segment.
    /// `%D`, `%S` and `%C` are its time in ticks, in Unix seconds and on the clock, and `%X` is its hash.
    fn view(&mut self, start: u64, client: u64, title: &str, paths: &[&str]) {
        let token = format!("{:032x}", xxhash_rust::xxh3::xxh3_128(&(start + client).to_le_bytes()));
        for number in 0..10 {
            let (rung, kbps) = if number < 3 { (0, 400) } else { (1, 1_500) };
            let fill = |path: &str| {
                let path = path
                    .replace("%T", title)
                    .replace("%U", &token)
                    .replace("%W", &(client + 123_456).to_string());
                let path = path.replace("%R", &kbps.to_string()).replace("%I", &rung.to_string());
                let hash = xxhash_rust::xxh3::xxh3_64(format!("{title}{number}").as_bytes());
                let path =
                    path.replace("%X", &format!("{hash:016x}")).replace("%C", &format!("{:02}", 4 * number));
                let path = path.replace("%S", &(1_775_000_000 + 4 * number).to_string());
                path.replace("%N", &(number + 1).to_string()).replace("%D", &(number * 360_000).to_string())
            };
            for path in paths {
                let is_segment = ["%N", "%D", "%S", "%C", "%X"].iter().any(|mark| path.contains(mark));
                let is_of_rung = path.contains("%R") || path.contains("%I");
                if is_segment || number == 0 || (is_of_rung && number == 3) {
                    let bytes = if !is_segment {
                        500
                    } else if is_of_rung {
                        kbps * 500
                    } else {
                        64_000
                    };
                    self.get(start + 4 * number, client, &fill(path), &format!("200 {bytes}"));
                }
            }
        }
    }

    fn text(&mut self) -> String {
        self.0.sort_by_key(|(second, _)| *second);
        self.0.iter().map(|(_, line)| line.as_str()).collect()
    }

    fn read(&mut self, keys: &str) -> Loaded<RequestTrace> {
        requests(self.text(), keys).unwrap_or_else(|error| panic!("{error}"))
    }
}

/// Each view's start, title and length.
fn views(trace: &RequestTrace) -> Vec<(u64, u32, f32)> {
    let seconds = |watch| if let Some(Watched::Seconds(seconds)) = watch { seconds } else { f32::NAN };
    trace.rows.iter().map(|row| (row.time.as_secs_f64() as u64, row.title.0, seconds(row.watch))).collect()
}

const PLAIN: &[&str] =
    &["/vod/%T/master.m3u8", "/vod/%T/r%R/index.m3u8", "/vod/%T/r%R/init.mp4", "/vod/%T/r%R/seg%N.m4s"];

#[test]
fn views_titles_and_the_ladder_are_found_however_a_packager_lays_out_its_files() {
    let layouts: &[&[&str]] = &[
        PLAIN,
        &["/%T/%Rk/seg%N.ts"],
        &["/%T/%R/%N.ts"],
        &["/%T/manifest.mpd", "/%T/%I/%N.mp4"],
        &["/vod/%T/v%I/index.m3u8", "/vod/%T/v%I/seg%N.ts"],
        &["/vod/%T/x%Ix/seg%N.ts"],
        &["/%T/index.m3u8", "/%T/v%I/prog_index.m3u8", "/%T/v%I/fileSequence%N.ts"],
        &["/%T/playlist.m3u8", "/%T/stream_%I.m3u8", "/%T/stream_%I/data0%N.ts"],
        &["/hls/%T.m3u8", "/hls/%T_%I.m3u8", "/hls/%T_%I_000%N.ts"],
        &["/hls/%T.m3u8", "/hls/%T_%Rk.m3u8", "/hls/%T_%Rk_%N.mp4"],
        &[
            "/hls/,%T_480,%T_720,.mp4.urlset/master.m3u8",
            "/hls/,%T_480,%T_720,.mp4.urlset/seg-%N-f%I-v1-a1.ts",
        ],
        &[
            "/vod/smil:%T.smil/playlist.m3u8",
            "/vod/smil:%T.smil/chunklist_w%W_b%R000.m3u8",
            "/vod/smil:%T.smil/media_w%W_b%R000_%N.ts",
        ],
        &[
            "/%T/manifest.mpd",
            "/%T/init-stream%I.m4s",
            "/%T/chunk-stream%I-0000%N.m4s",
            "/%T/chunk-stream2-0000%N.m4s",
        ],
        &["/%T/dash/stream.mpd", "/%T/dash/video/avc1/%I/seg-%N.m4s", "/%T/dash/audio/en/mp4a/seg-%N.m4s"],
        &["/%T.ism/.mpd", "/%T.ism/dash/%T-video=%R000-%D.dash", "/%T.ism/dash/%T-audio_eng=128000-%D.dash"],
        &["/%T.ism/Manifest", "/%T.ism/QualityLevels(%R000)/Fragments(video=%D)"],
        &["/%T/manifest/video.m3u8", "/%T/video/%R/seg_%N.mp4", "/%T/subs/%N.vtt", "/%T/poster.jpg"],
        &["/vod/%T/master.m3u8", "/vod/%T/seg_%N_%R.ts"],
        &["/vod/%T/%N_%I.ts"],
        &["/hls/%T.m3u8", "/hls/%T_0%N_640x360_%R.ts"],
        &["/vod/%T/master.m3u8", "/vod/%T/%Rk/seg%N-%X.ts"],
        &["/vod/%T/master.m3u8", "/vod/%T/%Rk/%X.ts"],
        &["/vod/%T/index.m3u8", "/vod/%T/l_%I_%D_%N.ts"],
        &["/vod/%T/index.m3u8", "/vod/%T/%Rk/%S.ts"],
        &["/vod/%T/index.m3u8", "/vod/%T/%Rk/file-20260403-2000%C.ts"],
        &[
            "/hls/%T_,400,1500,.mp4.urlset/master.m3u8",
            "/hls/%T_%R.mp4/index.m3u8",
            "/hls/%T_%R.mp4/seg-%N.ts",
        ],
        &["/content/%T-%R123.mp4-%N.ts"],
        &["/manifests/%T.m3u8", "/content/%T-%R123.mp4-%N.ts"],
        &["/%T/mpds/a.mpd", "/%T/video/%I_%R123/dash/s_%N.m4s", "/%T/audio/1_stereo/dash/s_%N.m4s"],
        &["/out/%T/top/index.m3u8", "/out/%T/lists/index_%I.m3u8", "/out/%T/files/index_%I_%N.ts"],
        &["/vod/%T/master.m3u8?token=%U", "/vod/%T/r%R/seg%N.ts?token=%U&n=%N"],
        &["/%U/vod/%T/master.m3u8", "/%U/vod/%T/r%R/seg%N.ts"],
        &["/user/%W/%T/master.m3u8", "/user/%W/%T/r%R/seg%N.ts"],
        &["/vod/%T/master.m3u8", "/vod/%T/%U/r%R/index.m3u8", "/vod/%T/%U/r%R/seg%N.ts"],
        &["/vod/%T/exp=1~hmac=%U/master.m3u8", "/vod/%T/exp=1~hmac=%U%N/r%R/seg%N.ts"],
    ];
    for paths in layouts {
        let mut traffic = Traffic::default();
        for (client, title) in (0..).zip(["alpha", "beta", "alpha", "alpha", "beta"]) {
            traffic.view(7 * client, client, title, paths);
        }
        let Loaded { value, facts } = traffic.read("");
        let expected = [(0, 0, 40.0), (7, 1, 40.0), (14, 0, 40.0), (21, 0, 40.0), (28, 1, 40.0)];
        assert_eq!(views(&value), expected, "{paths:?} {:?} {facts:?}", value.titles);
        assert_eq!(
            (facts.block_s, facts.ladder_bps),
            (Some(4.0), Some(vec![400_000, 1_500_000])),
            "{paths:?}"
        );
        assert_eq!(value.video.unwrap().extents, [TitleExtent::Length(Time::from_secs(40)); 2], "{paths:?}");
        assert!(value.titles[0].contains("alpha") && value.titles[0].len() < 45, "{:?}", value.titles);
    }
}

#[test]
fn titles_that_look_like_tokens_or_renditions_stay_apart() {
    let ids = ["3f2a9c0d5e7b41aa", "91bc77e0d2f34c08", "c4d1e0a9b8f74325"];
    for (titles, paths) in [
        (ids, PLAIN),
        (ids, &["/hls/%T.m3u8", "/hls/%T-%N.ts"]),
        (["1", "2", "3"], &["/videos/%T/seg%N.ts"]),
        (["v1", "v2", "v3"], &["/vod/%T/index.m3u8", "/vod/%T/seg%N.ts"]),
        (["video1", "video2", "video3"], &["/%T/seg%N.ts"]),
        (["b100", "b200", "b300"], PLAIN),
        (["cam1", "cam2", "cam12"], &["/hls/%T.m3u8", "/hls/%T%N.ts"]),
        (["up", "up_2", "up-3"], &["/hls/%T.m3u8", "/hls/%T-%N.ts"]),
        (["got/e1", "got/e2", "lost/e1"], PLAIN),
    ] {
        let mut traffic = Traffic::default();
        for (client, title) in (0..).zip(titles) {
            traffic.view(client, client, title, paths);
        }
        let trace = traffic.read("").value;
        assert_eq!(views(&trace), [(0, 0, 40.0), (1, 1, 40.0), (2, 2, 40.0)], "{paths:?} {:?}", trace.titles);
        assert!(!trace.titles.concat().contains(ids[0]), "only one viewer has shown {:?}", trace.titles);
    }
}

#[test]
fn a_teasers_playlist_does_not_join_the_titles_that_are_played_after_it() {
    let mut traffic = Traffic::default();
    for (client, title) in (0..).zip(["alpha", "beta", "alpha", "beta"]) {
        traffic.view(client, client, title, &["/home/teaser.m3u8", "/vod/%T/index.m3u8", "/vod/%T/seg%N.ts"]);
    }
    assert_eq!(traffic.read("").value.titles, ["/vod/alpha", "/vod/beta"]);
}

#[test]
fn the_ids_of_short_clips_are_not_taken_for_the_count_of_segments() {
    let mut traffic = Traffic::default();
    for (turn, clip) in (0..).zip([71, 305, 12, 999, 468, 220, 83, 540]) {
        for number in 0..3 {
            traffic.get(12 * turn + 4 * number, 1, &format!("/clips/clip{clip}_{number}.ts"), "200 9000");
        }
    }
    assert_eq!(traffic.read("").facts.titles, Some(8));
}

#[test]
fn renditions_that_are_files_and_fetched_in_ranges_give_a_ladder_without_their_audio() {
    let mut traffic = Traffic::default();
    for client in 0..3 {
        traffic.get(client, client, "/a/out.mpd", "200 900");
        for number in 0..20 {
            let (file, bytes) = if number < 4 { (0, 200_000) } else { (1, 750_000) };
            traffic.get(
                client + 4 * number,
                client,
                &format!("/a/out-stream{file}.mp4"),
                &format!("206 {bytes}"),
            );
            traffic.get(client + 4 * number, client, "/a/out-stream2.mp4", "206 64000");
        }
    }
    let Loaded { value, facts } = traffic.read("");
    assert_eq!(views(&value), [0, 1, 2].map(|start| (start, 0, 80.0)));
    assert_eq!(facts.ladder_bps, Some(vec![400_000, 1_500_000]));
}

#[test]
fn segments_that_come_in_parts_are_warned_of() {
    let mut traffic = Traffic::default();
    traffic.get(0, 1, "/a/master.m3u8", "200 300");
    for second in 0..60 {
        traffic.get(second, 1, &format!("/a/filePart{}.{}.m4s", 300 + second / 4, second % 4), "200 9000");
    }
    assert_noted(&traffic.read("").facts.warnings, "low-latency");
}

#[test]
fn a_run_uses_the_mean_of_a_rendition_whose_peak_cmcd_states() {
    let mut traffic = Traffic::default();
    for number in 0..5 {
        traffic.get(4 * number, 1, &format!("/a/{number}.ts?CMCD=br%3D2000%2Cd%3D4000"), "200 750000");
    }
    let Loaded { value, facts } = traffic.read("");
    assert_eq!(facts.ladder_bps, Some(vec![2_000_000]));
    assert_eq!(value.video.unwrap().ladder, [Rate::from_bits_per_sec(1.5e6)]);
}

#[test]
fn views_that_switch_get_rungs_that_add_up_to_their_bytes() {
    let mut traffic = Traffic::default();
    for client in 0..40 {
        traffic.view(client, client, "alpha", PLAIN);
    }
    // After its first segment, each has two at 400 kbit/s and seven at 1,500.
    let rows = traffic.read("").value.rows;
    let sum: f64 = rows.iter().map(|row| row.logged.as_ref().unwrap().bitrate.unwrap().bits_per_sec()).sum();
    assert!((sum - 40.0 * (2.0 * 400e3 + 7.0 * 1500e3) / 9.0).abs() <= 550e3, "{sum}");
}

#[test]
fn where_an_id_and_a_token_are_both_plausible_it_asks_and_a_pattern_answers() {
    let mut traffic = Traffic::default();
    for client in 0..6 {
        traffic.view(client, client, "", &["/play/%U/index.m3u8?id=7", "/play/%U/seg%N.ts?id=7"]);
    }
    let guessed = traffic.read("").facts;
    assert_eq!(guessed.titles, Some(6));
    assert_noted(&guessed.warnings, "`/play/*` differs for each viewer");
    let told = traffic.read("title = '/play/*/*?id={title}'");
    assert_eq!((told.value.titles, told.facts.views), (vec!["7".to_owned()], Some(6)));
}

#[test]
fn renditions_that_only_a_number_tells_apart_are_warned_of_and_a_pattern_joins_them() {
    let mut traffic = Traffic::default();
    for (client, kbps) in [(1, 1_500), (2, 3_000), (3, 1_500), (4, 3_000)] {
        for number in 0..10 {
            let answer = format!("200 {}", kbps * 500);
            traffic.get(client + 4 * number, client, &format!("/c/news_{kbps}_{number:05}.ts"), &answer);
        }
    }
    assert_noted(&traffic.read("").facts.warnings, "`/c/news_1500` and `/c/news_3000` are taken for titles");
    let told = traffic.read("title = '/c/{title}_*'");
    assert_eq!(told.value.titles, ["news"]);
    assert_eq!(told.facts.ladder_bps, Some(vec![1_500_000, 3_000_000]));
}

#[test]
fn a_gap_ends_a_view_and_a_pause_does_not() {
    let mut traffic = Traffic::default();
    for number in 0..20 {
        traffic.get(
            4 * number + if number < 10 { 0 } else { 120 },
            1,
            &format!("/a/seg{number}.ts"),
            "200 9",
        );
    }
    assert_eq!(views(&traffic.read("segment = '4 s'").value), [(0, 0, 80.0)]);
    assert_eq!(views(&traffic.read("gap = '1 min'").value), [(0, 0, 40.0), (160, 0, 40.0)]);
}

#[test]
fn views_behind_one_address_show_in_the_segments_that_are_fetched_again() {
    let mut traffic = Traffic::default();
    for start in [0, 10, 20] {
        traffic.view(start, 1, "alpha", PLAIN);
    }
    let trace = traffic.read("segment = '4 s'").value;
    assert_eq!((views(&trace), trace.peers), (vec![(0, 0, 40.0), (10, 0, 40.0), (20, 0, 40.0)], 3));
    let mut again = Traffic::default();
    for start in [0, 60] {
        again.view(start, 1, "alpha", PLAIN);
    }
    let trace = again.read("segment = '4 s'").value;
    assert_eq!((views(&trace), trace.peers), (vec![(0, 0, 40.0), (60, 0, 40.0)], 1));
}

#[test]
fn cmcd_says_who_watches_what_and_at_which_bitrate() {
    let mut traffic = Traffic::default();
    for (start, session, content) in [(0, "s1", "news"), (3, "s2", "news"), (5, "s3", "film")] {
        for number in 0..5 {
            let cmcd = format!("br=900,cid=%22{content}%22,d=2002,ot=av,sid=%22{session}%22,st=v");
            let cmcd = cmcd.replace('=', "%3D").replace(',', "%2C");
            // CloudFront encodes it twice, and the viewer's address changes on the way.
            let cmcd = if session == "s2" { cmcd.replace('%', "%25") } else { cmcd };
            traffic.get(start + 2 * number, number / 3, &format!("/get/{number}?a=b&CMCD={cmcd}"), "200 9");
        }
    }
    let Loaded { value, facts } = traffic.read("");
    assert_eq!(
        (facts.views, facts.peers, value.titles),
        (Some(3), Some(3), vec!["news".to_owned(), "film".to_owned()])
    );
    assert_eq!((facts.ladder_bps, facts.block_s), (Some(vec![900_000]), Some(2.002)));
}

#[test]
fn a_live_title_shows_in_its_polls_or_in_where_viewers_join() {
    for has_playlist in [true, false] {
        let mut traffic = Traffic::default();
        for client in 0..4 {
            for second in (60 * client..60 * client + 120).step_by(6) {
                if has_playlist {
                    traffic.get(second, client, "/hls/news.m3u8", "200 300");
                }
                traffic.get(second, client, &format!("/hls/news-{}.ts", 7_000 + second / 6), "200 1500000");
            }
        }
        let Loaded { value, facts } = traffic.read("");
        assert_eq!(views(&value), [0, 60, 120, 180].map(|start| (start, 0, 120.0)));
        assert_eq!((facts.ladder_bps, facts.block_s), (Some(vec![2_000_000]), Some(6.0)));
        assert_eq!(value.video.unwrap().extents, [TitleExtent::Live]);
        // A span takes in the views that are under way.
        let part = traffic.read("span = { from = '100 s', to = '130 s' }").value;
        assert_eq!(views(&part), [(0, 0, 20.0), (0, 0, 30.0), (20, 0, 10.0)]);
    }
}

#[test]
fn what_is_in_the_buffer_when_a_viewer_leaves_was_not_watched() {
    let mut traffic = Traffic::default();
    for (client, segments) in [(1, 50), (2, 30)] {
        for number in 0..segments {
            // The first six segments come at once.
            traffic.get(4 * u64::max(number, 5) - 20, client, &format!("/a/seg{number}.ts"), "200 9");
        }
    }
    let trace = traffic.read("").value;
    assert_eq!(views(&trace), [(0, 0, 200.0), (0, 0, 100.0)]);
    assert_eq!(trace.video.unwrap().buffer, Some(Time::from_secs(20)));
}

#[test]
fn a_page_that_loads_a_playlist_and_never_plays_is_no_view() {
    let mut traffic = Traffic::default();
    traffic.view(0, 1, "alpha", PLAIN);
    traffic.get(5, 2, "/vod/alpha/master.m3u8", "200 9");
    let facts = traffic.read("").facts;
    assert_eq!(facts.views, Some(1));
    assert_noted(&facts.assumed, "1 view: left out");
}

#[test]
fn the_ranges_of_a_file_are_one_view_of_a_share_of_it() {
    let mut traffic = Traffic::default();
    traffic.get(0, 1, "/files/talk1.mp4", "200 8000");
    traffic.get(1, 2, "/files/talk1.mp4?t=1", "206 1000");
    traffic.get(9, 2, "/files/talk1.mp4?t=1", "206 1000");
    traffic.get(9, 3, "/files/talk2.mp4", "206 500");
    let trace = traffic.read("").value;
    let shares = [1.0, 0.25, 1.0].map(|share| Some(Watched::Share(share)));
    assert_eq!(
        (Vec::from_iter(trace.rows.iter().map(|row| row.watch)), trace.titles.len()),
        (shares.into(), 2)
    );
}

#[test]
fn a_log_with_no_video_has_a_view_for_each_request_and_says_so() {
    let mut traffic = Traffic::default();
    for (second, target) in (0..).zip(["/", "/a?x=1", "/a?x=2", "/b.css"]) {
        traffic.get(second, 1, target, "200 9");
    }
    let Loaded { value, facts } = traffic.read("");
    assert_eq!((facts.views, value.titles.len()), (Some(4), 3));
    assert_noted(&facts.warnings, "no video");
}

#[test]
fn a_download_shows_no_segment_length_and_it_is_asked_for() {
    let mut traffic = Traffic::default();
    for number in 0..20 {
        traffic.get(number / 15, 1, &format!("/a/seg{number}.ts"), "200 9000");
    }
    let facts = traffic.read("").facts;
    assert_eq!((facts.block_s, facts.ladder_bps), (None, None));
    assert_noted(&facts.warnings, "set `segment`");
}

proptest! {
    #![proptest_config(crate::seeded_cases(24))]

    #[test]
    fn the_order_of_a_logs_parts_does_not_change_its_views(
        starts in prop::collection::btree_set(0..2_000_u64, 1..8),
        cut in 0.0..1.0,
        is_reversed: bool,
    ) {
        let mut traffic = Traffic::default();
        for (client, &start) in (0..).zip(&starts) {
            traffic.view(start, client, ["alpha", "beta"][start as usize % 2], PLAIN);
        }
        let text = traffic.text();
        let mut lines: Vec<&str> = text.split_inclusive('\n').collect();
        let middle = (cut * lines.len() as f64) as usize;
        lines.rotate_left(middle);
        if is_reversed {
            lines.reverse();
        }
        prop_assert_eq!(requests(lines.concat(), "").unwrap().value, requests(&text, "").unwrap().value);
    }
}
