//! The energy between a counter's readings, with glitches and resets taken out.

use dezent_tables::{Notes, counted, quoted};
use jiff::SignedDuration;

use super::{KWH, Level, percentile};
use crate::sheet::Piece;

/// How many readings a counter may be wrong in any way, and then return.
const GLITCH_READINGS: usize = 10;

/// `pieces` are the readings, in order of time. Where the energy between two is unknown, there is no piece.
pub fn advances(mut pieces: Vec<Piece>, name: &str, notes: &mut Notes) -> Vec<Piece> {
    let glitches = take_out_glitches(&mut pieces);
    let rises = pieces.windows(2).map(|pair| level_of(&pair[1]) - level_of(&pair[0]));
    let large_rise = percentile(rises.filter(|rise| *rise > 0), 90);
    let (mut before, mut resets, mut jumps) = (None, Vec::new(), Vec::new());
    // Each reading becomes the advance that leads up to it.
    pieces.retain_mut(|piece| {
        let new = *piece;
        let Some(old) = before.replace(new) else { return false };
        *piece = Piece { start: old.start, end: new.start, ..new };
        if level_of(&new) >= level_of(&old) && !is_leap(old, new, large_rise) {
            piece.value = new.value.saturating_sub(old.value);
        } else if level_of(&new) * 2 < level_of(&old)
            && (0..=large_rise.unwrap_or(0) * 4).contains(&level_of(&new))
        {
            resets.push(new.line);
        } else {
            jumps.push(new.line);
            return false;
        }
        true
    });
    let name = quoted(name);
    let events = [
        (glitches, "stray reading", "left out"),
        (resets, "reset", "counted from zero"),
        (jumps, "jump", "the energy across a jump is unknown and not counted"),
    ];
    for (lines, event, outcome) in events {
        if let Some(line) = lines.first() {
            let events = counted(lines.len(), event);
            notes.warn(format!("the counter {name} has {events}, from line {line}: {outcome}"));
        }
    }
    report_pauses(&pieces, &name, notes);
    pieces
}

fn level_of(reading: &Piece) -> Level {
    reading.value.into()
}

/// A rise that no use of energy explains: a first real reading after zeros, or another meter's.
fn is_leap(old: Piece, new: Piece, large_rise: Option<Level>) -> bool {
    let rise = level_of(&new) - level_of(&old);
    let over_a_megawatt =
        rise * 3600 > 1000 * KWH * i128::from(new.start.duration_since(old.start).as_secs());
    let out_of_nothing = level_of(&old) == 0;
    rise >= 100 * KWH
        && (over_a_megawatt || out_of_nothing)
        && large_rise.is_some_and(|large| rise > large * 200)
}

/// Leaves the readings that can be believed, and returns the lines of the others.
fn take_out_glitches(readings: &mut Vec<Piece>) -> Vec<usize> {
    let (mut sound, mut next, mut glitches) = (readings.len().min(1), 1, Vec::new());
    while next < readings.len() {
        match glitch_length(level_of(&readings[sound - 1]), &readings[next..]) {
            0 => {
                readings[sound] = readings[next];
                (sound, next) = (sound + 1, next + 1);
            }
            length => {
                glitches.extend(readings[next..next + length].iter().map(|reading| reading.line));
                next += length;
            }
        }
    }
    readings.truncate(sound);
    glitches
}

/// How many of the readings ahead stray from `level` before the counter returns to it.
fn glitch_length(level: Level, ahead: &[Piece]) -> usize {
    let next = level_of(&ahead[0]);
    if next >= level {
        // A spike: the counter falls back to about where it was.
        let is_back =
            |reading: &Piece| (level..level + (next - level) / 2).contains(&level_of(reading));
        let high = ahead.iter().take(GLITCH_READINGS).take_while(|r| level_of(r) >= next).count();
        return if level > 0 && ahead.get(high).is_some_and(is_back) { high } else { 0 };
    }
    let stuck = ahead.iter().take_while(|reading| level_of(reading) == next).count();
    let back = ahead.iter().take(stuck + GLITCH_READINGS).position(|r| level_of(r) >= level);
    // After a reset the counter climbs back. After a glitch it jumps back, or was hardly off.
    let is_glitch = |&back: &usize| {
        let (low, returned) = (level_of(&ahead[back - 1]), level_of(&ahead[back]));
        next * 10 >= level * 9 || (low * 2 < level && returned < level * 2)
    };
    back.filter(is_glitch).unwrap_or(0)
}

fn report_pauses(pieces: &[Piece], name: &str, notes: &mut Notes) {
    let lengths = || pieces.iter().map(|piece| piece.end.duration_since(piece.start));
    let Some(usual) = percentile(lengths(), 50) else { return };
    let rounded = |length: SignedDuration| SignedDuration::from_secs(length.as_secs());
    notes.found("step", format!("{:#}", rounded(usual)), "the usual time between readings");
    let pauses: Vec<_> = lengths().filter(|length| *length > usual * 3).collect();
    if let Some(longest) = pauses.iter().max() {
        let (pauses, longest) = (counted(pauses.len(), "long pause"), rounded(*longest));
        notes.warn(format!(
            "the counter {name} has {pauses} between readings, up to {longest:#}; the energy of \
             each is spread evenly over it"
        ));
    }
}
