use super::*;
use crate::formats::testing::{assert_noted, assert_refused};
use crate::model::Time;

const TEMPLATE: &str = "<SegmentTemplate duration='4' media='$Number$'/>";

fn mpd(attributes: &str, periods: &str) -> String {
    format!(
        "<?xml version='1.0'?>\n<MPD xmlns='urn:mpeg:dash:schema:mpd:2011' {attributes}>\n{periods}\n</MPD>"
    )
}

/// Ten seconds in one period.
fn title(sets: &str) -> String {
    mpd("mediaPresentationDuration='P0Y0M0DT0H0M10.0000000000S'", &format!("<Period>{sets}</Period>"))
}

fn set(attributes: &str, inner: &str, bandwidths: &[u32]) -> String {
    let members = bandwidths.iter().map(|rate| format!("<Representation id='r{rate}' bandwidth='{rate}'/>"));
    format!("<AdaptationSet {attributes}>{inner}{}</AdaptationSet>", String::from_iter(members))
}

fn video(inner: &str, bandwidths: &[u32]) -> String {
    set("mimeType='video/mp4'", inner, bandwidths)
}

#[test]
fn a_template_fills_its_period_and_the_last_segment_is_shorter() {
    let Loaded { value, facts } = read(&title(&video(TEMPLATE, &[1_600, 800]))).unwrap();
    assert_eq!(
        (facts.ladder_bps, facts.block_s, facts.span_s),
        (Some(vec![800, 1_600]), Some(4.0), Some(10.0))
    );
    assert_eq!(sizes(&value), [[400, 400, 200], [800, 800, 400]]);
}

#[test]
fn audio_text_thumbnails_trick_play_other_cameras_and_other_codecs_are_no_rungs() {
    let trick = "<EssentialProperty schemeIdUri='http://dashif.org/guidelines/trickmode' value='1'/>";
    let sets = [
        set("contentType='audio' mimeType='video/mp4'", "", &[1]),
        set("mimeType='application/mp4' codecs='stpp' width='9'", "", &[2]),
        set("mimeType='image/jpeg' width='9'", "", &[3]),
        set("mimeType='video/mp2t' codecs='mp4a.40.2'", "", &[4]),
        video(trick, &[5]),
        video("<Role value='alternate'/>", &[6, 7]),
        set("contentType='video' codecs='hvc1.1'", "", &[8, 9]),
        set("codecs='avc1.4d,mp4a.40.2'", "", &[10, 11]),
        set("contentType='video' codecs='avc1.64'", "", &[12, 13]),
    ];
    assert_eq!(ladder(&title(&sets.concat())), [10, 11]);
    assert_refused(read(&title(&sets[..5].concat())), Some(2), "no video");
}

#[test]
fn sets_join_where_the_mpd_allows_switching_or_each_has_one_representation() {
    let switching =
        "<SupplementalProperty schemeIdUri='urn:mpeg:dash:adaptation-set-switching:2016' value='7, 8'/>";
    let linked = [video(switching, &[1, 2]), set("id='8' contentType='video'", "", &[3]), video("", &[4])];
    assert_eq!(ladder(&title(&linked.concat())), [1, 2, 3]);
    assert_eq!(ladder(&title(&[video("", &[2]), video("", &[1])].concat())), [1, 2]);
}

#[test]
fn a_timeline_repeats_by_count_up_to_the_next_entry_or_to_the_period_s_end() {
    let timeline = |entries: &str| {
        let template = format!(
            "<SegmentTemplate timescale='10'><SegmentTimeline>{entries}</SegmentTimeline></SegmentTemplate>"
        );
        millis(&read(&title(&video(&template, &[8]))).unwrap().value)
    };
    assert_eq!(timeline("<S t='500' d='20' r='2'/><S d='35'/>"), [2e3, 2e3, 2e3, 3.5e3]);
    assert_eq!(timeline("<S d='10' r='-1'/><S t='20' d='30' r='-1'/>"), [1e3, 1e3, 3e3, 3e3, 2e3]);
}

#[test]
fn a_template_inherits_its_attributes_and_names_local_files() {
    let period = "<BaseURL>v/</BaseURL><SegmentTemplate timescale='10' startNumber='9' duration='70'/>";
    let inner =
        "<SegmentTemplate duration='50' media='$RepresentationID$/$Number%03d$-$Time$$$.m4s?a=1&b=2'/>";
    let text = title(&format!("{period}{}", video(inner, &[8])));
    let files: [(&str, &[u8]); 2] = [("v/r8/009-0$.m4s", &[0; 11]), ("v/r8/010-50$.m4s", &[0; 22])];
    let with_files =
        |text: &str| sizes(&read_among(&[("m", text.as_bytes()), files[0], files[1]]).unwrap().value);
    assert_eq!(with_files(&text), [[11, 22]]);
    assert_eq!(with_files(&text.replace(">v/", ">https://cdn.example/v/")), [[5, 5]]);
}

