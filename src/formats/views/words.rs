//! The words of which packagers make the names of files and folders.

/// What a playlist or a segment is called, whatever its title.
const FILE_WORDS: &str = "index master main manifest playlist chunklist prog media segment segments seg chunk \
    chunks frag fragment fragments filesequence init initialization header part iframe iframes variant";
/// Those after which a number counts renditions or segments, and never titles.
const COUNTED_WORDS: &str = "index chunklist segment seg chunk frag fragment fragments filesequence init";
/// What stands between a title's folder and its files.
const PACKAGING: &str = "hls dash cmaf fmp4 mp4 ts m3u8 mpd abr manifest manifests playlist playlists segment \
    segments seg chunks video audio av avc avc1 h264 hevc hvc1 h265 av1 vp9 aac mp4a ac3 ec3 opus";
const QUALITIES: &str = "low lo lq mid med medium high hi hq sd hd fhd qhd uhd src source mobile";
const AUDIO: &str = "audio aac mp4a ac3 ec3 eac3 opus m4a mp3";
const TEXT: &str =
    "subs subtitle subtitles caption captions textstream thumbnails thumbs iframe iframes trickplay";
/// What the folders above a title are called.
const SHELVES: &str = "vod live videos stream streams streaming media content contents assets asset static \
    files public out output outputs cdn movies movie clips shows channel channels play watch api uploads data \
    storage title titles library v";
/// What the folder above a token is called.
const TOKEN_MARKS: &str =
    "token tokens tok t session sessions sess sid s signed sig sign auth secure key u user users";
const HEIGHTS: [u32; 13] = [144, 180, 234, 240, 270, 360, 432, 480, 540, 576, 720, 1080, 2160];

fn is_in(list: &str, word: &str) -> bool {
    list.split_ascii_whitespace().any(|known| known.eq_ignore_ascii_case(word))
}

pub fn is_break(c: char) -> bool {
    matches!(c, '-' | '_' | '.' | ' ' | '=' | '(' | ')' | '#')
}

fn words(text: &str) -> impl DoubleEndedIterator<Item = &str> + Clone {
    text.split(is_break).filter(|word| !word.is_empty())
}

fn is_digits(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit())
}

/// A word's letters, the digits after them, and the rest.
fn split_word(word: &str) -> (&str, &str, &str) {
    let (letters, rest) = word.split_at(word.find(|c: char| c.is_ascii_digit()).unwrap_or(word.len()));
    let (digits, rest) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
    (letters, digits, rest)
}

/// Whether a word can only tell renditions apart, as `720p`, `400k`, `1280x720` and `r400` do.
fn is_quality(word: &str) -> bool {
    match split_word(word) {
        (_, "", _) => is_in(QUALITIES, word),
        ("", _, rest) => {
            let is_size = rest.strip_prefix('x').is_some_and(is_digits);
            is_size || is_in("p p30 p50 p60 k kb kbps kbit m mbps bps fps", rest)
        }
        (letters, digits, rest) => {
            is_in("r b br q", letters) && digits.len() >= 3 && is_in("k", rest) | rest.is_empty()
        }
    }
}

/// Whether a word counts tracks, as `v1`, `stream0` and `2` do. So may the names of titles.
fn is_track(word: &str) -> bool {
    let (letters, digits, rest) = split_word(word);
    let is_label =
        letters.is_empty() || is_in("v a f r q l stream track tracks level rendition layer gear", letters);
    is_label && digits.len() <= 2 && rest.is_empty() || is_in("qualitylevels", word)
}

/// Whether a number is a picture's height or a round bitrate.
pub fn is_rung_number(word: &str) -> bool {
    word.parse()
        .is_ok_and(|number: u32| HEIGHTS.contains(&number) || (number >= 100 && number.is_multiple_of(50)))
}

/// Whether a folder can only be a rendition's, or one that holds renditions.
pub fn is_rendition_folder(folder: &str) -> bool {
    let is_sure = |word: &str| is_quality(word) || is_in("qualitylevels", word);
    let is_packaging = |word: &str| is_in(PACKAGING, word);
    let is_neutral =
        |word: &str| is_packaging(word) || is_track(word) || is_digits(word) || is_in(FILE_WORDS, word);
    let is_audio = words(folder).next().is_some_and(|first| is_in(AUDIO, first));
    is_audio
        || words(folder).all(is_packaging)
        || (words(folder).any(is_sure) && words(folder).all(|word| is_sure(word) || is_neutral(word)))
}

