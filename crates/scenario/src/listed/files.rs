//! Members' power from their constants and meter exports.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::path::{Path, PathBuf};

use dezent_base::MeterId;
use dezent_market::Order;
use dezent_meters::{Direction, Interval, Meter, Options, Profile};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::meters::Meters;
use super::paths::files_of;
use crate::ScenarioError;
use crate::document::{Kilowatts, MemberEntry, MeterFile, Year};
use crate::error::{Result, refuse};
use crate::recorded::{Mix, Series, Slot, Term, Timeline};

const FOR_AN_ODD_FILE: &str = "\nTo read this file with keys of its own, give it to a [[member]]. To \
    leave it out, move it away, or use a pattern such as \"exports/*.csv\".";

/// The key under which a member names a file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Role {
    Load,
    Generation,
    Meter,
}

impl Role {
    fn key(self) -> &'static str {
        match self {
            Self::Load => "load",
            Self::Generation => "generation",
            Self::Meter => "meter",
        }
    }

    fn direction(self) -> Option<Direction> {
        match self {
            Self::Load => Some(Direction::Import),
            Self::Generation => Some(Direction::Export),
            Self::Meter => None,
        }
    }

    fn net_watts(self, interval: &Interval) -> f64 {
        let (import, export) = (interval.import.0.cast_signed(), interval.export.0.cast_signed());
        let millijoules = match self {
            Self::Load => import,
            Self::Generation => -export,
            Self::Meter => import - export,
        };
        millijoules as f64 / interval.end.duration_since(interval.start).as_millis_f64()
    }
}

/// How a file becomes a series. The role's direction is in the options.
type Reading = (Options, Option<Year>);

/// The files read so far. Members who read a file in the same way share one series.
pub(super) struct Files<'a> {
    folder: &'a Path,
    zone: &'a TimeZone,
    year: Option<Year>,
    known: HashMap<PathBuf, Vec<(Reading, usize)>>,
    pub(super) series: Vec<Series>,
    /// For each series.
    meter_ids: Vec<Option<MeterId>>,
    pub(super) warnings: Vec<String>,
    pub(super) notes: Vec<String>,
}

impl<'a> Files<'a> {
    pub(super) fn new(folder: &'a Path, zone: &'a TimeZone, year: Option<Year>) -> Self {
        let (known, series, meter_ids, warnings, notes) = Default::default();
        Self { folder, zone, year, known, series, meter_ids, warnings, notes }
    }

    pub(super) fn mix(&mut self, member: &MemberEntry) -> Result<Mix> {
        if !member.has_power() && member.battery.is_none() && member.wallbox.is_none() {
            refuse!("it has no power; give load_kw, load, generation_kw, generation or meter");
        }
        let mut mix = Mix::default();
        for (role, constant, file) in [
            (Role::Load, member.load_kw, &member.load),
            (Role::Generation, member.generation_kw, &member.generation),
            (Role::Meter, None, &member.meter),
        ] {
            let key = role.key();
            match (constant, file) {
                (Some(_), Some(_)) => refuse!("it has both `{key}_kw` and `{key}`; keep one"),
                (Some(kw), None) => mix.constant += self.constant(member, role, kw),
                (None, Some(file)) => {
                    let series = self
                        .series(file, role)
                        .map_err(|error| error.at(format_args!("`{key}`")))?;
                    mix.terms.push(Term { series, column: 0, weight: file.scale });
                }
                (None, None) => continue,
            }
            if role != Role::Meter && member.meter.is_some() {
                let name = &member.name;
                self.warnings.push(format!(
                    "member \"{name}\": `meter` holds both directions, and its {key} comes on top"
                ));
            }
        }
        self.within_limit(mix)
    }

    fn within_limit(&self, mix: Mix) -> Result<Mix> {
        let peak = mix.peak_watts(&self.series);
        if peak > Order::MAX_WATTS.0 as f64 {
            let gigawatts = peak / 1e9;
            refuse!(
                "its power reaches {gigawatts:.1} GW, over the limit of 2; check `unit` and `scale`"
            );
        }
        Ok(mix)
    }

    /// A name and a power for each meter in a file, a folder or a pattern. Of the last two, the files
    /// that are `taken` stay out.
    pub(super) fn each_meter(
        &mut self,
        given: &MeterFile,
        taken: &HashSet<PathBuf>,
    ) -> Result<Vec<(String, Mix)>> {
        let (options, year) = self.reading(given, Role::Meter);
        if options.meter.is_some() {
            refuse!("it takes every meter; for just one, give the file to a [[member]] as `meter`");
        }
        let several = files_of(&given.file, self.folder, &mut self.warnings)?;
        let (is_several, mut meters) = (several.is_some(), Meters::default());
        for file in several.unwrap_or_else(|| vec![given.file.clone()]) {
            let path = self.folder.join(&file);
            if is_several && path.canonicalize().is_ok_and(|path| taken.contains(&path)) {
                continue;
            }
            let advice = if is_several { FOR_AN_ODD_FILE } else { "" };
            let mut delivery = dezent_meters::read_meters(&path, &options)
                .map_err(|error| ScenarioError::new(format_args!("{error}{advice}")))?;
            self.warn(&file.display().to_string(), &delivery.take_common_warnings());
            if delivery.meters.is_empty() && !is_several {
                refuse!("{} has no metered energy", file.display());
            } else if delivery.meters.is_empty() {
                self.warnings.push(format!("{} has no metered energy", file.display()));
            }
            meters.add(&file, delivery.meters, &mut self.warnings);
        }
        let (spans, mut members) = (meters.spans(), Vec::new());
        for ((name, found), whole) in meters.named(is_several)?.into_iter().zip(spans) {
            let label = match found.further_files {
                0 => format!("{}, meter {name:?}", found.file.display()),
                more => format!("{} and {more} more, meter {name:?}", found.file.display()),
            };
            let series = self.series_of(&found.meter.profile, Role::Meter, label, year, whole)?;
            let series = self.keep(series, &found.meter);
            let terms = vec![Term { series, column: 0, weight: given.scale }];
            let mix = self.within_limit(Mix { constant: 0.0, terms });
            members.push((name, mix.map_err(|error| error.at(found.file.display()))?));
        }
        Ok(members)
    }

