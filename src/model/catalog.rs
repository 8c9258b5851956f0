//! The titles of a run, each with its ladder of renditions.

use super::drawing::TitleTemplate;
use super::{
    BlockId, CatalogSettings, Invalid, LiveSchedule, Purpose, Random, Rate, Size, StatedTitle, Time, Title,
    TitleId,
};

pub const MOST_TITLES: usize = 20_000_000;

/// Every title of a run.
///
/// Each rendition has a [`TitleId`] of its own, so caches and discoveries need not know of ladders.
/// A title's id is that of its lowest rung, and the higher rungs are numbered after all titles.
#[derive(Clone, Debug)]
pub struct Catalog {
    titles: Vec<Title>,
    /// How many of them are lowest rungs.
    count: usize,
    /// The title of each higher rung.
    owners: Vec<TitleId>,
    /// The id at which each title's higher rungs begin, and last their end. Without ladders there is only the end.
    second_rungs: Vec<u32>,
    /// The blocks of all earlier renditions, by rendition; and last, of all.
    blocks_before: Vec<u64>,
    schedule: Option<LiveSchedule>,
    /// For how long each title that is a channel of its own has been on. Titles take these in turn.
    on_air: Vec<Option<Time>>,
}

impl Catalog {
    /// Draws `count` titles from the settings alone.
    #[cfg(test)]
    pub(crate) fn new(settings: &CatalogSettings, count: usize, seed: u64) -> Result<Self, Invalid> {
        Self::draw(settings, &[], count, seed)
    }

    /// Draws `count` titles, which take what is `stated` in turn.
    pub(crate) fn draw(
        settings: &CatalogSettings,
        stated: &[StatedTitle],
        count: usize,
        seed: u64,
    ) -> Result<Self, Invalid> {
        if count > MOST_TITLES {
            let remedy = format!("use at most {MOST_TITLES}");
            return Err(Invalid::new(format!("{count} titles are too many"), remedy).under("titles"));
        }
        let nothing = [StatedTitle::default()];
        let templates = if stated.is_empty() { &nothing } else { stated };
        let templates: Vec<_> =
            templates.iter().map(|stated| TitleTemplate::new(settings, stated)).collect::<Result<_, _>>()?;
        let in_turn = || templates.iter().cycle().take(count);
        let renditions: usize = in_turn().map(TitleTemplate::rungs).sum();
        if renditions > MOST_TITLES {
            let remedy = format!("keep titles × rungs to {MOST_TITLES}");
            return Err(Invalid::new(format!("{renditions} renditions are too many"), remedy).under("titles"));
        }

        let mut titles = Vec::with_capacity(renditions);
        let mut higher = Vec::with_capacity(renditions - count);
        let mut owners = Vec::with_capacity(renditions - count);
        let mut second_rungs = vec![count as u32];
        for (template, title) in in_turn().zip(0..) {
            let mut ladder =
                template.draw(&mut Random::new(seed, title.into(), Purpose::Catalog))?.into_iter();
            titles.extend(ladder.next());
            higher.extend(ladder);
            owners.resize(higher.len(), TitleId(title));
            if renditions > count {
                second_rungs.push((count + higher.len()) as u32);
            }
        }
        titles.append(&mut higher);

        let mut blocks = 0;
        let mut blocks_before = vec![blocks];
        for title in &titles {
            blocks += u64::from(title.blocks);
            blocks_before.push(blocks);
        }
        let mut on_air: Vec<_> = stated.iter().map(|title| title.on_air).collect();
        if on_air.iter().all(Option::is_none) {
            on_air.clear();
        }
        let schedule = if on_air.is_empty() { settings.schedule(stated.first())? } else { None };
        Ok(Self { titles, count, owners, second_rungs, blocks_before, schedule, on_air })
    }

    /// How many blocks all renditions have together.
    pub fn blocks(&self) -> u64 {
        self.blocks_before[self.titles.len()]
    }

    /// All renditions together.
    pub fn size(&self) -> Size {
        Size::from_bytes(self.titles.iter().fold(0, |sum, title| title.size().bytes().saturating_add(sum)))
    }

    /// A block's position in the whole catalog.
    pub fn number(&self, block: BlockId) -> u64 {
        self.blocks_before[block.title.index()] + u64::from(block.index)
    }

    pub(crate) fn schedule(&self) -> Option<LiveSchedule> {
        self.schedule
    }

    /// Whether any title is produced during the run.
    pub(crate) fn has_live_titles(&self) -> bool {
        self.schedule.is_some() || !self.on_air.is_empty()
    }

