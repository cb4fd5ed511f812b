//! From the channels' energy to one run of intervals.

use std::num::NonZeroU16;
use std::ops::Range;

use dezent_base::Energy;
use dezent_tables::clock::{DAY, HOUR, local};
use dezent_tables::{Error, Moment, Notes, counted};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use crate::measure::{Cover, Flow};
use crate::profile::GAP_WARNING;
use crate::{Direction, Gap, Interval, Options, Profile};

/// Small enough that callers can add a file's import to its export.
pub const MAX_MILLIJOULES: i128 = i64::MAX as i128 / 2;

pub fn profile(
    flows: Vec<Flow>,
    zone: &TimeZone,
    options: &Options,
    notes: &mut Notes,
) -> Result<Profile, Error> {
    let pieces = || flows.iter().flat_map(|flow| &flow.pieces);
    let total = pieces().map(|piece| i128::from(piece.value).abs()).sum::<i128>();
    if total > MAX_MILLIJOULES {
        let cause = "the values add up to more than a terawatt-hour, the most that is read";
        return Err(Error::new(cause).ask("unit", "UNIT").ask("values", "counter"));
    }
    // Channels need not share their stamps, so time is cut wherever any of them has one.
    let cuts = cuts(&flows);
    let [imports, exports] =
        [Direction::Import, Direction::Export].map(|d| Spread::of(&flows, d, &cuts));

    let mut placeholders: Vec<usize> =
        flows.iter().flat_map(|flow| &flow.placeholders).copied().collect();
    placeholders.sort_unstable();
    // A placeholder is no zero. Where series have rows of their own, it may be behind any hole.
    let has_own_rows = flows.iter().any(|flow| flow.cover != Cover::WholeFile);
    let may_fill = |line| {
        let is_held = if has_own_rows {
            !placeholders.is_empty()
        } else {
            placeholders.binary_search(&line).is_ok()
        };
        options.missing_is_zero && !is_held
    };

    drop(flows);
    let (mut profile, mut incomplete) = (Profile::default(), Vec::new());
    profile.intervals.reserve_exact(cuts.len());
    profile.lines.reserve_exact(cuts.len());
    for (place, cut) in cuts.windows(2).enumerate() {
        let (start, end) = (cut[0].timestamp(), cut[1].timestamp());
        let (import, export) = (imports.at(place), exports.at(place));
        let largest = [import, export].into_iter().flatten().max_by_key(|share| share.amount.abs());
        let is_incomplete = imports.lacks(place) || exports.lacks(place);
        incomplete.extend(largest.filter(|_| is_incomplete).map(|share| share.line as usize));
        let Some(largest) = largest.filter(|it| !is_incomplete || may_fill(it.line as usize))
        else {
            match profile.gaps.last_mut() {
                Some(last) if last.end == start => last.end = end,
                _ => profile.gaps.push(Gap { start, end }),
            }
            continue;
        };
        if import.zip(export).is_some_and(|(import, export)| import.amount.min(export.amount) < 0) {
            profile.reversed.push(profile.intervals.len());
        }
        let [import, export] = [import, export].map(|share| share.map_or(0, |it| it.amount));
        let energy = |own: i64, other: i64| Energy(own.max(0).abs_diff(other.min(0)).into());
        let (import, export) = (energy(import, export), energy(export, import));
        profile.intervals.push(Interval { start, end, import, export });
        profile.lines.push(largest.line as usize);
    }
    if profile.intervals.is_empty() && !incomplete.is_empty() {
        let cause = "no interval has a value in every series; say if a missing value means zero";
        return Err(Error::new(cause).ask("missing_is_zero", ""));
    } else if profile.intervals.is_empty() {
        return Err(Error::new(
            "the file holds no interval with a value; a counter needs two readings",
        ));
    }
    (profile.import_span, profile.export_span) = (imports.span(&cuts), exports.span(&cuts));
    profile.has_import = profile.import_span.is_some() || profile.import() > Energy::ZERO;
    profile.has_export = profile.export_span.is_some() || profile.export() > Energy::ZERO;
    profile.placeholders = placeholders;
    if options.direction.is_none()
        && (profile.import_span.is_none() || profile.export_span.is_none())
    {
        profile.reversed = stray_negatives(&profile);
    }
    imports.report_negative(["import", "export"], notes);
    exports.report_negative(["export", "import"], notes);
    report_incomplete(&incomplete, options, notes);
    report_gaps(&profile.gaps, zone, notes);
    Ok(profile)
}

/// The distinct starts and ends of all pieces, in order.
fn cuts(flows: &[Flow]) -> Vec<Moment> {
    let mut cuts = Vec::with_capacity(flows.first().map_or(0, |flow| flow.pieces.len() + 1));
    // Most flows have the stamps of the first, which are in order.
    let mut known = 0;
    for (place, flow) in flows.iter().enumerate() {
        for edge in flow.pieces.iter().flat_map(|piece| [piece.start, piece.end]) {
            if cuts.last() != Some(&edge) && cuts[..known].binary_search(&edge).is_err() {
                cuts.push(edge);
            }
        }
        known = if place == 0 { cuts.len() } else { known };
    }
    cuts.sort_unstable();
    cuts.dedup();
    cuts
}

/// In a file with one direction. A series of net values goes the other way more than a few times.
fn stray_negatives(profile: &Profile) -> Vec<usize> {
    const FEW: usize = 4;
    let other_way =
        |it: &Interval| if profile.import_span.is_some() { it.export } else { it.import };
    let all = profile.intervals.iter().enumerate();
    let places: Vec<usize> =
        all.filter(|(_, it)| other_way(it) > Energy::ZERO).map(|(place, _)| place).collect();
    if places.len() <= FEW.min(profile.intervals.len() / 10) { places } else { Vec::new() }
}

