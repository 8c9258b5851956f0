//! A damaged scenario, option or quantity is refused, or reads back as it was understood.

use std::fmt::Debug;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Draft, Scenario};
use crate::formats::mutation::fuzz;
use crate::model::{Capacity, Frequency, InputError, Rate, Size, Time, TimeOrNever, read_settings};

const SCENARIOS: [&str; 3] = [
    "duration = '1 h'\nwarmup = { caches_full = 0.9 }\norigin.rtt = '0.1 s'\n\
     [catalog]\ntitles = 3\nsize = { lognormal = { mean = '6 MB', sigma = 1 }, max = '1 GB' }\nbitrate = '2 Mbps'\n\
     [demand]\nrate = '3/min'\npopularity = { zipf = 0.8, drift = { every = '20 views', range = 2 } }\n\
     [peers.home]\ncount = 4\ncache = '20 blocks'\n\
     [[events]]\nat = '1 min'\naction = 'set'\nidle = '5 s'\ncount = 2\nfor = '9 s'\n",
    "seed = 7\ncatalog = { live.past = '2 h', length = '30 min', bitrate = '1 Mbit/s', block = '1 min' }\n\
     demand.idle = '0 s'\ndiscovery.kind = 'flooding'\noverlay.degree = 2\n\
     network.latency.hops = { places = 5, exponent = 2, most_links = 3, link = '5 ms' }\n\
     peers.a = { count = 5, churn.arrivals = { rate = '1/h', leave = 0.5, initial = 2 } }\n",
    "catalog = { titles = 2, length = '9 s', bitrate = { choice = ['1 kB/s', '2 kB/s'], weights = [1, 2] } }\n\
     demand.life_cycle = { top_views = 9, appear = '0 s', delay.exponential = '1 min' }\n\
     network.rtt.distance = ['1 ms', '9 ms']\ncache = { policy = 'lp-optimal', lp-optimal.every = '5 s' }\n\
     peers.a = { count = 2, churn = { online = '1 h', offline.weibull = { shape = 0.5, scale = '1 h' } } }\n",
];

fn assert_reads_back(scenario: Scenario) {
    let text = scenario.to_toml();
    assert_eq!(Draft::from_toml(&text).and_then(Draft::check).unwrap().to_toml(), text);
}

#[test]
fn scenarios_survive_mutation() {
    fuzz(&SCENARIOS.map(str::as_bytes), &[""], |bytes, _| {
        Draft::from_toml(&String::from_utf8_lossy(bytes))?.check().map(assert_reads_back)
    });
}

#[test]
fn options_survive_mutation() {
    let options = [
        "peers.home.cache=2 GB",
        "peers.\"a.b\".count=3",
        "events.0.share=0.5",
        "events.0=",
        "demand.idle={ uniform = ['1 s', '2 min'] }",
        "demand.slot=10 s",
        "catalog.size.lognormal.median=10 kB",
        "duration=90 min",
    ];
    fuzz(&options.map(str::as_bytes), &SCENARIOS[..1], |bytes, scenario| {
        let option = String::from_utf8_lossy(bytes);
        let (key, value) = option.split_once('=').unwrap_or((&option, ""));
        Draft::from_toml(scenario)?.set(key, value)?.check().map(assert_reads_back)
    });
}

fn quantity<Q: DeserializeOwned + Serialize + PartialEq + Debug>(text: &str) -> Result<(), InputError> {
    let read: Q = read_settings(text.into())
        .map_err(|invalid| InputError::new(invalid.message, invalid.remedy).in_source("a quantity"))?;
    assert_eq!(read_settings(toml::Value::try_from(&read).unwrap()), Ok(read));
    Ok(())
}

#[test]
fn quantities_survive_mutation() {
    let samples = ["1.5 min", "20 µs", "36500 d", "1_000 KiB", "2e3 Mbit/s", "0.3/h", "200 blocks", "never"];
    fuzz(&samples.map(str::as_bytes), &[""], |bytes, _| {
        let kinds = [
            quantity::<Time>,
            quantity::<TimeOrNever>,
            quantity::<Size>,
            quantity::<Rate>,
            quantity::<Frequency>,
            quantity::<Capacity>,
        ];
        kinds.map(|read| read(&String::from_utf8_lossy(bytes))).into_iter().reduce(Result::or).unwrap()
    });
}