#[test]
fn a_list_gives_sizes_by_range_or_by_file() {
    let list =
        "<SegmentList duration='6'><SegmentURL mediaRange='100-399'/><SegmentURL media='b'/></SegmentList>";
    let manifest = read_among(&[("m", title(&video(list, &[8])).as_bytes()), ("b", &[0; 70])]).unwrap().value;
    assert_eq!((millis(&manifest), sizes(&manifest)), (vec![6e3, 4e3], vec![vec![300, 70]]));
}

#[test]
fn a_single_file_gives_its_segments_by_its_index_if_it_is_at_hand() {
    let text = title(&video("<BaseURL>v.mp4</BaseURL><SegmentBase indexRange='8-63'/>", &[8]));
    let alone = read(&text).unwrap().value;
    assert_eq!((alone.block(), alone.length), (None, Some(Time::from_secs(10))));
    let sidx = u32::from_be_bytes(*b"sidx");
    let words = [8, 0, 56, sidx, 0, 1, 1_000, 0, 0, 2, 900, 6_000, 0, 500, 4_000, 0];
    let file: Vec<u8> = words.into_iter().flat_map(u32::to_be_bytes).collect();
    let manifest = read_among(&[("m", text.as_bytes()), ("v.mp4", &file)]).unwrap().value;
    assert_eq!((millis(&manifest), sizes(&manifest)), (vec![6e3, 4e3], vec![vec![900, 500]]));
}

#[test]
fn periods_play_in_turn_on_the_ladder_that_plays_longest() {
    let advertisement = format!("<Period duration='PT4S'>{}</Period>", video(TEMPLATE, &[16, 40, 160]));
    let film = format!("<Period>{}</Period>", video(TEMPLATE, &[8, 80]));
    let Loaded { value, facts } =
        read(&mpd("mediaPresentationDuration='PT10S'", &(advertisement + &film))).unwrap();
    assert_eq!((facts.ladder_bps.unwrap(), millis(&value)), (vec![8, 80], vec![4e3, 4e3, 2e3]));
    assert_eq!(sizes(&value), [[8, 4, 2], [20, 40, 20]]);
    assert_noted(&facts.assumed, "periods differ");
}

#[test]
fn a_dynamic_mpd_is_live_and_has_no_length() {
    let period = format!("<Period start='PT9999S'>{}</Period>", video(TEMPLATE, &[8]));
    let live = read(&mpd("type='dynamic' timeShiftBufferDepth='PT1M'", &period)).unwrap().value;
    assert_eq!((live.is_live, live.length), (true, None));
    assert_eq!((live.block(), live.window), (Some(Time::from_secs(4)), Some(Time::from_secs(60))));
    assert_refused(read(&mpd("", &period)), Some(3), "how long");
}

#[test]
fn an_mpd_that_cannot_be_played_or_would_grow_without_end_is_refused() {
    let good = title(&video(TEMPLATE, &[8]));
    let endless =
        "<SegmentTemplate><SegmentTimeline><S d='1' r='999999999999'/></SegmentTimeline></SegmentTemplate>";
    for (text, line, words) in [
        (good.replace("\n<MPD", "\n<!DOCTYPE MPD [<!ENTITY a 'b'>]><MPD"), 2, "never expanded"),
        (good.replace("'8'", "'&rate;'"), 3, "`bandwidth` cannot be `&rate;`"),
        (good.replace("bandwidth='8'", ""), 3, "no `bandwidth`"),
        (good.replace("duration='4'", "duration='0'"), 3, "under 1 ms"),
        (good.replace("duration='4'", "duration='4' timescale='0'"), 3, "`timescale` cannot be"),
        (good.replace("P0Y", "10 s"), 2, "PT1H2M3.5S"),
        (good.replace("P0Y", "P9Y"), 3, "more than 100000 segments"),
        (mpd("", &format!("<Period>{}</Period>", video(endless, &[8]))), 3, "more than 100000 segments"),
        (good.replace("</MPD>", ""), 2, "ends before"),
        (mpd("", &"<a>".repeat(99)), 3, "32 deep"),
    ] {
        assert_refused(read(&text), Some(line), words);
    }
}