/// The sum of one direction's channels between each two cuts.
struct Spread {
    /// None where no channel has a value, and empty if there is no channel.
    shares: Vec<Option<Share>>,
    /// For each channel, the places for which it owes a value.
    covered: Vec<Range<usize>>,
    /// How many channels mostly have a value. Tariffs take turns, and phases run side by side.
    usual_channels: u16,
}

#[derive(Debug, Clone, Copy)]
struct Share {
    amount: i64,
    channels: NonZeroU16,
    /// That of the value which adds the most.
    line: u32,
}

impl Spread {
    fn of(flows: &[Flow], direction: Direction, cuts: &[Moment]) -> Self {
        let own = || flows.iter().filter(|flow| flow.direction == direction);
        let places = own().next().map_or(0, |_| cuts.len().saturating_sub(1));
        let mut shares = vec![None::<Share>; places];
        for piece in own().flat_map(|flow| &flow.pieces) {
            // Shares are differences of one running sum, so they add up to the piece exactly.
            let until = |cut: Moment| {
                let elapsed = cut.duration_since(piece.start).as_millis();
                (i128::from(piece.value) * elapsed
                    / piece.end.duration_since(piece.start).as_millis()) as i64
            };
            let first = cuts.partition_point(|cut| *cut < piece.start);
            let covered = cuts[first..].windows(2).take_while(|cut| cut[0] < piece.end);
            for (cut, share) in covered.zip(&mut shares[first..]) {
                let (amount, line) = (until(cut[1]) - until(cut[0]), piece.line as u32);
                *share = Some(match *share {
                    None => Share { amount, channels: NonZeroU16::MIN, line },
                    Some(sum) => Share {
                        amount: sum.amount + amount,
                        channels: sum.channels.saturating_add(1),
                        line: if amount.abs() >= sum.amount.abs() { line } else { sum.line },
                    },
                });
            }
        }
        let mut counts: Vec<u16> = shares.iter().flatten().map(|it| it.channels.get()).collect();
        counts.sort_unstable();
        // Export may begin on the day that a roof gets its panels. Import still counts before.
        let first = shares.iter().position(Option::is_some).unwrap_or(0);
        let begins_late = first > 0 && cuts[first].duration_since(cuts[0]) >= DAY;
        let covered = own().filter_map(|flow| {
            let place = |instant| cuts.partition_point(|cut| *cut < instant);
            match flow.cover {
                Cover::WholeFile => Some(if begins_late { first } else { 0 }..shares.len()),
                Cover::OwnRows => {
                    Some(place(flow.pieces.first()?.start)..place(flow.pieces.last()?.end))
                }
                Cover::Nothing => None,
            }
        });
        let usual_channels = counts.get(counts.len() / 2).copied().unwrap_or(0);
        Self { covered: covered.collect(), usual_channels, shares }
    }

    fn at(&self, place: usize) -> Option<Share> {
        self.shares.get(place).copied().flatten()
    }

    fn lacks(&self, place: usize) -> bool {
        let found = self.at(place).map_or(0, |share| share.channels.get());
        let due = || self.covered.iter().filter(|places| places.contains(&place)).count();
        found < self.usual_channels && usize::from(found) < due()
    }

    /// From its first value to its last.
    fn span(&self, cuts: &[Moment]) -> Option<Range<Timestamp>> {
        let first = self.shares.iter().position(Option::is_some)?;
        let last = self.shares.iter().rposition(Option::is_some)?;
        Some(cuts[first].timestamp()..cuts[last + 1].timestamp())
    }

    fn report_negative(&self, [name, other_name]: [&str; 2], notes: &mut Notes) {
        let negative = self.shares.iter().flatten().filter(|share| share.amount < 0).count();
        if negative > 0 {
            let intervals = counted(negative, "interval");
            notes.warn(format!(
                "{name} is negative in {intervals}, where it counts as {other_name}"
            ));
        }
    }
}

fn report_incomplete(lines: &[usize], options: &Options, notes: &mut Notes) {
    let Some(line) = lines.first() else { return };
    let outcome = match options.missing_is_zero {
        true => "it counts as zero",
        false => "that time is a gap, unless `--missing-is-zero` is given",
    };
    let intervals = counted(lines.len(), "interval");
    notes.warn(format!("a series has no value in {intervals}, from line {line}; {outcome}"));
}

pub fn report_gaps(gaps: &[Gap], zone: &TimeZone, notes: &mut Notes) {
    let Some(first) = gaps.first() else { return };
    let length = |gap: &Gap| gap.end.duration_since(gap.start);
    let total: SignedDuration = gaps.iter().map(length).sum();
    let (count, start) = (counted(gaps.len(), "gap"), local(first.start, zone));
    notes.warn(format!("{GAP_WARNING} {total:#} in {count}, from {start}"));
    let clocks_go_back = |gap: &&Gap| {
        length(gap) == HOUR && zone.to_offset(gap.start - HOUR) > zone.to_offset(gap.end)
    };
    if let Some(gap) = gaps.iter().find(clocks_go_back) {
        notes.warn(format!(
            "the hour that was repeated on {} is there only once; check that the file does not \
             keep UTC or standard time all year",
            zone.to_datetime(gap.start).date()
        ));
    }
}
