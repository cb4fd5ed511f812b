//! One benchmark's result: a figure, its baseline, and the ratio that is aimed at.

use std::fmt;

use serde::Serialize;

#[derive(Debug, Clone, Serialize)]
pub struct Row {
    /// Stays the same from release to release.
    pub id: String,
    pub work: String,
    pub measured: Figure,
    pub beside: String,
    pub baseline: Figure,
    /// The measured figure over the baseline, or the reverse where the target is a least speed-up.
    pub ratio: f64,
    pub target: Target,
    pub is_met: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Figure {
    pub value: f64,
    pub unit: Unit,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Unit {
    Seconds,
    Bytes,
    Count,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Target {
    AtMost(f64),
    AtLeast(f64),
    /// The baseline takes at least this many times as long.
    FasterBy(f64),
}

impl Row {
    pub fn new(
        id: impl Into<String>,
        unit: Unit,
        (work, measured): (impl Into<String>, f64),
        (beside, baseline): (impl Into<String>, f64),
        target: Target,
    ) -> Self {
        let (ratio, is_met) = match target {
            Target::AtMost(most) => (measured / baseline, measured <= most * baseline),
            Target::AtLeast(least) => (measured / baseline, measured >= least * baseline),
            Target::FasterBy(least) => (baseline / measured, baseline >= least * measured),
        };
        let [measured, baseline] = [measured, baseline].map(|value| Figure { value, unit });
        let (id, work, beside) = (id.into(), work.into(), beside.into());
        let is_met = is_met && ratio.is_finite();
        Self { id, work, measured, beside, baseline, ratio, target, is_met }
    }

    /// A market that has not carried its load meets no target, whatever it cost.
    #[must_use]
    pub fn unless_overloaded(mut self, is_overloaded: bool) -> Self {
        if is_overloaded {
            self.work += " (periods were missed)";
            self.is_met = false;
        }
        self
    }
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (size, name) = match (self.unit, self.value) {
            (Unit::Count, count) => return write!(f, "{count:.0}"),
            (Unit::Bytes, ..1e3) => (1.0, "B"),
            (Unit::Bytes, _) => (1e3, "KB"),
            (Unit::Seconds, ..1e-6) => (1e-9, "ns"),
            (Unit::Seconds, ..1e-3) => (1e-6, "µs"),
            (Unit::Seconds, ..1.0) => (1e-3, "ms"),
            (Unit::Seconds, _) => (1.0, "s"),
        };
        let value = self.value / size;
        let decimals = usize::from(value < 100.0) + usize::from(value < 10.0);
        write!(f, "{value:.decimals$} {name}")
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AtMost(most) => write!(f, "≤ {most}"),
            Self::AtLeast(least) | Self::FasterBy(least) => write!(f, "≥ {least}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_target_is_judged_in_its_direction() {
        let judge = |target| {
            let row = Row::new("id", Unit::Seconds, ("ours", 2.0), ("theirs", 8.0), target);
            (row.ratio, row.is_met)
        };
        assert_eq!(judge(Target::AtMost(0.25)), (0.25, true));
        assert_eq!(judge(Target::AtLeast(0.3)), (0.25, false));
        assert_eq!(judge(Target::FasterBy(4.0)), (4.0, true));
        assert_eq!(judge(Target::FasterBy(5.0)), (4.0, false));
    }

    #[test]
    fn a_failed_measurement_meets_no_target() {
        let row = |ours| Row::new("id", Unit::Seconds, ("", ours), ("", ours), Target::AtMost(2.0));
        assert!(row(1.0).unless_overloaded(false).is_met);
        assert!(!row(1.0).unless_overloaded(true).is_met && !row(f64::INFINITY).is_met);
    }

    #[test]
    fn figures_have_three_digits_and_a_fitting_unit() {
        let text = |value, unit| Figure { value, unit }.to_string();
        assert_eq!(text(0.000_012_34, Unit::Seconds), "12.3 µs");
        assert_eq!(text(3_600.0, Unit::Seconds), "3600 s");
        assert_eq!(text(4_500.0, Unit::Bytes), "4.50 KB");
    }
}
