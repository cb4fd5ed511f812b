//! A TOML file's grid: groups and members listed one by one, with constants or meter exports.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use dezent_market::Order;
use dezent_meters::{Direction, Interval, Options, Profile};
use jiff::tz::TimeZone;

use crate::ScenarioError;
use crate::document::{Document, Kilowatts, MemberEntry, MeterFile, Year};
use crate::error::{Result, refuse};
use crate::grid::{Draft, Grid};
use crate::recorded::{Mix, Recorded, Series, Slot, Term, Timeline, common_span};

pub(crate) fn grid(document: &Document, path: &Path, zone: &TimeZone) -> Result<Grid> {
    if document.members.is_empty() {
        refuse!("there are no members; add a [[group]], and a [[member]] that names it");
    }
    if document.timezone.is_none() && document.members.iter().any(MemberEntry::has_files) {
        refuse!(
            "`timezone` is missing, and meter files need it; add a first line such as \
             timezone = \"Europe/Berlin\""
        );
    }
    let mut draft = Draft::new();
    for group in &document.groups {
        let Some(level) = group.level else {
            refuse!("group \"{}\": `level` is missing; homes are on level 1", group.name);
        };
        let parent = group.parent.as_ref().map(|parent| parent.as_str());
        draft.add_group(group.name.as_str(), level.number(), parent, None)?;
    }
    let mut files = Files::new(path.parent().unwrap_or(path), zone, document.year);
    for member in &document.members {
        let blame = |error: ScenarioError| error.at(format_args!("member \"{}\"", member.name));
        let Some(group) = &member.group else {
            return Err(blame(ScenarioError::new("`group` is missing; name its home group")));
        };
        let mix = files.mix(member).map_err(blame)?;
        draft.add_member(member.name.as_str(), group.as_str(), mix)?;
    }
    let Files { series, mut warnings, notes, .. } = files;
    let span = common_span(&series, zone, &mut warnings)?;
    let grid = draft.finish(|mixes| Recorded::new(series, mixes, span, zone))?;
    Ok(Grid { warnings, notes, ..grid })
}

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
struct Files<'a> {
    folder: &'a Path,
    zone: &'a TimeZone,
    year: Option<Year>,
    known: HashMap<PathBuf, Vec<(Reading, usize)>>,
    series: Vec<Series>,
    warnings: Vec<String>,
    notes: Vec<String>,
}

impl<'a> Files<'a> {
    fn new(folder: &'a Path, zone: &'a TimeZone, year: Option<Year>) -> Self {
        let (series, warnings, notes) = (Vec::new(), Vec::new(), Vec::new());
        Self { folder, zone, year, known: HashMap::new(), series, warnings, notes }
    }

    fn mix(&mut self, member: &MemberEntry) -> Result<Mix> {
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
        let peak = mix.peak_watts(&self.series);
        if peak > Order::MAX_WATTS.0 as f64 {
            let gigawatts = peak / 1e9;
            refuse!(
                "its power reaches {gigawatts:.1} GW, over the limit of 2; check `unit` and `scale`"
            );
        }
        Ok(mix)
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

    fn series(&mut self, file: &MeterFile, role: Role) -> Result<usize> {
        let mut options = file.options.clone();
        options.timezone.get_or_insert_with(|| self.zone.clone());
        options.default_direction = role.direction();
        let reading = (options, file.year.or(self.year));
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
        let label = file.display().to_string();
        self.check_direction(&profile, role, &label)?;
        // Gaps are reported later, once it is known which lie in the scenario's range.
        let warnings = profile.warnings_besides_gaps();
        self.warnings.extend(warnings.map(|warning| format!("{label}: {warning}")));

        let slots = profile.intervals.iter().enumerate();
        let slots = slots.map(|(row, interval)| Slot { time: interval.start..interval.end, row });
        let timeline = Timeline::new(slots.collect()).map_err(|error| error.at(&label))?;
        let mut note = format!("{label} as {}: {}", role.key(), timeline.describe(self.zone));
        let values = profile.intervals.iter().map(|interval| role.net_watts(interval)).collect();
        let mut series = Series::new(label, timeline, 1, values);
        if let Some(year) = *year {
            series.move_to(year, self.zone)?;
            note += &format!(", moved to {}", series.describe(self.zone));
        }
        let findings = profile.findings.iter().map(|it| format!("{} = {}", it.option, it.value));
        self.notes.push(format!("{note}; {}", findings.collect::<Vec<_>>().join(", ")));
        Ok(series)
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
