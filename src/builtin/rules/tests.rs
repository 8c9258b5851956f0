//! The rules alone, with no view and no network.

use std::path::Path;

use crate::fetch::BySource;
use crate::formats::real_data;
use crate::model::{Catalog, StatedRung, StatedTitle};
use crate::plugin::{
    Address, BitrateRule, BlockDownload, DownloadVerdict, NodeId, Offer, Plugins, Rate, RuleContext,
    RungChoice, Size, Time, TitleId,
};

fn kbit(rate: f64) -> Rate {
    Rate::from_bits_per_sec(rate * 1e3)
}

/// A rule that is told of downloads by hand. Its blocks play for 4 s, and times are in seconds.
struct LoneRule {
    rule: Box<dyn BitrateRule>,
    catalog: Catalog,
    index: u32,
    last_rung: Option<usize>,
    received: BySource<u64>,
    surveyed: Vec<Vec<Offer>>,
}

impl LoneRule {
    fn new(name: &str, settings: &str, ladder: Vec<StatedRung>) -> Self {
        let mut tables = format!("{name} = {{ {settings} }}").parse().unwrap();
        let factory = Plugins::default().rules.resolve(name, &mut tables).unwrap();
        let settings = toml::from_str("length = '192 s'\nblock = '4 s'").unwrap();
        let catalog =
            Catalog::draw(&settings, &[StatedTitle { ladder, ..Default::default() }], 1, 1).unwrap();
        Self {
            rule: factory.rule(),
            catalog,
            index: 0,
            last_rung: None,
            received: BySource::default(),
            surveyed: Vec::new(),
        }
    }

    fn usual(name: &str, settings: &str) -> Self {
        let ladder = [400.0, 800.0, 1_500.0, 2_500.0, 4_000.0].map(|rate| StatedRung::new(kbit(rate)));
        Self::new(name, settings, ladder.to_vec())
    }

    fn ask<R>(
        &mut self,
        buffered: f64,
        question: impl FnOnce(&mut dyn BitrateRule, &RuleContext<'_>) -> R,
    ) -> R {
        let cx = RuleContext {
            now: Time::ZERO,
            catalog: &self.catalog,
            title: TitleId(0),
            rungs: self.catalog.rungs(TitleId(0)),
            index: self.index,
            last_rung: self.last_rung,
            buffered: Time::from_secs_f64(buffered),
            buffer_cap: Time::from_secs(30),
            has_started: self.index > 0,
            received: self.received,
            holders: &|_| None,
            surveyed: &self.surveyed,
        };
        question(&mut *self.rule, &cx)
    }

    fn choose(&mut self, buffered: f64) -> RungChoice {
        let choice = self.ask(buffered, |rule, cx| rule.choose(cx));
        self.last_rung = Some(choice.rung);
        choice
    }

    /// Of the block that was last chosen, with a wait of 60 ms for its first byte.
    fn download(&self, share: f64, elapsed: f64) -> BlockDownload {
        let rung = self.last_rung.unwrap();
        let size = self.catalog.block_size(self.catalog.rendition(TitleId(0), rung).block(self.index));
        BlockDownload {
            rung,
            plays: Time::from_secs(4),
            size,
            received: Size::from_bytes((size.bytes() as f64 * share) as u64),
            elapsed: Time::from_secs_f64(elapsed),
            first_byte: Some(Time::from_millis(60)),
            round_trip: Time::from_millis(60),
        }
    }

    fn finish(&mut self, elapsed: f64) {
        self.rule.on_download(&self.download(1.0, elapsed));
        self.index += 1;
    }

    fn check(&mut self, share: f64, elapsed: f64, buffered: f64) -> DownloadVerdict {
        let download = self.download(share, elapsed);
        self.ask(buffered, |rule, cx| rule.check(&download, cx))
    }

    /// Its first block has come at 10 Mbit/s.
    fn after_a_fast_block(name: &str, settings: &str) -> Self {
        let mut lone = Self::usual(name, settings);
        assert_eq!(lone.choose(0.0).rung, 0);
        lone.finish(0.06 + 0.16);
        lone
    }
}

#[test]
fn the_guard_keeps_a_block_to_what_loads_before_the_buffer_is_empty() {
    // 0.9 × (1.06 s − 0.06 s) × 10 Mbit/s are 9 Mbit, and a block of 2.5 Mbit/s has 10.
    assert_eq!(LoneRule::after_a_fast_block("throughput", "guard = true").choose(1.06).rung, 2);
    assert_eq!(LoneRule::after_a_fast_block("throughput", "").choose(1.06).rung, 4);
}

#[test]
fn bola_changes_rung_where_two_scores_cross() {
    // With V = 26 / (ln 10 + 5), the two lowest rungs score alike at V (5 − ln 2) = 15.33 s.
    let rungs = [15.3, 15.4].map(|buffered| LoneRule::after_a_fast_block("bola", "").choose(buffered).rung);
    assert_eq!(rungs, [0, 1]);
}

#[test]
fn sabre_gives_up_a_download_only_while_a_lower_block_is_less_than_its_rest() {
    let mut lone = LoneRule::after_a_fast_block("throughput", "abandon = true");
    assert_eq!(lone.choose(20.0).rung, 4);
    // At 1 Mbit/s the rung of 800 kbit/s would do, and its block is a fifth of this one.
    assert_eq!(lone.check(0.125, 2.06, 18.0), DownloadVerdict::Abandon);
    assert_ne!(lone.check(0.875, 14.06, 6.0), DownloadVerdict::Abandon);
}

#[test]
fn hls_js_aborts_for_a_rung_that_is_over_twice_as_quick_and_otherwise_only_switches() {
    for (share, elapsed, buffered, verdict) in
        [(0.125, 2.06, 8.0, DownloadVerdict::Abandon), (0.625, 10.06, 5.0, DownloadVerdict::Finish)]
    {
        let mut lone = LoneRule::after_a_fast_block("hls-js", "");
        assert_eq!(lone.choose(20.0).rung, 4);
        // At 1 Mbit/s 14 s or 6 s are left, and a block of 800 kbit/s takes 3.26 s.
        assert!(matches!(lone.check(share, elapsed, 15.0), DownloadVerdict::CheckAfter(_)));
        assert_eq!(lone.check(share, elapsed, buffered), verdict);
        assert_eq!(lone.choose(20.0).rung, 1);
    }
}

#[test]
fn swarm_aware_blames_its_link_for_a_slow_server_but_not_for_a_slow_peer() {
    for (from_server, rung) in [(0, 4), (1, 1)] {
        let mut lone = LoneRule::after_a_fast_block("swarm-aware", "");
        for _ in 0..4 {
            lone.choose(20.0);
            let size = lone.download(1.0, 0.0).size;
            lone.received.servers += from_server * size.bytes();
            lone.finish(0.06 + size.bits() / 1e6);
        }
        assert_eq!(lone.choose(20.0).rung, rung);
    }
}

#[test]
fn swarm_aware_joins_a_lower_rung_only_if_that_is_worth_its_price() {
    // Alone, 4 Mbit/s are worth 4 × (1 − price); among three others, 2.5 are worth 2.5 × (1 − price / 4).
    for (price, rung) in [(0.4, 4), (0.5, 3)] {
        let mut lone = LoneRule::after_a_fast_block("swarm-aware", &format!("price = {price}"));
        let offer = |node| Offer::new(Address::well_known(NodeId(node)), (0..20).collect());
        lone.surveyed = vec![Vec::new(), Vec::new(), Vec::new(), (0..3).map(offer).collect()];
        assert_eq!(lone.choose(4.0).rung, rung);
    }
}

/// Pensieve's environment: a row's rate holds up to its time, and a round trip does not move the trace on.
struct PensieveLink {
    rows: Vec<(f64, f64)>,
    row: usize,
    time: f64,
}

impl PensieveLink {
    fn read(path: &Path) -> Self {
        let text = std::fs::read_to_string(path).unwrap();
        let numbers: Vec<f64> = text.split_whitespace().map(|number| number.parse().unwrap()).collect();
        let rows: Vec<_> = numbers.chunks(2).map(|row| (row[0], 0.95 * row[1] * 1e6)).collect();
        Self { time: rows[0].0, rows, row: 1 }
    }

