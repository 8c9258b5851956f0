use super::*;
use crate::formats::testing::{assert_noted, assert_refused};
use crate::model::Time;

/// Each variant's playlist is named by its position, unless a `>` and a name follow its attributes.
fn master(variants: &[&str]) -> String {
    let mut text = "#EXTM3U\n".to_owned();
    for (position, variant) in variants.iter().enumerate() {
        let name = format!("{position}.m3u8");
        let (attributes, uri) = variant.split_once(" > ").unwrap_or((variant, &name));
        text += &format!("#EXT-X-STREAM-INF:{attributes}\n{uri}\n");
    }
    text
}

/// Segments `0.ts`, `1.ts` and so on.
fn media(seconds: &[f64]) -> String {
    let segments =
        seconds.iter().enumerate().map(|(number, seconds)| format!("#EXTINF:{seconds},\n{number}.ts\n"));
    format!("#EXTM3U\n#EXT-X-TARGETDURATION:9\n{}#EXT-X-ENDLIST", String::from_iter(segments))
}

#[test]
fn audio_and_i_frame_variants_are_no_rungs() {
    let mut text = master(&[
        "BANDWIDTH=900, CODECS=\"avc1.4d401e, mp4a.40.2\",",
        "BANDWIDTH=64,CODECS=\"mp4a.40.5\"",
        "BANDWIDTH=96 > sound.m3u8",
        "BANDWIDTH=500,CODECS=\"mp4a.40.2\",RESOLUTION=640x360",
    ]);
    text +=
        "#EXT-X-I-FRAME-STREAM-INF:BANDWIDTH=80,URI=\"i.m3u8\"\n#EXT-X-MEDIA:TYPE=AUDIO,URI=\"sound.m3u8\"\n";
    assert_eq!(ladder(&text), [500, 900]);
    assert_eq!(ladder(&format!("\u{FEFF}{}", text.replace('\n', " \r\n"))), [500, 900]);
}

#[test]
fn a_video_that_is_listed_for_each_audio_group_is_one_rung() {
    let by_playlist = [
        "BANDWIDTH=510,AUDIO=\"a\" > s",
        "BANDWIDTH=950,AUDIO=\"b\" > l",
        "BANDWIDTH=550,AUDIO=\"b\" > s",
        "BANDWIDTH=910,AUDIO=\"a\" > l",
    ];
    assert_eq!(ladder(&master(&by_playlist)), [510, 910]);
    let by_picture = [
        "BANDWIDTH=510,RESOLUTION=4x3,CODECS=\"avc1,mp4a\"",
        "BANDWIDTH=550,RESOLUTION=4x3,CODECS=\"avc1,ec-3\"",
    ];
    assert_eq!(ladder(&master(&by_picture)), [510]);
}

#[test]
fn audio_groups_that_go_with_different_rungs_all_stay() {
    let variants = [
        "BANDWIDTH=500,RESOLUTION=4x3,CODECS=\"avc1,mp4a.40.5\",AUDIO=\"low\"",
        "BANDWIDTH=700,RESOLUTION=4x3,CODECS=\"avc1,mp4a.40.2\",AUDIO=\"high\"",
        "BANDWIDTH=900,RESOLUTION=8x6,CODECS=\"avc1,ec-3\",AUDIO=\"surround\"",
    ];
    assert_eq!(ladder(&master(&variants)), [500, 700, 900]);
}

#[test]
fn a_ladder_has_one_codec_one_range_and_no_backups() {
    let variants = [
        "BANDWIDTH=300,CODECS=\"hvc1.2\"",
        "BANDWIDTH=500,CODECS=\"avc1.4d\"",
        "BANDWIDTH=500,CODECS=\"avc1.4d\" > https://backup.example/a.m3u8",
        "BANDWIDTH=800,CODECS=\"hev1.2\",VIDEO-RANGE=PQ",
    ];
    let facts = read(&master(&variants)).unwrap().facts;
    assert_eq!(facts.ladder_bps.unwrap(), [500]);
    assert_noted(&facts.assumed, "such as HEVC");
    assert_eq!(ladder(&master(&[variants[0], variants[3]])), [300]);
}

#[test]
fn a_master_s_playlists_give_times_and_their_segment_files_sizes() {
    let text = master(&[
        "BANDWIDTH=9000 > hi%20res/v.m3u8?token=1",
        "BANDWIDTH=800,AVERAGE-BANDWIDTH=400 > ../low.m3u8",
    ]);
    let playlist = media(&[4.0, 4.0, 1.5]);
    let Loaded { value, facts } = read_among(&[
        ("title/master.m3u8", text.as_bytes()),
        ("low.m3u8", playlist.as_bytes()),
        ("title/hi res/v.m3u8", playlist.as_bytes()),
        ("title/hi res/0.ts", &[0; 3_000]),
        ("title/hi res/1.ts", &[0; 5_000]),
    ])
    .unwrap();
    assert_eq!(
        (facts.ladder_bps, facts.block_s, facts.span_s),
        (Some(vec![800, 9_000]), Some(4.0), Some(9.5))
    );
    // The third file is absent, and gets the 1,000 B/s of the other two.
    assert_eq!(sizes(&value), [[200, 200, 75], [3_000, 5_000, 1_500]]);
}

