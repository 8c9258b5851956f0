//! Mahimahi's traces: a line for each chance to deliver a packet, with its time in milliseconds.

use super::facts::{Facts, quote};
use super::table::Table;
use crate::model::{InputError, Rate, Time};

const PACKET_BITS: f64 = 1_500.0 * 8.0;
/// Packets are counted in steps of about this many milliseconds, since each step is an event of the run.
const STEP_MS: u64 = 100;
const LONGEST_MS: u64 = 7 * 86_400_000;

/// Whether the table has a single column, which no other log of rates has.
pub fn is_mahimahi(table: &Table) -> bool {
    table.head().iter().all(|(comment, cells)| *comment || cells.filled() == 1)
}

/// Equal steps that together last until the last packet, when the trace begins again.
pub fn read_mahimahi(mut table: Table) -> Result<(Vec<(Time, Rate)>, Facts), InputError> {
    let remedy =
        "give a time and a rate in each row; only Mahimahi's traces have one column, of rising milliseconds";
    let mut packets: Vec<u64> = Vec::new();
    while table.advance()? {
        let text = table.cells().get(0);
        let millis = text.parse().ok().filter(|_| table.cells().filled() == 1);
        match millis {
            Some(millis @ ..=LONGEST_MS) if packets.last() <= Some(&millis) => packets.push(millis),
            _ => return Err(table.error(format!("{} is not a packet's time", quote(text)), remedy)),
        }
    }
    let mut facts = table.finish()?;
    let Some(&period @ 1..) = packets.last() else {
        return Err(facts.error("the trace has no length", "end it with a packet after time 0"));
    };
    let count = (period / STEP_MS).max(1);
    let mut delivered = vec![0_u32; count as usize];
    for millis in &packets {
        // A packet at the end of a step belongs to it, as the last one does to the last step.
        delivered[((millis * count).saturating_sub(1) / period) as usize] += 1;
    }
    let seconds = period as f64 / 1e3;
    let step = seconds / count as f64;
    let steps = (0..).zip(delivered).map(|(at, packets): (u32, u32)| {
        let rate = Rate::from_bits_per_sec(f64::from(packets) * PACKET_BITS / step);
        (Time::from_secs_f64(f64::from(at) * step), rate)
    });
    facts
        .assumed
        .push("one column is Mahimahi's trace: a packet of 1,500 B at each of these milliseconds".to_owned());
    facts.rows = Some(packets.len());
    facts.set_mean_rate(Rate::from_bits_per_sec(packets.len() as f64 * PACKET_BITS / seconds), seconds);
    Ok((steps.collect(), facts))
}

#[cfg(test)]
mod tests {
    use crate::formats::testing::{assert_refused, bandwidth};

    #[test]
    fn a_packet_each_millisecond_is_12_mbit_a_second() {
        assert_eq!(bandwidth("1\n", "").unwrap().facts.mean_bps, Some(12e6));
        let five_in_7_ms = bandwidth("0\n0\n1\n3\n7\n", "").unwrap().facts.mean_bps.unwrap();
        assert!((five_in_7_ms - 5.0 * 12_000.0 / 0.007).abs() < 1.0);
    }

    #[test]
    fn a_pause_in_the_packets_is_a_rate_of_zero() {
        let trace: String = (1..=100).chain((202..=300).step_by(2)).map(|ms| format!("{ms}\n")).collect();
        let steps = bandwidth(trace, "").unwrap().value;
        let rates = Vec::from_iter(steps.iter().map(|(_, rate)| rate.bits_per_sec().round()));
        assert_eq!(rates, [12e6, 0.0, 6e6]);
    }

    #[test]
    fn a_bare_list_of_rates_is_refused() {
        assert_refused(bandwidth("5\n4\n", ""), Some(2), "a time and a rate");
        assert_refused(bandwidth("1.5\n2\n", ""), Some(1), "a time and a rate");
        assert_refused(bandwidth("0\n", ""), None, "no length");
        assert_refused(bandwidth("1\n", "unit = 'kbit/s'"), None, "a time and a rate");
    }
}
