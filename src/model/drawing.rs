//! Makes a title's renditions from the scenario's settings and from what a file has stated.

use std::sync::Arc;

use smallvec::SmallVec;

use super::catalog_settings::BlockLength;
use super::title::{ListedBlocks, bytes_in};
use super::{
    CatalogSettings, Distribution, Invalid, Quantity, Random, Rate, Size, StatedRung, StatedTitle, Time,
    Title,
};

pub const MOST_RUNGS: usize = 64;
const MOST_BLOCKS_A_TITLE: f64 = 1e6;
const LARGEST_BLOCK: f64 = 4e9;
const INSTANT: Time = Time::from_nanos(1);

/// What titles have in common, before anything is drawn.
pub struct TitleTemplate<'a> {
    settings: &'a CatalogSettings,
    stated: &'a StatedTitle,
    /// From the lowest up. A bitrate that is drawn for each title is `None`.
    rungs: Vec<(Option<Rate>, Option<Arc<ListedBlocks>>)>,
}

/// How a title divides into blocks.
#[derive(Clone, Copy)]
struct Division {
    blocks: u32,
    block_time: Time,
    last_time: Time,
}

impl<'a> TitleTemplate<'a> {
    pub fn new(settings: &'a CatalogSettings, stated: &'a StatedTitle) -> Result<Self, Invalid> {
        let mut ladder = match (&settings.bitrate, &settings.ladder) {
            (Some(_), Some(_)) => {
                return Err(
                    Invalid::new("`bitrate` and `ladder` exclude each other", "remove one").under("ladder")
                );
            }
            _ if !stated.ladder.is_empty() => stated.ladder.clone(),
            (Some(_), None) => Vec::new(),
            (None, Some(ladder)) if ladder.is_empty() => {
                let remedy = "list its bitrates, such as ladder = [\"400 kbit/s\", \"1.5 Mbit/s\"]";
                return Err(Invalid::new("the ladder has no rung", remedy).under("ladder"));
            }
            (None, Some(ladder)) => ladder.iter().copied().map(StatedRung::new).collect(),
            (None, None) => {
                let remedy = "add it, such as bitrate = \"2 Mbit/s\", or give a `ladder` of several";
                return Err(Invalid::new("`bitrate` is missing", remedy));
            }
        };
        ladder.sort_by(|a, b| a.bitrate.bits_per_sec().total_cmp(&b.bitrate.bits_per_sec()));
        check_ladder(&ladder).map_err(|invalid| invalid.under("ladder"))?;

        let starts = starts(&stated.block_times)?;
        let mut rungs = Vec::new();
        for rung in &ladder {
            rungs.push((Some(rung.bitrate), list_blocks(&starts, &rung.block_sizes, rung.average)?));
        }
        if rungs.is_empty() {
            rungs.push((None, list_blocks(&starts, &[], None)?));
        }
        Ok(Self { settings, stated, rungs })
    }

    pub fn rungs(&self) -> usize {
        self.rungs.len()
    }

    /// One title's renditions, from the lowest up.
    pub fn draw(&self, random: &mut Random) -> Result<SmallVec<[Title; 1]>, Invalid> {
        let drawn = self.settings.bitrate.as_ref().map(|bitrate| bitrate.sample(random));
        let top = self.rungs.last().and_then(|&(bitrate, _)| bitrate).or(drawn).unwrap_or(Rate::ZERO);
        check_bitrate(top).map_err(|invalid| invalid.under("bitrate"))?;
        let block =
            self.stated.block.map_or_else(|| self.settings.block.sample(random), BlockLength::Playing);
        let states_times = self.stated.block.is_some() || self.stated.playing_time().is_some();
        if matches!(self.rungs[..], [(_, None)]) && !states_times {
            return Ok(SmallVec::from([self.divide_bytes(top, block, random)?]));
        }
        let division = self.divide_time(top, block, random)?;
        let rendition = |(bitrate, listed): &(Option<Rate>, Option<Arc<ListedBlocks>>)| {
            let Division { blocks, block_time, last_time } = division;
            let bitrate = bitrate.unwrap_or(top);
            let bytes = |time| check_block(bytes_in(time, bitrate)).map(|bytes| bytes as u32);
            let (block_bytes, last_bytes) = (bytes(block_time)?, bytes(last_time)?);
            Ok(Title {
                blocks,
                bitrate,
                block_bytes,
                last_bytes,
                block_time,
                last_time,
                listed: listed.clone(),
            })
        };
        self.rungs.iter().map(rendition).collect()
    }

    /// The title's length or its size, and the key that gave it.
    fn draw_extent(&self, random: &mut Random) -> Result<(BlockLength, &'static str), Invalid> {
        let (extent, key, is_empty) = match (self.stated.length, &self.settings.length, &self.settings.size) {
            (Some(length), ..) => (BlockLength::Playing(length), "length", length == Time::ZERO),
            (None, Some(length), None) => (
                BlockLength::Playing(length.sample(random)),
                "length",
                *length == Distribution::Fixed(Time::ZERO),
            ),
            (None, None, Some(size)) => (
                BlockLength::Bytes(size.sample(random)),
                "size",
                *size == Distribution::Fixed(Size::default()),
            ),
            _ => {
                let remedy = "give exactly one of them, such as length = \"20 min\"";
                return Err(Invalid::new("a catalog needs either `length` or `size`", remedy));
            }
        };
        if is_empty {
            return Err(Invalid::new("titles cannot be empty", "give more than zero").under(key));
        }
        Ok((extent, key))
    }