#[test]
fn a_rendition_that_is_cut_differently_keeps_its_bytes() {
    let text = master(&["BANDWIDTH=80", "BANDWIDTH=800 > b/v.m3u8"]);
    let with_second = |seconds: &[f64]| {
        read_among(&[
            ("master", text.as_bytes()),
            ("0.m3u8", media(&[4.0, 4.0, 4.0]).as_bytes()),
            ("b/v.m3u8", media(seconds).as_bytes()),
            ("b/0.ts", &[0; 600]),
            ("b/1.ts", &[0; 1_200]),
        ])
    };
    assert_eq!(sizes(&with_second(&[6.0, 6.0]).unwrap().value)[1], [400, 600, 800]);
    assert_refused(with_second(&[6.0]).and(with_second(&[2.0])), None, "another for 12 s");
}

#[test]
fn a_master_alone_gives_its_ladder_but_one_that_lacks_some_playlists_is_refused() {
    let alone = read(&master(&["BANDWIDTH=5", "BANDWIDTH=9"])).unwrap().value;
    assert_eq!(
        (alone.rungs.len(), alone.length, alone.missing_playlist.as_deref()),
        (2, None, Some("`0.m3u8`"))
    );
    let playlist = media(&[4.0]);
    for (uri, words) in [
        ("gone.m3u8", "`gone.m3u8` is missing"),
        ("https://cdn.example/0.m3u8", "no URL is opened"),
        ("/0.m3u8", "relative path"),
    ] {
        let text = master(&["BANDWIDTH=5", &format!("BANDWIDTH=9 > {uri}")]);
        assert_refused(
            read_among(&[("master", text.as_bytes()), ("0.m3u8", playlist.as_bytes())]),
            Some(5),
            words,
        );
    }
    assert_refused(read(&master(&["BANDWIDTH=5 > manifest"])), Some(2), "named as a variant");
}

#[test]
fn byte_ranges_and_bitrate_tags_give_sizes_and_so_a_bitrate() {
    let text = "#EXTM3U\n#EXTINF:2\na.ts\n#EXT-X-BYTERANGE:300@100\n#EXTINF:2,a, b\na.ts\n#EXT-X-BITRATE:2\n\
                #EXTINF:2,\n#EXT-X-BYTERANGE:700\na.ts\n#EXTINF:2,\nb.ts\n#EXTINF:0,\nc.ts\n#EXT-X-ENDLIST\n";
    let Loaded { value, facts } = read(text).unwrap();
    assert_eq!((sizes(&value), facts.ladder_bps), (vec![vec![100, 300, 700, 500]], Some(vec![1_600])));
}

#[test]
fn a_playlist_without_an_end_is_live_and_its_parts_are_no_segments() {
    let text = media(&[2.002, 2.002, 2.002])
        .replace("#EXT-X-ENDLIST", "#EXT-X-PART:DURATION=0.3,URI=\"p\"\n#EXT-X-KEY:?");
    let live = read(&text).unwrap().value;
    assert_eq!((live.length, live.window, live.rungs.len()), (None, Some(Time::from_millis(6_006)), 0));
    assert_eq!((live.is_live, millis(&live)), (true, vec![2_002.0; 3]));
    assert!(!read(&format!("{text}\n#EXT-X-PLAYLIST-TYPE:VOD")).unwrap().value.is_live);
}

#[test]
fn a_playlist_that_cannot_be_played_is_refused_at_its_line() {
    let many: Vec<String> = (1..=33).map(|rate| format!("BANDWIDTH={rate}")).collect();
    for (text, line, words) in [
        (master(&["BANDWIDTH=64,CODECS=\"mp4a.40.2\""]), None, "no video"),
        (media(&[4.0]).replace(".ts", ".aac"), None, "no video"),
        (media(&[4.0]).replace("TARGETDURATION:9", "I-FRAMES-ONLY"), Some(2), "no video"),
        (media(&[]), None, "no segments"),
        (master(&["RESOLUTION=4x3"]), Some(2), "no BANDWIDTH"),
        (master(&["BANDWIDTH=fast"]), Some(2), "not a number"),
        (master(&["BANDWIDTH=0"]), Some(2), "1 bit/s"),
        (master(&["BANDWIDTH=5 > ", "BANDWIDTH=9"]), Some(2), "names no playlist"),
        (master(&many.iter().map(String::as_str).collect::<Vec<_>>()), None, "more than 32"),
        (media(&[-1.0]), Some(3), "#EXTINF:4.004"),
        ("#EXTM3U\na.ts\n".to_owned(), Some(2), "no duration"),
        ("#EXTINF:4,\na.ts\n".to_owned(), Some(1), "#EXTM3U"),
    ] {
        assert_refused(read(&text), line, words);
    }
}
