//! From the cells of each channel to energy over time.

use std::rc::Rc;

use dezent_tables::cell::is_missing;
use dezent_tables::cell::number::{Evidence, Nanos, Number};
use dezent_tables::clock::DAY;
use dezent_tables::timing::Timing;
use dezent_tables::{DecimalMark, Error, GIVEN, Notes, Separator, Unit, counted, quoted};

use crate::meaning::{Channel, ask_for_unit};
use crate::sheet::{Amount, Piece, Samples};
use crate::{Direction, Options, Values, counter, placeholder};

/// One channel's energy in millijoules. A negative amount goes against `direction`.
#[derive(Debug)]
pub struct Flow {
    pub direction: Direction,
    pub pieces: Vec<Piece>,
    /// The lines with a number that stands for "no value".
    pub placeholders: Vec<usize>,
    pub cover: Cover,
}

/// For which time a channel owes a value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cover {
    /// It is a column beside the others.
    WholeFile,
    /// It has rows of its own, which may begin later or end earlier than the others'.
    OwnRows,
    /// It is a counter with rows of its own, and may be logged only when it moves.
    Nothing,
}

pub fn flows(
    channels: &[Channel],
    decimal: DecimalMark,
    timing: &Timing,
    options: &Options,
    notes: &mut Notes,
) -> Result<Vec<Flow>, Error> {
    let mut samples = (channels.iter())
        .map(|channel| samples(channel, decimal, options, notes))
        .collect::<Result<Vec<_>, _>>()?;
    let placeholders: Vec<_> = (channels.iter().zip(&mut samples))
        .map(|(channel, samples)| take_out_placeholders(channel, samples, notes))
        .collect();
    let share_stamps =
        channels.iter().all(|channel| Rc::ptr_eq(&channel.series.times, &channels[0].series.times));
    let kinds = counter::recognise(channels, &samples, options, notes)?;
    let both_directions = channels.iter().any(|channel| channel.direction != channels[0].direction);
    let mut flows = Vec::new();
    for (((channel, mut samples), kind), placeholders) in
        channels.iter().zip(samples).zip(kinds).zip(placeholders)
    {
        let sign_is_given = options.direction.is_some()
            || (channel.direction == Direction::Import && !options.import.is_empty());
        if !sign_is_given {
            fix_sign(channel, &mut samples, both_directions, notes);
        }
        if channel.unit_is_assumed && kind == Values::Interval {
            notes.ask(ask_for_unit(channel.series));
        }
        let is_power = channel.unit.is_power();
        let mut pieces = match kind {
            Values::Interval => timing.intervals(samples.iter(), is_power, notes)?,
            Values::Counter => timing.readings(samples.iter(), notes)?,
        };
        drop(samples);
        if kind == Values::Counter {
            pieces = counter::advances(pieces, &channel.series.name, notes);
        }
        if is_power {
            pieces.iter_mut().for_each(|piece| piece.value = energy_at_power(piece));
        }
        if channel.unit_is_assumed {
            check_assumed_unit(channel, &pieces, notes);
        }
        let cover = match kind {
            _ if share_stamps => Cover::WholeFile,
            Values::Interval => Cover::OwnRows,
            Values::Counter => Cover::Nothing,
        };
        flows.push(Flow { direction: channel.direction, pieces, placeholders, cover });
    }
    Ok(flows)
}

fn take_out_placeholders(
    channel: &Channel,
    samples: &mut Samples,
    notes: &mut Notes,
) -> Vec<usize> {
    let lines = placeholder::take_out(samples, &channel.series.cells);
    if let Some(line) = lines.first() {
        let (name, cells) = (quoted(&channel.series.name), counted(lines.len(), "number"));
        notes.warn(format!("{name} has {cells} standing for no value, from line {line}"));
    }
    lines
}

/// The range spans a factor of 1,000, so of Wh, kWh and MWh only one can fit it.
fn check_assumed_unit(channel: &Channel, pieces: &[Piece], notes: &mut Notes) {
    const BUILDING_WATTS: std::ops::Range<i128> = 20..20_000;
    let milliseconds: i128 =
        pieces.iter().map(|it| it.end.duration_since(it.start).as_millis()).sum();
    let energy = pieces.iter().map(|piece| i128::from(piece.value)).sum::<i128>();
    let watts = energy / milliseconds.max(1);
    if milliseconds < DAY.as_millis() || !(energy == 0 || BUILDING_WATTS.contains(&watts)) {
        return notes.ask(ask_for_unit(channel.series));
    }
    notes.found("unit", channel.unit, "usual for Home Assistant's counters");
    let name = quoted(&channel.series.name);
    notes.warn(format!(
        "{name} states no unit and is taken as kWh, which makes a mean of {watts} W"
    ));
}

fn amount(nanos: Nanos, unit: Unit) -> Option<Amount> {
    let amount = if unit.is_power() { nanos } else { millijoules(nanos, 3_600_000) };
    Amount::try_from(amount).ok().filter(|amount| *amount != Samples::MISSING)
}