    /// For a title of one bitrate, whose blocks play as long as their bytes last.
    fn divide_bytes(&self, bitrate: Rate, block: BlockLength, random: &mut Random) -> Result<Title, Invalid> {
        let bytes_of = |extent| match extent {
            BlockLength::Playing(time) => (time.as_secs_f64() * bitrate.bits_per_sec() / 8.0).round(),
            BlockLength::Bytes(size) => size.amount(),
        };
        let block = check_block(bytes_of(block))?;
        let (extent, key) = self.draw_extent(random)?;
        let bytes = bytes_of(extent).max(1.0);
        let blocks = check_count((bytes / block).ceil()).map_err(|invalid| invalid.under(key))?;
        let last = bytes - f64::from(blocks - 1) * block;
        let time_of = |bytes: f64| bitrate.time_for(Size::from_bytes(bytes as u64)).max(INSTANT);
        Ok(Title {
            blocks,
            bitrate,
            block_bytes: block as u32,
            last_bytes: last as u32,
            block_time: time_of(block.min(bytes)),
            last_time: time_of(last),
            listed: None,
        })
    }

    /// For a title whose renditions must agree on the times, or whose times are stated.
    fn divide_time(&self, top: Rate, block: BlockLength, random: &mut Random) -> Result<Division, Invalid> {
        if let (Some(&last_time), Some(length)) = (self.stated.block_times.last(), self.stated.playing_time())
        {
            let blocks = check_count(self.stated.block_times.len() as f64)?;
            let block_time = Time::from_nanos(length.as_nanos().div_ceil(blocks.into()));
            return Ok(Division { blocks, block_time, last_time });
        }
        let time_of = |extent| match extent {
            BlockLength::Playing(time) => time,
            BlockLength::Bytes(size) => top.time_for(size),
        };
        let block_time = time_of(block);
        block_time.at_least(INSTANT, "block")?;
        let (extent, key) = self.draw_extent(random)?;
        let length = time_of(extent).max(INSTANT);
        // Times that come from sizes are rounded, which must not leave a block of a few nanoseconds.
        let blocks = (length.amount() / block_time.amount() - 1e-6).ceil().max(1.0);
        let blocks = check_count(blocks).map_err(|invalid| invalid.under(key))?;
        Ok(Division {
            blocks,
            block_time: block_time.min(length),
            last_time: length - block_time * (blocks - 1),
        })
    }
}

fn starts(block_times: &[Time]) -> Result<Arc<[Time]>, Invalid> {
    if block_times.contains(&Time::ZERO) {
        return Err(Invalid::new("a block plays for no time", "give every segment a duration above zero"));
    }
    let mut starts = Vec::from_iter(block_times.first().map(|_| Time::ZERO));
    for (index, &time) in block_times.iter().enumerate() {
        starts.push(starts[index] + time);
    }
    Ok(starts.into())
}

fn list_blocks(
    starts: &Arc<[Time]>,
    sizes: &[Size],
    average: Option<Rate>,
) -> Result<Option<Arc<ListedBlocks>>, Invalid> {
    if starts.is_empty() && sizes.is_empty() && average.is_none() {
        return Ok(None);
    }
    for size in sizes.iter().filter(|size| size.bytes() > 0) {
        check_block(size.amount())?;
    }
    let sizes = sizes.iter().map(|size| size.bytes() as u32).collect();
    Ok(Some(Arc::new(ListedBlocks { starts: Arc::clone(starts), sizes, average })))
}

/// Of a ladder in ascending order.
fn check_ladder(ladder: &[StatedRung]) -> Result<(), Invalid> {
    if ladder.len() > MOST_RUNGS {
        let remedy = format!("keep it to {MOST_RUNGS}");
        return Err(Invalid::new(format!("the ladder has {} rungs", ladder.len()), remedy));
    }
    if let Some(pair) = ladder.windows(2).find(|pair| pair[0].bitrate == pair[1].bitrate) {
        let message = format!("the ladder has {} twice", pair[0].bitrate.rounded());
        return Err(Invalid::new(message, "give each rendition a bitrate of its own"));
    }
    ladder.iter().try_for_each(|rung| check_bitrate(rung.bitrate))
}

fn check_bitrate(bitrate: Rate) -> Result<(), Invalid> {
    if (1.0..=1e12).contains(&bitrate.bits_per_sec()) {
        return Ok(());
    }
    let remedy = "keep it from 1 bit/s to 1 Tbit/s; `min` and `max` bound a distribution";
    Err(Invalid::new(format!("a title cannot play at {}", bitrate.rounded()), remedy))
}

fn check_block(bytes: f64) -> Result<f64, Invalid> {
    if (1.0..=LARGEST_BLOCK).contains(&bytes) {
        return Ok(bytes);
    }
    Err(Invalid::new(format!("a block cannot be {bytes} bytes"), "keep a block from 1 B to 4 GB")
        .under("block"))
}

fn check_count(blocks: f64) -> Result<u32, Invalid> {
    if blocks <= MOST_BLOCKS_A_TITLE {
        return Ok(blocks as u32);
    }
    let remedy = format!("a title has at most {MOST_BLOCKS_A_TITLE} blocks: shorten it, or enlarge `block`");
    Err(Invalid::new(format!("a title would have {blocks} blocks"), remedy))
}