    /// Goes on until `amount` is used up, at a `pace` that may depend on the rate. Returns the seconds.
    fn spend(&mut self, mut amount: f64, pace: fn(f64) -> f64) -> f64 {
        let mut seconds = 0.0;
        loop {
            let (end, rate) = self.rows[self.row];
            if pace(rate) * (end - self.time) > amount {
                self.time += amount / pace(rate);
                return seconds + amount / pace(rate);
            }
            amount -= pace(rate) * (end - self.time);
            seconds += end - self.time;
            (self.row, self.time) =
                if self.row + 1 < self.rows.len() { (self.row + 1, end) } else { (1, 0.0) };
        }
    }
}

fn pensieve_ladder() -> Vec<StatedRung> {
    let rung = |(rung, rate)| {
        let sizes =
            std::fs::read_to_string(real_data::path(&format!("video/envivio/video_size_{rung}"))).unwrap();
        let block_sizes =
            sizes.split_whitespace().map(|bytes| Size::from_bytes(bytes.parse().unwrap())).collect();
        StatedRung { block_sizes, ..StatedRung::new(kbit(rate)) }
    };
    [300.0, 750.0, 1_200.0, 1_850.0, 2_850.0, 4_300.0].into_iter().enumerate().map(rung).collect()
}

#[test]
#[ignore = "needs the data folder"]
fn bba_and_mpc_choose_as_pensieve_s_do() {
    let table = std::fs::read_to_string(real_data::path("../abr/pensieve-norway.csv")).unwrap();
    for (name, theirs) in [("bba", "bba"), ("mpc", "robust_mpc")] {
        let (mut chunks, mut same) = (0, 0);
        for row in table.lines().map(|line| Vec::from_iter(line.split(','))).filter(|row| row[0] == theirs) {
            let mut link = PensieveLink::read(&real_data::path(&format!("bandwidth/norway/{}", row[1])));
            let mut lone = LoneRule::new(name, "", pensieve_ladder());
            let mut buffer = 0.0_f64;
            for expected in row[8].bytes().map(|digit| usize::from(digit - b'0')) {
                chunks += 1;
                same += usize::from(lone.choose(buffer).rung == expected);
                let took = link.spend(lone.download(1.0, 0.0).size.bits(), |rate| rate) + 0.08;
                lone.finish(took);
                buffer = (buffer - took).max(0.0) + 4.0;
                if buffer > 60.0 {
                    buffer -= link.spend(((buffer - 60.0) / 0.5).ceil() * 0.5, |_| 1.0);
                }
            }
        }
        println!("{name}: {same} of {chunks} chunks");
        assert!(chunks == 142 * 48 && same * 100 >= chunks * 99, "{name}: {same} of {chunks}");
    }
}
