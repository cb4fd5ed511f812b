//! Members' power from their constants and meter exports.

use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use dezent_market::Order;
use dezent_meters::{Direction, Interval, Meter, Options, Profile};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::ScenarioError;
use crate::document::{Kilowatts, MemberEntry, MeterFile, Year};
use crate::error::{Result, refuse};
use crate::recorded::{Mix, Series, Slot, Term, Timeline};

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
    pub(super) warnings: Vec<String>,
    pub(super) notes: Vec<String>,
}

impl<'a> Files<'a> {
    pub(super) fn new(folder: &'a Path, zone: &'a TimeZone, year: Option<Year>) -> Self {
        let (series, warnings, notes) = (Vec::new(), Vec::new(), Vec::new());
        Self { folder, zone, year, known: HashMap::new(), series, warnings, notes }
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

    /// A name and a power for each meter in `file`.
    pub(super) fn each_meter(&mut self, file: &MeterFile) -> Result<Vec<(String, Mix)>> {
        let (options, year) = self.reading(file, Role::Meter);
        if options.meter.is_some() {
            refuse!("it takes every meter; for just one, give the file to a [[member]] as `meter`");
        }
        let delivery = dezent_meters::read_meters(&self.folder.join(&file.file), &options);
        let (mut delivery, label) = (delivery.map_err(ScenarioError::new)?, file.file.display());
        self.warn(&label.to_string(), &delivery.take_common_warnings());
        let each = || delivery.meters.iter().map(|meter| &meter.profile.intervals);
        let start = each().filter_map(|it| Some(it.first()?.start)).min();
        let Some((start, end)) = start.zip(each().filter_map(|it| Some(it.last()?.end)).max())
        else {
            refuse!("{label} has no metered energy");
        };
        let mut members = Vec::new();
        for (name, meter) in member_names(&delivery.meters)?.into_iter().zip(&delivery.meters) {
            let label = format!("{label}, meter {name:?}");
            let whole = Some(start..end);
            let series = self.series_of(&meter.profile, Role::Meter, label, year, whole)?;
            let terms = vec![Term { series: self.series.len(), column: 0, weight: file.scale }];
            self.series.push(series);
            members.push((name, self.within_limit(Mix { constant: 0.0, terms })?));
        }
        Ok(members)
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
        let series = self.read(&file.file, role, &reading)?;
        self.known.entry(file.file.clone()).or_default().push((reading, self.series.len()));
        self.series.push(series);
        Ok(self.series.len() - 1)
    }

    fn read(&mut self, file: &Path, role: Role, (options, year): &Reading) -> Result<Series> {
        let path = self.folder.join(file);
        let profile = dezent_meters::read_file(&path, options).map_err(ScenarioError::new)?;
        let label = match &options.meter {
            Some(meter) => format!("{}, meter {meter:?}", file.display()),
            None => file.display().to_string(),
        };
        self.check_direction(&profile, role, &label)?;
        self.series_of(&profile, role, label, *year, None)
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

/// What the file calls each meter, or its id. Meters of one name get their id as well.
fn member_names(meters: &[Meter]) -> Result<Vec<String>> {
    let mut counts = HashMap::<_, usize>::new();
    meters.iter().for_each(|meter| *counts.entry(&meter.name).or_default() += 1);
    let name = |meter: &Meter| match (&meter.name, &meter.id) {
        (Some(name), Some(id)) if counts[&meter.name] > 1 => Ok(format!("{name} {id}")),
        (Some(name), _) | (None, Some(name)) => Ok(name.clone()),
        (None, None) => refuse!("the file names no meter; give it to a [[member]] as `meter`"),
    };
    meters.iter().map(name).collect()
}
