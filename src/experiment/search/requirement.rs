//! A condition that a search must meet, such as `offload >= 0.8`.

use crate::experiment::findings::{Estimate, Verdict};
use crate::experiment::location::SourceLocation;
use crate::experiment::metric::{is_bytes, is_milliseconds, is_share};
use crate::model::{InputError, Rate, Size, Time};

pub struct Requirement {
    pub metric: String,
    /// With one space on each side of its sign.
    pub text: String,
    pub(super) location: SourceLocation,
    passes: Comparator,
    limit: f64,
}

type Comparator = fn(&f64, &f64) -> bool;

const SIGNS: [(&str, Comparator); 4] = [(">=", f64::ge), ("<=", f64::le), (">", f64::gt), ("<", f64::lt)];

impl Requirement {
    /// From `--such-that CONDITION`. The metric's name is checked with the scenario.
    pub fn typed(text: &str) -> Result<Self, InputError> {
        let location = SourceLocation::option(&format!("--such-that '{text}'"));
        let cut = SIGNS.iter().find_map(|&(sign, passes)| Some((text.split_once(sign)?, sign, passes)));
        let Some(((metric, limit), sign, passes)) = cut else {
            let remedy = "write a metric, one of >= <= > <, and a number, all in quotes: 'offload >= 0.8'";
            return Err(location.error(format!("`{text}` is not a condition"), remedy));
        };
        let metric = metric.trim().to_owned();
        let written = limit.trim();
        let Some(limit) = read_limit(&metric, written) else {
            let remedy = "end the condition with a number. Only a share may have %, a metric in ms a time, \
                          one of bytes a size, and one in bps a rate";
            return Err(location.error(format!("`{metric}` cannot be compared with `{written}`"), remedy));
        };
        if is_share(&metric) && limit > 1.0 && !written.ends_with('%') {
            let remedy = format!("write {} or {limit}%", limit / 100.0);
            return Err(location.error(format!("`{metric}` is a share, from 0 to 1"), remedy));
        }
        Ok(Self { text: format!("{metric} {sign} {written}"), metric, location, passes, limit })
    }

    /// It holds if even the unfavourable end of the interval passes, and every seed measured the metric.
    pub(super) fn judge(&self, estimate: &Estimate, seeds: usize) -> Verdict {
        let passes = |end: f64| (self.passes)(&end, &self.limit);
        match estimate.interval().map(|(low, high)| (passes(low), passes(high))) {
            Some((true, true)) if estimate.seeds == seeds => Verdict::Holds,
            Some((false, false)) => Verdict::Fails,
            _ => Verdict::Unclear,
        }
    }
}

fn read_limit(metric: &str, text: &str) -> Option<f64> {
    let with_unit = || match text.strip_suffix('%') {
        Some(percent) if is_share(metric) => percent.trim().parse().ok().map(|it: f64| it / 100.0),
        _ if is_milliseconds(metric) => Time::parse(text).ok().map(Time::as_millis_f64),
        _ if is_bytes(metric) => Size::parse(text).ok().map(|size| size.bytes() as f64),
        _ if metric.ends_with("_bps") => Rate::parse(text).ok().map(Rate::bits_per_sec),
        _ => None,
    };
    text.parse().ok().or_else(with_unit).filter(|limit: &f64| limit.is_finite())
}

#[test]
fn a_condition_is_judged_by_the_unfavourable_end_of_the_interval() {
    let estimate = Estimate { mean: Some(0.5), low: Some(0.25), high: Some(0.75), seeds: 5 };
    for (text, seeds, expected) in [
        ("offload >= 25%", 5, Verdict::Holds),
        ("offload >= 25%", 6, Verdict::Unclear),
        ("offload > 0.25", 5, Verdict::Unclear),
        ("offload>0.75", 5, Verdict::Fails),
        ("startup_ms.p50 <= 750 us", 5, Verdict::Holds),
        ("startup_ms.p50 <= 0.6", 5, Verdict::Unclear),
        ("bytes.origin < 1 B", 5, Verdict::Holds),
        ("sites.paris.peak_in_bps < 1 kbit/s", 5, Verdict::Holds),
    ] {
        assert_eq!(Requirement::typed(text).unwrap().judge(&estimate, seeds), expected, "{text}");
    }
}
