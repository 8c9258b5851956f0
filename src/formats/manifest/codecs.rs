//! What a `codecs` list says of a stream.

/// Each video codec with its sample entries. Every browser plays the first.
const VIDEO: [(&str, &[&str]); 7] = [
    ("H.264", &["avc1", "avc2", "avc3", "avc4"]),
    ("HEVC", &["hvc1", "hev1"]),
    ("VP9", &["vp09", "vp9"]),
    ("AV1", &["av01"]),
    ("Dolby Vision", &["dvh1", "dvhe", "dva1", "dvav", "dav1"]),
    ("VVC", &["vvc1", "vvi1"]),
    ("VP8", &["vp08", "vp8"]),
];
const AUDIO: [&str; 16] = [
    "mp4a", "ac-3", "ec-3", "ac-4", "opus", "flac", "alac", "vorbis", "mp3", "dtsc", "dtse", "dtsh", "dtsx",
    "mha1", "mhm1", "apac",
];
const TEXT_AND_PICTURES: [&str; 4] = ["wvtt", "stpp", "jpeg", "mjpg"];

#[derive(Clone, Copy, Default)]
pub struct Codecs {
    pub video: Option<&'static str>,
    pub audio: Option<&'static str>,
    /// Whether it names only codecs that are known to be no video.
    pub lacks_video: bool,
}

impl Codecs {
    pub fn parse(list: &str) -> Self {
        let mut codecs = Self { lacks_video: !list.trim().is_empty(), ..Self::default() };
        for codec in list.split(',') {
            let entry = codec.trim().split('.').next().unwrap_or_default().to_ascii_lowercase();
            let video = VIDEO.iter().find(|(_, entries)| entries.contains(&&*entry)).map(|&(name, _)| name);
            let audio = AUDIO.into_iter().find(|&name| name == entry);
            codecs.video = codecs.video.or(video);
            codecs.audio = codecs.audio.or(audio);
            codecs.lacks_video &= audio.is_some() || TEXT_AND_PICTURES.contains(&&*entry);
        }
        codecs
    }
}

/// A player keeps to one codec. This keeps the items in H.264, or else in the first codec named,
/// and those that name none. Returns a note if any went.
pub fn keep_one_codec<T>(items: &mut Vec<T>, codec: impl Fn(&T) -> Option<&'static str>) -> Option<String> {
    let (usual, _) = VIDEO[0];
    let chosen = items.iter().filter_map(&codec).min_by_key(|&name| name != usual)?;
    let other = items.iter().filter_map(&codec).find(|&name| name != chosen)?;
    items.retain(|item| codec(item).is_none_or(|name| name == chosen));
    Some(format!("viewers play {chosen}, so renditions in other codecs, such as {other}, are no rungs"))
}