/// What is too large here is refused with the file's sum.
fn energy_at_power(piece: &Piece) -> Amount {
    let energy = millijoules(piece.value.into(), piece.end.duration_since(piece.start).as_millis());
    energy.clamp((-Amount::MAX).into(), Amount::MAX.into()) as Amount
}

fn millijoules(nanowatts: Nanos, milliseconds: i128) -> i128 {
    const NANOS: i128 = 1_000_000_000;
    (nanowatts * milliseconds + nanowatts.signum() * NANOS / 2) / NANOS
}

pub fn decimal_mark<'a>(
    channels: impl Iterator<Item = &'a Channel<'a>> + Clone,
    separator: Separator,
    options: &Options,
    notes: &mut Notes,
) -> DecimalMark {
    if let Some(given) = options.decimal {
        notes.found("decimal", given, GIVEN);
        return given;
    }
    let (mut points, mut commas, mut hundreds, mut unclear) = (0, 0, false, None);
    for channel in channels.clone() {
        for (cell, timed) in channel.series.cells.iter().zip(channel.series.times.iter()) {
            match Number::scan(cell).map(|number| number.evidence()) {
                Some(Evidence::Proves(DecimalMark::Point)) => points += 1,
                Some(Evidence::Proves(DecimalMark::Comma)) => commas += 1,
                Some(Evidence::Unclear(mark)) => {
                    unclear = unclear.or(Some((mark, cell, timed.line())))
                }
                Some(Evidence::Hundreds) => hundreds = true,
                Some(Evidence::Nothing) | None => {}
            }
        }
    }
    if points + commas > 0 {
        let mark = if commas > points { DecimalMark::Comma } else { DecimalMark::Point };
        notes.found("decimal", mark, "the numbers");
        return mark;
    }
    let Some((mark, cell, line)) = unclear else { return DecimalMark::Point };
    // Watts come in thousands more often than with three decimals.
    let may_be_thousands =
        hundreds || channels.into_iter().any(|channel| channel.unit.exponent() == 0);
    match (separator, mark) {
        (Separator::Comma, DecimalMark::Point) | (Separator::Semicolon, DecimalMark::Comma)
            if !may_be_thousands =>
        {
            notes.found("decimal", mark, "the usual one with this separator");
        }
        _ => {
            let cause = format!("the {mark} in {} may mark decimals or thousands", quoted(cell));
            notes.ask(Error::new(cause).at_line(line).ask("decimal", "point|comma"));
        }
    }
    mark
}

fn samples<'a>(
    channel: &Channel<'a>,
    decimal: DecimalMark,
    options: &Options,
    notes: &mut Notes,
) -> Result<Samples<'a>, Error> {
    let series = channel.series;
    let value = |cell: &str| {
        let fault = |fault: &str| {
            Error::new(format!("{} in {} {fault}", quoted(cell), quoted(&series.name)))
        };
        let number = Number::scan(cell).ok_or_else(|| fault("is not a number"))?;
        let unit = options.unit.or(number.unit).unwrap_or(channel.unit);
        if unit.is_power() != channel.unit.is_power() {
            return Err(fault("mixes power and energy"));
        }
        if !number.suits(decimal) {
            return Err(fault(&format!(
                "does not have a decimal {decimal}; use one mark throughout"
            )));
        }
        let amount = number.nanos(decimal, unit).and_then(|nanos| amount(nanos, unit));
        amount.ok_or_else(|| fault("is too large"))
    };
    let mut amounts = Vec::with_capacity(series.times.len());
    for (timed, cell) in series.times.iter().zip(series.cells.iter()) {
        let value = if is_missing(cell) { Ok(Samples::MISSING) } else { value(cell) };
        amounts.push(value.map_err(|error| error.at_line(timed.line()))?);
    }
    let samples = Samples { times: &series.times, amounts };
    let empty = || samples.iter().filter(|sample| sample.value.is_none());
    if let Some(first) = empty().next() {
        let (cells, line) = (counted(empty().count(), "empty value"), first.timed.line());
        notes.warn(format!("{} has {cells}, from line {line}", quoted(&series.name)));
    }
    Ok(samples)
}

/// Some files write all export, or all that a load takes, with a minus.
fn fix_sign(channel: &Channel, samples: &mut Samples, both_directions: bool, notes: &mut Notes) {
    let values = || samples.iter().filter_map(|sample| sample.value);
    // One phase may well feed in throughout while the others draw.
    let is_phase = channel.series.label.part && channel.series.label.flow.is_none();
    if is_phase || values().any(|value| value > 0) || values().all(|value| value == 0) {
        return;
    }
    let name = quoted(&channel.series.name);
    if channel.direction == Direction::Import && !both_directions {
        let cause = format!("{name} is never positive; say what a positive value would be");
        notes.ask(Error::new(cause).ask("direction", "import|export"));
    }
    notes.warn(format!("{name} is never positive, so its minus signs are dropped"));
    for value in samples.amounts.iter_mut().filter(|amount| **amount != Samples::MISSING) {
        *value = -*value;
    }
}
