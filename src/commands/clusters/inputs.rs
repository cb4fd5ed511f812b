//! From a scenario to what the agents know: their windows, places and forecasts.

use std::ops::Range;
use std::time::Duration;

use anyhow::{Context, ensure};
use dezent_base::Location;
use dezent_clusters::{Forecast, ForecastError, Member, Site};
use dezent_market::NetPower;
use dezent_scenario::Scenario;
use jiff::Timestamp;

use super::args::StudyArgs;

pub(super) const DAY: Duration = Duration::from_hours(24);
/// Members times windows, all of which stay in memory.
const MOST_AGREEMENTS: usize = 5_000_000;
/// Members times the samples of one window, or of the day that it starts from.
const MOST_SAMPLES: u128 = 30_000_000;

pub(super) fn windows(
    args: &StudyArgs,
    scenario: &Scenario,
) -> anyhow::Result<Vec<Range<Timestamp>>> {
    let time = |text: &Option<String>, flag: &'static str| {
        text.as_deref().map(|text| scenario.parse_time(text)).transpose().context(flag)
    };
    let range = range(scenario, time(&args.from, "--from")?, time(&args.to, "--to")?, args.every)?;
    scenario.check_range(&range).context("--from and --to")?;

    let members = scenario.members.len();
    let most = (MOST_AGREEMENTS / members).max(1);
    let windows = dezent_clusters::windows(range, args.every, &scenario.timezone);
    let windows: Vec<_> = windows.take(most + 1).collect();
    ensure!(
        windows.len() <= most,
        "--every: {members} members can have up to {most} windows; use longer ones, or less time"
    );
    let all = windows[windows.len() - 1].end.duration_since(windows[0].start).unsigned_abs();
    let longest = all.min(args.every.max(DAY));
    ensure!(
        longest.as_millis() / args.sample.as_millis() * members as u128 <= MOST_SAMPLES,
        "--sample: these are too many samples for {members} members; use longer ones"
    );
    Ok(windows)
}

/// What is left open comes to one day or one window, within the data.
fn range(
    scenario: &Scenario,
    from: Option<Timestamp>,
    to: Option<Timestamp>,
    every: Duration,
) -> anyhow::Result<Range<Timestamp>> {
    let (zone, length) = (&scenario.timezone, every.max(DAY));
    let data = scenario.span().unwrap_or(Timestamp::MIN..Timestamp::MAX);
    // An end in the hour that the clock skips would otherwise make the day longer than one.
    let later = |time| {
        let end = zone.to_ambiguous_timestamp(zone.to_datetime(time).saturating_add(length));
        end.earlier()
    };
    let earlier = |time| zone.to_timestamp(zone.to_datetime(time).saturating_sub(length));
    let usual = scenario.default_range();
    Ok(match (from, to) {
        (Some(start), Some(end)) => start..end,
        (Some(start), None) if data.contains(&start) => start..later(start)?.min(data.end),
        (Some(start), None) => start..later(start)?,
        (None, Some(end)) if data.start < end => earlier(end)?.max(data.start)..end,
        (None, Some(end)) => earlier(end)?..end,
        (None, None) if usual.end <= later(usual.start)? => usual,
        (None, None) => {
            let midnight =
                zone.to_timestamp(zone.to_datetime(scenario.default_start()).start_of_day())?;
            let start = midnight.min(earlier(usual.end)?).max(usual.start);
            start..later(start)?.min(usual.end)
        }
    })
}

/// Each member's site, and a warning if some had to be guessed.
pub(super) fn sites(scenario: &Scenario, within_groups: bool) -> (Vec<Site>, Option<String>) {
    let mut known = vec![Vec::new(); scenario.groups.len()];
    scenario.members.iter().for_each(|member| known[member.group].extend(member.location));
    let middle = Location::centre(known.iter().flatten().copied());
    let centres: Vec<_> = known.into_iter().map(|it| Location::centre(it).or(middle)).collect();
    let site = |member: &dezent_scenario::Member| Site {
        location: member.location.or(centres[member.group]).unwrap_or_default(),
        realm: if within_groups { member.group } else { 0 },
    };
    let mut unplaced = scenario.members.iter().filter(|member| member.location.is_none());
    let warning = unplaced.next().map(|first| match middle {
        None => {
            "no member has a `latitude` and a `longitude`, so all count as living at one address"
                .to_owned()
        }
        Some(_) => format!(
            "members without a `latitude` and a `longitude` count as living in the middle of their \
             group: {}, such as \"{}\"",
            1 + unplaced.count(),
            first.name
        ),
    });
    (scenario.members.iter().map(site).collect(), warning)
}

/// The members' exact energy in each sample. The last sample ends with the window.
pub(super) fn forecast(
    scenario: &Scenario,
    window: &Range<Timestamp>,
    sample: Duration,
) -> Result<Forecast, ForecastError> {
    let member = |it: &dezent_scenario::Member| Member {
        surplus: Vec::new(),
        generates: it.generates,
        prefers: it.prefers,
    };
    let mut members: Vec<_> = scenario.members.iter().map(member).collect();
    let mut powers = vec![NetPower(0); members.len()];
    let mut millijoules = vec![0; members.len()];
    let mut time = window.start;
    while time < window.end {
        let end = time.saturating_add(sample).map_or(window.end, |end| end.min(window.end));
        while time < end {
            let next = scenario.next_change(time).min(end);
            let millis = next.as_millisecond() - time.as_millisecond();
            scenario.fill_power(time, 0..powers.len(), &mut powers);
            millijoules.iter_mut().zip(&powers).for_each(|(sum, power)| *sum -= power.0 * millis);
            time = next;
        }
        for (member, sum) in members.iter_mut().zip(&mut millijoules) {
            member.surplus.push(std::mem::take(sum) / 1_000);
        }
    }
    Forecast::new(window.clone(), members)
}
