//! Which column of a bandwidth log holds the rate, and in what unit, as far as its header says.

use super::columns::fold;
use super::facts::quote;
use super::header::HeaderRow;
use super::table::Table;
use super::unit::{RateUnit, split_heading};
use crate::model::{InputError, Size};

/// A heading with one of these in it may be a link's rate.
const RATE_WORDS: [&str; 8] =
    ["rate", "bandwidth", "throughput", "goodput", "download", "upload", "downlink", "uplink"];
const PLACE_WORDS: [&str; 4] = ["latitude", "lat", "longitude", "lon"];

/// Asks which column is meant if the header leaves several that could be. It warns if one is the likeliest.
pub fn check_choice(table: &mut Table) -> Result<(), InputError> {
    let Some(header) = HeaderRow::of(table) else { return Ok(()) };
    let headings: Vec<&str> = header.cells.iter().collect();
    let named =
        |name: &str| headings.iter().position(|it| fold(it) == name || fold(split_heading(it).0) == name);
    let is_rate = |heading: &str| {
        RateUnit::in_heading(heading).is_some() || RATE_WORDS.iter().any(|word| fold(heading).contains(word))
    };
    let mut candidates: Vec<usize> = (0..headings.len()).filter(|&at| is_rate(headings[at])).collect();
    let Some(&first) = candidates.first().or(named("speed").as_ref()) else { return Ok(()) };
    let remedy = format!("name it, as in `columns.rate = {:?}`", headings[first]);
    if let Some(plain) = ["rate", "bandwidth", "throughput"].into_iter().find_map(named) {
        candidates.retain(|&other| other != plain);
        if !candidates.is_empty() {
            let (taken, others) = (quote(headings[plain]), header.either(&candidates));
            table
                .facts
                .warnings
                .push(format!("the rate is {taken}, and not {others}; `columns` sets another"));
        }
        return Ok(());
    }
    // In the log of a drive, the speed is the vehicle's.
    let speed = named("speed").filter(|speed| !candidates.contains(speed));
    let message = match (speed, &candidates[..]) {
        (Some(speed), []) if header.find(&PLACE_WORDS).is_some() => {
            format!("beside coordinates, {} may be a vehicle's speed and not a rate", quote(headings[speed]))
        }
        (None, [1]) | (_, []) => return Ok(()),
        _ => {
            candidates.extend(speed);
            format!("which column is the link's rate: {}?", header.either(&candidates))
        }
    };
    Err(header.error(table, message, remedy))
}

/// The unit that the rate's heading gives. One that is no rate must not pass for no unit at all.
pub fn unit_of(heading: &str, table: &mut Table) -> Result<Option<RateUnit>, InputError> {
    if let Some(unit) = RateUnit::in_heading(heading) {
        table
            .facts
            .assumed
            .push(format!("rates are in {unit}, from {}; `unit` sets another unit", quote(heading)));
        if !heading.contains(char::is_lowercase) && ["BPS", "B/S"].iter().any(|it| heading.contains(it)) {
            let doubt = format!("in capitals, {} may be bits or bytes", quote(heading));
            table.facts.warnings.push(format!("{doubt}; it is read as {unit}, and `unit` sets another unit"));
        }
        return Ok(Some(unit));
    }
    let (name, last) = split_heading(heading);
    let is_size = |word: &str| {
        ["bytes", "bits", "packets"].contains(&&*fold(word)) || Size::parse(&format!("1 {word}")).is_ok()
    };
    let unit = if last.is_empty() { name } else { last };
    if last.contains('/') || is_size(unit) || ["mph", "kph", "kmh"].contains(&&*fold(unit)) {
        let message = format!("{} does not give a rate in bits or bytes a second", quote(heading));
        return Err(table
            .facts
            .error(message, "set `unit`, such as \"kbit/s\" or \"B/s\", or check `columns`"));
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use crate::formats::testing::{assert_noted, assert_refused, bandwidth};

    fn mean(heading: &str) -> f64 {
        bandwidth(format!("time,{heading}\n0,2\n10,2\n"), "").unwrap().facts.mean_bps.unwrap()
    }

    #[test]
    fn a_capital_b_in_a_heading_is_bytes() {
        for heading in [
            "rate (MBps)",
            "rate_MBps",
            "rate （MBps）",
            "MB/s",
            "Throughput [MByte/s]",
            "rate (megabytes per second)",
        ] {
            assert_eq!(mean(heading), 16e6, "{heading}");
        }
        for heading in
            ["rate (Mbps)", "mbps", "RATE (MBPS)", "Mb/s", "throughputMbps", "rate_mbit_s", "Mbits/sec"]
        {
            assert_eq!(mean(heading), 2e6, "{heading}");
        }
        let others = ["KBps", "rate (KiB/s)", "bytes_per_sec", "bits_per_second", "rate (kb/s)", "rate_Bps"];
        assert_eq!(others.map(mean), [16e3, 16_384.0, 16.0, 2.0, 2e3, 16.0]);
    }

    #[test]
    fn a_unit_in_capitals_is_warned_of() {
        assert_noted(&bandwidth("TIME,RATE (MBPS)\n0,2\n", "").unwrap().facts.warnings, "bits or bytes");
    }

    #[test]
    fn a_unit_that_is_no_rate_is_not_taken_for_mbit() {
        for heading in ["speed (km/h)", "speed (mph)", "rate (packets/s)", "bytes", "received_kB"] {
            assert_refused(bandwidth(format!("time,{heading}\n0,2\n"), ""), None, "set `unit`");
        }
    }

    #[test]
    fn the_log_of_a_drive_asks_which_column_is_the_rate() {
        for [first, second] in
            [["2026-04-03 20:00:00", "2026-04-03 20:00:01"], ["2026.04.03_20.00.00", "2026.04.03_20.00.01"]]
        {
            let log =
                format!("Timestamp,Speed,DL_bitrate,UL_bitrate\n{first},50,8000,100\n{second},50,8000,100\n");
            assert_refused(bandwidth(&log, ""), Some(1), "`DL_bitrate` or `UL_bitrate` or `Speed`");
            let facts = bandwidth(&log, "columns.rate = 'DL_bitrate'\nunit = 'kbit/s'").unwrap().facts;
            assert_eq!((facts.mean_bps, facts.span_s), (Some(8e6), Some(1.0)));
        }
        assert_refused(bandwidth("time,download,upload\n0,8,1\n", ""), Some(1), "which column");
        assert_refused(bandwidth("time,rsrp,goodput\n0,8,1\n", ""), Some(1), "`goodput`");
        assert_refused(bandwidth("time,lat,lon,speed\n0,59,10,50\n", ""), Some(1), "vehicle");
    }

    #[test]
    fn a_plain_name_wins_with_a_warning() {
        let facts = bandwidth("time,speed,throughput,bitrate\n0,50,8,1\n", "").unwrap().facts;
        assert_eq!(facts.mean_bps, Some(8e6));
        assert_noted(&facts.warnings, "not `bitrate`");
        assert_eq!(mean("speed"), 2e6);
    }
}
