//! A figure beside its target.

use std::fmt;

#[derive(Clone, Copy)]
pub enum Target {
    AtMost(f64),
    AtLeast(f64),
    None,
}

pub struct Line {
    what: String,
    figure: f64,
    unit: &'static str,
    target: Target,
    /// The two sides of a ratio.
    sides: String,
}

impl Line {
    pub const HEADER: &str = "| row | measure | figure | from | target | met |\n|---|---|---|---|---|---|";

    /// The median of a figure for each round.
    pub fn of(
        what: &str,
        figures: impl IntoIterator<Item = f64>,
        unit: &'static str,
        target: Target,
    ) -> Self {
        Self { what: what.to_owned(), figure: median(figures), unit, target, sides: String::new() }
    }

    /// The median over rounds of the first figure ÷ the second.
    pub fn ratio(what: &str, rounds: impl IntoIterator<Item = [f64; 2]>, unit: &str, target: Target) -> Self {
        let rounds = Vec::from_iter(rounds);
        let [above, below] = [0, 1].map(|side| digits(median(rounds.iter().map(|it| it[side]))));
        let sides = format!("{above} {unit} ÷ {below} {unit}");
        Self { sides, ..Self::of(what, rounds.iter().map(|[above, below]| above / below), "×", target) }
    }

    pub fn is_met(&self) -> bool {
        match self.target {
            Target::AtMost(most) => self.figure <= most,
            Target::AtLeast(least) => self.figure >= least,
            Target::None => true,
        }
    }
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { what, figure, unit, target, sides } = self;
        write!(f, "| {what} | {} {unit} | {sides} | ", digits(*figure))?;
        let met = if self.is_met() { "yes" } else { "**no**" };
        match target {
            Target::AtMost(most) => write!(f, "≤ {most} {unit} | {met} |"),
            Target::AtLeast(least) => write!(f, "≥ {least} {unit} | {met} |"),
            Target::None => write!(f, "| |"),
        }
    }
}

fn median(figures: impl IntoIterator<Item = f64>) -> f64 {
    let mut figures = Vec::from_iter(figures);
    figures.sort_by(f64::total_cmp);
    f64::midpoint(figures[(figures.len() - 1) / 2], figures[figures.len() / 2])
}

/// Three of them, or a whole number.
fn digits(figure: f64) -> String {
    let places = (2.0 - figure.log10().floor()).clamp(0.0, 4.0) as usize;
    format!("{figure:.places$}")
}