    /// If a title is being produced `now`, for how long it has been.
    pub(crate) fn live_edge(&self, title: TitleId, now: Time) -> Option<Time> {
        if !self.on_air.is_empty() {
            return Some(self.on_air[self.title_of(title).index() % self.on_air.len()]? + now);
        }
        let LiveSchedule { length, past } = self.schedule?;
        let began = length * self.title_of(title).0;
        (past + now < began + length).then(|| past + now - began)
    }

    /// Whether a title is part of a live channel, and is still being produced.
    pub fn is_live(&self, title: TitleId, now: Time) -> bool {
        self.live_edge(title, now).is_some()
    }

    pub(crate) fn lowest_bitrate(&self) -> Rate {
        self.titles.iter().map(|title| title.bitrate).fold(Rate::UNLIMITED, Rate::min)
    }

    /// Every rendition, in the order of their ids.
    pub fn titles(&self) -> &[Title] {
        &self.titles
    }

    /// How long a title plays, on average.
    pub(crate) fn mean_length(&self) -> Time {
        let seconds = self.titles[..self.count].iter().map(|title| title.length().as_secs_f64());
        Time::from_secs_f64(seconds.sum::<f64>() / self.count as f64)
    }

    /// Whether any title has several renditions.
    pub fn has_ladders(&self) -> bool {
        !self.owners.is_empty()
    }

    /// For each rung that any title has, the mean of their bitrates there, in bit/s.
    pub(crate) fn mean_ladder(&self) -> Vec<f64> {
        let mut sums: Vec<(f64, f64)> = Vec::new();
        for (title, id) in self.titles.iter().zip(0..) {
            let rung = self.rung_of(TitleId(id));
            sums.resize(sums.len().max(rung + 1), (0.0, 0.0));
            sums[rung] = (sums[rung].0 + title.bitrate.bits_per_sec(), sums[rung].1 + 1.0);
        }
        sums.into_iter().map(|(sum, titles)| (sum / titles).round()).collect()
    }

    /// The title that a rendition belongs to, which is also the id of its lowest rung.
    pub fn title_of(&self, rendition: TitleId) -> TitleId {
        rendition.index().checked_sub(self.count).map_or(rendition, |upper| self.owners[upper])
    }

    /// A rendition's place in its ladder, from 0 for the lowest bitrate.
    pub fn rung_of(&self, rendition: TitleId) -> usize {
        let title = self.title_of(rendition);
        if title == rendition { 0 } else { 1 + (rendition.0 - self.second_rungs[title.index()]) as usize }
    }

    /// How many renditions a title has.
    pub fn rungs(&self, title: TitleId) -> usize {
        let title = self.title_of(title).index();
        self.second_rungs.get(title + 1).map_or(1, |next| 1 + (next - self.second_rungs[title]) as usize)
    }

    /// A title's rendition at one rung.
    ///
    /// # Panics
    /// If there is no such rung.
    pub fn rendition(&self, title: TitleId, rung: usize) -> TitleId {
        let title = self.title_of(title);
        assert!(rung < self.rungs(title), "it named rung {rung} of title {}, which does not exist", title.0);
        if rung == 0 { title } else { TitleId(self.second_rungs[title.index()] + rung as u32 - 1) }
    }

    /// A title's renditions, from the lowest bitrate up.
    pub fn renditions(&self, title: TitleId) -> impl ExactSizeIterator<Item = TitleId> + Clone {
        (0..self.rungs(title)).map(move |rung| self.rendition(title, rung))
    }

    /// One rendition.
    ///
    /// # Panics
    /// If there is no such title.
    pub fn title(&self, title: TitleId) -> &Title {
        self.titles
            .get(title.index())
            .unwrap_or_else(|| panic!("it named title {}, which does not exist", title.0))
    }

    /// The size of a block.
    ///
    /// # Panics
    /// If there is no such block.
    pub fn block_size(&self, block: BlockId) -> Size {
        self.assert_has(block);
        self.title(block.title).block_size(block.index)
    }

