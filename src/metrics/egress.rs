//! What a server sent, in the 5-minute samples that a CDN bills by.

use crate::model::{Rate, Time};

/// The measured time, cut into samples. Each is [`Self::SAMPLE`] long, but for the last.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Egress {
    samples: Vec<EgressSample>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct EgressSample {
    length: Time,
    bytes: u64,
}

impl EgressSample {
    fn bits_per_sec(&self) -> f64 {
        8.0 * self.bytes as f64 / self.length.as_secs_f64()
    }
}

impl Egress {
    pub const SAMPLE: Time = Time::from_secs(300);

    /// Whether so many seconds are one sample, whose peak is their mean.
    pub fn is_one_sample(seconds: f64) -> bool {
        Self::joins_the_last(Time::from_secs_f64(seconds) - Self::SAMPLE)
    }

    /// A remainder under half a sample joins the sample before, since one burst could make its rate the highest.
    fn joins_the_last(remainder: Time) -> bool {
        remainder * 2 < Self::SAMPLE
    }

    pub fn push(&mut self, length: Time, bytes: u64) {
        match self.samples.last_mut() {
            Some(last) if Self::joins_the_last(length) => {
                last.length += length;
                last.bytes += bytes;
            }
            _ if length == Time::ZERO => {}
            _ => self.samples.push(EgressSample { length, bytes }),
        }
    }

    pub fn bytes(&self) -> u64 {
        self.samples.iter().map(|sample| sample.bytes).sum()
    }

    /// The rate of the busiest sample, in bits a second.
    pub fn peak(&self) -> Option<f64> {
        self.samples.iter().map(EgressSample::bits_per_sec).max_by(f64::total_cmp)
    }

    /// The highest rate that is left once the busiest `seconds` are dropped, if every sample happens
    /// `repeats` times. It is zero if nothing is left.
    pub fn peak_without_busiest(&self, seconds: f64, repeats: f64) -> Rate {
        let mut samples = self.samples.clone();
        samples.sort_by(|a, b| b.bits_per_sec().total_cmp(&a.bits_per_sec()));
        let mut dropped = Time::ZERO;
        for sample in samples {
            dropped += sample.length;
            // The margin keeps a rounding error from deciding about a sample that just fits.
            if dropped.as_secs_f64() * repeats > seconds * (1.0 + 1e-9) {
                return Rate::from_bits_per_sec(sample.bits_per_sec());
            }
        }
        Rate::ZERO
    }
}

#[test]
fn a_burst_in_the_last_seconds_is_no_peak() {
    let mut egress = Egress::default();
    egress.push(Egress::SAMPLE, 300_000);
    egress.push(Time::from_secs(20), 340_000);
    assert_eq!((egress.bytes(), egress.peak()), (640_000, Some(16_000.0)));
    egress.push(Time::from_secs(150), 450_000);
    assert_eq!(egress.peak(), Some(24_000.0));
}