/// Whether a name may be a rendition's, although a title could have it too.
pub fn may_be_rendition(name: &str) -> bool {
    let is_plain = |word: &str| is_in(PACKAGING, word) || is_in(FILE_WORDS, word) || is_quality(word);
    words(name).all(|word| is_track(word) || is_rung_number(word) || is_plain(word))
}

/// Whether a folder may tell one title from another.
pub fn is_name(folder: &str) -> bool {
    let (letters, digits, _) = split_word(folder);
    let is_version = is_in("v", letters) && digits.len() == 1;
    !(is_version || is_in(SHELVES, folder) || is_token_mark(folder) || is_rendition_folder(folder))
}

pub fn is_token_mark(folder: &str) -> bool {
    is_in(TOKEN_MARKS, folder)
}

/// The part of a file's name, less its extension, that may name a title. A segment's number is `#`.
pub fn name_in(stem: &str) -> &str {
    let letters = |word| split_word(word).0;
    let is_plain = |word: &str| is_in(FILE_WORDS, word) || is_in(PACKAGING, word) || is_quality(word);
    let is_counted = words(stem).next().is_some_and(|first| {
        is_in(COUNTED_WORDS, letters(first)) || (is_in(FILE_WORDS, first) && stem.contains('#'))
    });
    let is_filler =
        |word| is_plain(word) || is_track(word) || is_digits(word) || is_in(COUNTED_WORDS, letters(word));
    if is_counted && words(stem).all(is_filler) {
        return "";
    }
    // Unified Streaming lists tracks after the name, as in `a-audio=64000-video=400000`.
    let mut name =
        stem.split_once('=').map_or(stem, |(before, _)| before.rsplit_once('-').map_or("", |it| it.0));
    // What follows the count, as in `a_#_1500`, tells renditions apart.
    if let Some((before, _)) = name.split_once('#').filter(|(_, after)| words(after).all(is_filler)) {
        name = before;
    }
    name = name.trim_matches(is_break);
    while let Some(last) = words(name).next_back().filter(|last| is_plain(last)) {
        name = name[..name.len() - last.len()].trim_end_matches(is_break);
    }
    match name.split_once(is_break) {
        Some((first, rest)) if is_in(FILE_WORDS, first) && !may_be_rendition(rest) => rest,
        _ => name,
    }
}

/// Whether a playlist's name says that it lists renditions.
pub fn is_master(stem: &str) -> bool {
    words(stem).next_back().is_some_and(|word| is_in("master manifest", word))
}

pub fn is_init(stem: &str) -> bool {
    words(stem).any(|word| is_in("init initialization", split_word(word).0))
}

/// Whether a numbered file is a segment, although a whole video has the same extension.
pub fn is_fragment(stem: &str, folder: &str) -> bool {
    let before_number = stem.trim_end_matches(|c: char| c.is_ascii_digit());
    let is_counted = words(stem).any(|word| is_in(COUNTED_WORDS, split_word(word).0));
    let follows_quality = words(before_number).next_back().is_some_and(is_quality) && before_number != stem;
    is_counted || follows_quality || (before_number.is_empty() && words(folder).any(is_quality))
}

/// Whether the part of a path below its title is that of sound alone.
pub fn is_audio(path: &str) -> bool {
    let all = || path.split('/').flat_map(words);
    let has_track =
        |letter| all().map(split_word).any(|(letters, digits, _)| letters == letter && digits.len() == 1);
    let has_video = has_track("v") || all().any(|word| is_in("video", word));
    !has_video && (has_track("a") || all().any(|word| is_in(AUDIO, word)))
}

/// Whether it is that of subtitles or thumbnails.
pub fn is_text(path: &str) -> bool {
    path.split('/').flat_map(words).any(|word| is_in(TEXT, word))
}

/// The numbers in it that may be a bitrate in kbit/s.
pub fn stated_kbps(path: &str) -> Option<f64> {
    let numbers =
        path.split('/').flat_map(words).map(split_word).filter(|(_, _, rest)| !rest.starts_with(['p', 'x']));
    let largest =
        numbers.filter_map(|(_, digits, _)| digits.parse::<u32>().ok()).max().filter(|&most| most >= 100)?;
    Some(if largest >= 50_000 { f64::from(largest) / 1e3 } else { largest.into() })
}
