//! The live view: a panel that redraws itself in a terminal, and plain lines anywhere else.

use std::io::{self, IsTerminal, Write};
use std::sync::Arc;

use dezent_demo::{Playback, Sums, Tally, Watcher};
use dezent_market::{Energy, Level, NetPower, Period, Price, Totals, Watts};
use dezent_tables::counted;
use jiff::{SignedDuration, Timestamp};

use super::panel;

const BAR_WIDTH: usize = 30;
/// Plain lines come about this often, in milliseconds.
const LINE_EVERY: u32 = 2_000;
/// A longer wait for the first period is announced, or the demo would seem to hang.
const SILENT_WAIT: SignedDuration = SignedDuration::from_secs(3);

#[derive(Debug)]
pub(super) struct View {
    playback: Arc<Playback>,
    heading: Option<String>,
    on_stderr: bool,
    is_terminal: bool,
    next_to_show: u64,
}

impl View {
    pub(super) fn new(playback: Arc<Playback>, on_stderr: bool) -> Self {
        let is_terminal =
            if on_stderr { io::stderr().is_terminal() } else { io::stdout().is_terminal() };
        Self { playback, heading: None, on_stderr, is_terminal, next_to_show: 1 }
    }

    fn show_heading(&mut self) -> io::Result<()> {
        self.heading.take().map_or(Ok(()), |heading| self.write(&format!("{heading}\n")))
    }

    fn line(&self, time: &str, sums: &Sums) -> String {
        let now = &sums.latest;
        let levels = self.levels().map(|level| {
            let traded = self.power(now.traded_by_level[level.index()]);
            format!("level {level} {traded}{}", price_at(now, level))
        });
        let (demand, supply) = (self.power(now.demand), self.power(now.supply));
        let tied =
            (now.bridged > Energy::ZERO).then(|| format!("over ties {}", self.power(now.bridged)));
        let levels = levels.chain(tied).collect::<Vec<_>>().join(", ");
        let batteries = self.batteries(sums).map(|(way, it)| format!(", {way} {}", self.power(it)));
        let batteries = batteries.unwrap_or_default();
        format!("{time}  demand {demand}, supply {supply}{batteries}; traded on {levels}\n")
    }

    fn panel(&self, time: &str, sums: &Sums) -> Vec<String> {
        let now = &sums.latest;
        let stored = self.batteries(sums).map_or(Energy::ZERO, |(_, energy)| energy);
        let full = now.demand.max(now.supply).max(now.traded()).max(stored).0.max(1);
        let row = |label: &str, energy: Energy, note: String| {
            let bar = "█".repeat((energy.0 * BAR_WIDTH as u128).div_ceil(full) as usize);
            format!("  {label:<18}{:>10}  {bar:<BAR_WIDTH$}{note}", self.power(energy))
        };
        let rules = &sums.latest_rules;
        let mut lines =
            vec![String::new(), format!("  {time}   period {}   Ctrl-C stops", sums.all.periods)];
        lines.push(String::new());
        lines.push(row("demand", now.demand, String::new()));
        lines.push(row("supply", now.supply, String::new()));
        lines.extend(self.batteries(sums).map(|(way, energy)| row(way, energy, String::new())));
        lines.push(String::new());
        for level in self.levels() {
            let traded = now.traded_by_level[level.index()];
            lines.push(row(&format!("traded on level {level}"), traded, price_at(now, level)));
        }
        if !self.playback.scenario().ties.is_empty() {
            lines.push(row("over ties", now.bridged, String::new()));
        }
        lines.push(row("from the reserve", now.reserve_bought, price(Some(rules.reserve_price))));
        lines.push(row("to the reserve", now.reserve_sold, price(Some(rules.reserve_refund))));
        lines.push(String::new());
        let (kwh, ct) = (sums.all.totals.traded().as_kwh(), sums.all.totals.savings.as_ct());
        lines.push(format!(
            "  so far: {kwh:.3} kWh traded, {ct:.1} ct saved, {} periods missed",
            sums.missed
        ));
        lines.push(format!("  gate to agent: {}", sums.latency.percentiles()));
        lines
    }

    /// Which way the batteries' power went in the latest period, and its energy.
    fn batteries(&self, sums: &Sums) -> Option<(&'static str, Energy)> {
        let (scenario, NetPower(watts)) = (self.playback.scenario(), sums.battery_power);
        let way = if watts < 0 { "from batteries" } else { "into batteries" };
        let energy = Watts(watts.unsigned_abs()).over(scenario.rules.period);
        scenario.has_batteries().then_some((way, energy))
    }

    fn levels(&self) -> impl Iterator<Item = Level> {
        let top = self.playback.scenario().top_level();
        Level::all().take_while(move |&level| level <= top)
    }

    /// One period's energy, as power.
    fn power(&self, energy: Energy) -> String {
        match energy.0 / u128::from(self.playback.scenario().rules.period.millis()) {
            watts @ ..1_000 => format!("{watts} W"),
            watts @ ..1_000_000 => format!("{:.1} kW", watts as f64 / 1e3),
            watts => format!("{:.2} MW", watts as f64 / 1e6),
        }
    }

    fn write(&self, text: &str) -> io::Result<()> {
        if self.on_stderr {
            return io::stderr().write_all(text.as_bytes());
        }
        let mut out = io::stdout().lock();
        out.write_all(text.as_bytes()).and_then(|()| out.flush())
    }
}

impl Watcher for View {
    fn started(&mut self, servers: &str) {
        let scenario = self.playback.scenario();
        let heading = format!(
            "{}: {} in {}, clearing every {}\n{servers}",
            scenario.name.escape_debug(),
            counted(scenario.members.len(), "member"),
            counted(scenario.groups.len(), "group"),
            scenario.rules.period,
        );
        self.heading = Some(heading);
    }

    fn counted(&mut self, tally: &Tally) -> io::Result<()> {
        self.show_heading()?;
        let (scenario, sums) = (self.playback.scenario(), tally.sums());
        let time = tally.counted().and_then(|counted| self.playback.time_of(*counted.end()));
        let Some(time) = time.filter(|_| sums.all.periods >= self.next_to_show) else {
            return Ok(());
        };
        let time = scenario.timezone.to_datetime(time).strftime("%F %H:%M:%S").to_string();

        if !self.is_terminal {
            let every = LINE_EVERY.div_ceil(scenario.rules.period.millis());
            self.next_to_show = sums.all.periods + u64::from(every);
            return self.write(&self.line(&time, sums));
        }
        self.next_to_show = sums.all.periods + 1;
        let lines = self.panel(&time, sums);
        if self.on_stderr {
            panel::draw(io::stderr(), lines)
        } else {
            panel::draw(io::stdout(), lines)
        }
    }

    fn waits_for(&mut self, first: Period, now: Timestamp) -> io::Result<()> {
        self.show_heading()?;
        let wait = first.gate(self.playback.scenario().rules.period).duration_since(now);
        if wait <= SILENT_WAIT {
            return Ok(());
        }
        let wait = SignedDuration::from_secs(wait.as_secs());
        self.write(&format!("the first period clears in {wait:#}; `simulate` does not wait\n"))
    }
}

impl Drop for View {
    fn drop(&mut self) {
        panel::leave();
    }
}

fn price_at(totals: &Totals, level: Level) -> String {
    price(totals.paid_by_level[level.index()].per(totals.traded_by_level[level.index()]))
}

fn price(price: Option<Price>) -> String {
    price.map(|price| format!(" at {:.1} ct/kWh", price.as_ct())).unwrap_or_default()
}