    /// For a block that a part has named.
    pub(crate) fn assert_has(&self, BlockId { title, index }: BlockId) {
        assert!(
            index < self.title(title).blocks,
            "it named block {index} of title {}, which does not exist",
            title.0
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::StatedRung;

    fn draw(settings: &str, stated: &[StatedTitle], count: usize) -> Result<Catalog, Invalid> {
        Catalog::draw(&toml::from_str(settings).unwrap(), stated, count, 1)
    }

    fn kbit(rate: f64) -> Rate {
        Rate::from_bits_per_sec(rate * 1e3)
    }

    /// Each block's bytes and milliseconds.
    fn blocks(title: &Title) -> Vec<(u64, f64)> {
        let block = |index| (title.block_size(index).bytes(), title.block_time(index).as_millis_f64());
        (0..title.blocks).map(block).collect()
    }

    #[test]
    fn a_title_divides_into_equal_blocks_and_a_shorter_last_one() {
        let catalog = draw("length = '20 s'\nbitrate = '2 Mbit/s'\nblock = '6 s'", &[], 1).unwrap();
        let title = &catalog.titles()[0];
        assert_eq!((title.blocks, title.size().bytes()), (4, 5_000_000));
        assert_eq!(blocks(title)[2..], [(1_500_000, 6_000.0), (500_000, 2_000.0)]);
    }

    #[test]
    fn the_rungs_of_a_ladder_play_equally_long_whatever_their_sizes_round_to() {
        let catalog =
            draw("length = '5 s'\nladder = ['8 kbit/s', '35 bit/s']\nblock = '3 s'", &[], 1).unwrap();
        assert_eq!(blocks(&catalog.titles()[0]), [(13, 3_000.0), (9, 2_000.0)]);
        assert_eq!(blocks(&catalog.titles()[1]), [(3_000, 3_000.0), (2_000, 2_000.0)]);
    }

    #[test]
    fn sizes_in_the_settings_are_those_of_the_top_rung() {
        let catalog =
            draw("size = '3 kB'\nladder = ['4 kbit/s', '8 kbit/s']\nblock = '2 kB'", &[], 1).unwrap();
        assert_eq!(blocks(&catalog.titles()[0]), [(1_000, 2_000.0), (500, 1_000.0)]);
    }

    #[test]
    fn stated_times_and_sizes_hold_and_the_average_fills_the_gaps() {
        let rung = StatedRung {
            average: Some(kbit(8.0)),
            block_sizes: [7, 0].map(Size::from_bytes).to_vec(),
            ..StatedRung::new(kbit(16.0))
        };
        let block_times = [1, 4, 2].map(Time::from_secs).to_vec();
        let catalog = draw("", &[StatedTitle { ladder: vec![rung], block_times, ..Default::default() }], 2);
        let title = catalog.unwrap().titles()[1].clone();
        assert_eq!(blocks(&title), [(7, 1_000.0), (4_000, 4_000.0), (2_000, 2_000.0)]);
        assert_eq!(
            (title.bitrate, title.size().bytes(), title.length()),
            (kbit(16.0), 6_007, Time::from_secs(7))
        );
        let positions = [0, 1, 4, 5, 7].map(|second| title.block_at(Time::from_secs(second)));
        assert_eq!(positions, [0, 1, 1, 2, 3]);
    }

    #[test]
    fn every_rendition_knows_its_title_and_its_rung() {
        let stated = [&[3.0, 1.0, 2.0][..], &[5.0], &[6.0, 7.0]].map(|ladder| StatedTitle {
            ladder: ladder.iter().map(|&rate| StatedRung::new(kbit(rate))).collect(),
            ..Default::default()
        });
        let catalog = draw("length = '1 min'", &stated, 3).unwrap();
        let mut bitrates = Vec::new();
        for title in (0..3).map(TitleId) {
            for (rung, rendition) in catalog.renditions(title).enumerate() {
                assert_eq!((catalog.title_of(rendition), catalog.rung_of(rendition)), (title, rung));
                bitrates.push((title.0, catalog.title(rendition).bitrate.bits_per_sec() / 1e3));
            }
        }
        assert_eq!(bitrates, [(0, 1.0), (0, 2.0), (0, 3.0), (1, 5.0), (2, 6.0), (2, 7.0)]);
    }

    #[test]
    fn a_ladder_that_cannot_be_played_is_refused() {
        for (keys, complaint) in [
            ("ladder = []", "no rung"),
            ("ladder = ['1 Mbit/s', '2 Mbit/s', '1000 kbit/s']", "1 Mbit/s twice"),
            ("ladder = ['0', '2 Mbit/s']", "cannot play at"),
            ("ladder = ['1 Mbit/s', 'unlimited']", "cannot play at"),
            ("ladder = ['1 Mbit/s']\nbitrate = '1 Mbit/s'", "exclude each other"),
            ("", "`bitrate` is missing"),
        ] {
            let refusal = draw(&format!("length = '1 min'\n{keys}"), &[], 1).unwrap_err().to_string();
            assert!(refusal.contains(complaint), "{keys}: {refusal}");
        }
    }
}