    /// Returns its place.
    fn keep(&mut self, series: Series, meter: &Meter) -> usize {
        self.series.push(series);
        self.meter_ids.push(meter.id.as_deref().and_then(|id| id.parse().ok()));
        self.series.len() - 1
    }

    /// None unless all of `mix` that is no constant comes from one meter with an id.
    pub(super) fn meter_id(&self, mix: &Mix) -> Option<MeterId> {
        let [only] = mix.terms[..] else { return None };
        self.meter_ids[only.series].clone()
    }

    /// A constant has no intervals over which its rounding could even out.
    fn constant(&mut self, member: &MemberEntry, role: Role, kw: Kilowatts) -> f64 {
        let (whole, name, key) = (kw.watts(), &member.name, role.key());
        let watts = whole.0 as f64;
        if (watts / kw.exact_watts() - 1.0).abs() > 0.001 {
            self.warnings.push(format!("member \"{name}\": `{key}_kw` is rounded to {whole}"));
        }
        if role == Role::Generation { -watts } else { watts }
    }

    fn reading(&self, file: &MeterFile, role: Role) -> Reading {
        let mut options = file.options.clone();
        options.timezone.get_or_insert_with(|| self.zone.clone());
        options.default_direction = role.direction();
        (options, file.year.or(self.year))
    }

    fn series(&mut self, file: &MeterFile, role: Role) -> Result<usize> {
        let reading = self.reading(file, role);
        let mut earlier = self.known.get(&file.file).into_iter().flatten();
        if let Some((_, index)) = earlier.find(|(other, _)| *other == reading) {
            return Ok(*index);
        }
        let place = self.read(&file.file, role, &reading)?;
        self.known.entry(file.file.clone()).or_default().push((reading, place));
        Ok(place)
    }

    fn read(&mut self, file: &Path, role: Role, (options, year): &Reading) -> Result<usize> {
        let path = self.folder.join(file);
        let delivery = dezent_meters::read_meters(&path, options).map_err(ScenarioError::new)?;
        let picked = delivery.pick(options.meter.as_deref());
        let picked = picked.map_err(|error| ScenarioError::new(error.in_file(&path)))?;
        let label = match &options.meter {
            Some(meter) => format!("{}, meter {meter:?}", file.display()),
            None => file.display().to_string(),
        };
        self.check_direction(&picked.profile, role, &label)?;
        let series = self.series_of(&picked.profile, role, label, *year, None)?;
        Ok(self.keep(series, &picked))
    }

    /// A meter counts as 0 W in the parts of `whole` before and after its own time, so that a member
    /// who joined late does not cut the others short.
    fn series_of(
        &mut self,
        profile: &Profile,
        role: Role,
        label: String,
        year: Option<Year>,
        whole: Option<Range<Timestamp>>,
    ) -> Result<Series> {
        self.warn(&label, &profile.warnings);

        let slots = profile.intervals.iter().enumerate();
        let slots = slots.map(|(row, interval)| Slot { time: interval.start..interval.end, row });
        let mut timeline = Timeline::new(slots.collect()).map_err(|error| error.at(&label))?;
        let mut note = format!("{label} as {}: {}", role.key(), timeline.describe(self.zone));
        let mut values: Vec<_> = profile.intervals.iter().map(|it| role.net_watts(it)).collect();
        if let Some(whole) = whole.filter(|whole| *whole != timeline.span()) {
            let own = timeline.describe(self.zone);
            self.warnings.push(format!("{label} has only {own}, and counts as 0 W outside them"));
            timeline.widen(&whole, values.len());
            values.push(0.0);
        }
        let mut series = Series::new(label, timeline, 1, values);
        if let Some(year) = year {
            series.move_to(year, self.zone)?;
            note += &format!(", moved to {}", series.describe(self.zone));
        }
        let findings = profile.findings.iter().map(|it| format!("{} = {}", it.option, it.value));
        let findings = findings.collect::<Vec<_>>().join(", ");
        self.notes.push(if findings.is_empty() { note } else { format!("{note}; {findings}") });
        Ok(series)
    }

    /// Gaps are reported later, once it is known which lie in the scenario's range.
    fn warn(&mut self, label: &str, warnings: &[String]) {
        let warnings = warnings.iter().filter(|warning| !Profile::is_about_gaps(warning));
        self.warnings.extend(warnings.map(|warning| format!("{label}: {warning}")));
    }

    /// `load` and `generation` each take one direction, and must not drop the other in silence.
    fn check_direction(&mut self, profile: &Profile, role: Role, label: &str) -> Result<()> {
        let (has_own, own, other, left_out) = match role {
            Role::Load => (profile.has_import, "import", "export", profile.export()),
            Role::Generation => (profile.has_export, "export", "import", profile.import()),
            Role::Meter => return Ok(()),
        };
        let key = role.key();
        if !has_own {
            refuse!(
                "{label} holds only {other}; give it as `meter`, or set direction = \"{own}\" if \
                 it really is {key}"
            );
        }
        if left_out.0 > 0 {
            let kwh = left_out.as_kwh();
            self.warnings.push(format!(
                "{label}: `{key}` leaves out its {kwh:.3} kWh of {other}; `meter` takes both"
            ));
        }
        Ok(())
    }
}
