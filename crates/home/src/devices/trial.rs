//! Tries a member's devices without a market, and leaves them as they were.

use std::time::Duration;

use dezent_agent::{Device, Reach, Response};
use dezent_market::{Energy, NetPower, Watts};
use tokio::sync::{mpsc, watch};
use tokio::time::timeout;

use super::way::{Command, Port, Report, SetPoint, Way};
use super::{DeviceSettings, LAST_WORDS};

/// A charge point may wait a minute before it dials again.
const PATIENCE: Duration = Duration::from_secs(90);
/// Enough for a battery's own meter to show, and too little to matter.
const BATTERY_POWER: Watts = Watts(500);
const QUEUED_REPORTS: usize = 256;

/// Tries `device`, if there is one, and tells each step to `say`. An error is the cause of its
/// failure. Also after `stop`, the device is put back first.
pub async fn try_device(
    settings: &DeviceSettings,
    device: Device,
    stop: impl Future<Output = ()>,
    say: impl FnMut(&str),
) -> Result<(), String> {
    let Some((_, way)) = settings.ways().find(|it| it.0 == device) else { return Ok(()) };
    let (commands, orders) = watch::channel(None);
    let (sender, reports) = mpsc::channel(QUEUED_REPORTS);
    let port = Port::new(format!("the {device}"), orders, move |it| drop(sender.try_send(it)));
    let mut running = tokio::spawn(way.clone().run(port));
    let mut trial =
        Trial { device, commands, reports, say, reach: None, sensed: None, power: None };
    let tried = tokio::select! {
        tried = trial.run(settings, way) => tried,
        () = stop => Err("the test was stopped before its end".into()),
    };
    while trial.reports.try_recv().is_ok() {}
    let has_set = trial.commands.send_replace(Some(Command::Restore)).is_some();
    let mut restored =
        timeout(4 * LAST_WORDS, &mut running).await.map(drop).map_err(|it| it.to_string());
    running.abort();
    while let Ok(report) = trial.reports.try_recv() {
        if let Report::Refused(cause) = report {
            restored = Err(cause);
        }
    }
    match (restored, has_set) {
        (Err(cause), true) => {
            let earlier = tried.err().map(|it| format!("{it}; ")).unwrap_or_default();
            return Err(format!("{earlier}it could not be put back as it was: {cause}"));
        }
        (Ok(()), true) if way.is_read_back() => (trial.say)("is as it was before"),
        (Ok(()), true) => (trial.say)("has the set-point that it has without an agent"),
        (_, false) => {}
    }
    tried
}

struct Trial<Say> {
    device: Device,
    commands: watch::Sender<Option<Command>>,
    reports: mpsc::Receiver<Report>,
    say: Say,
    reach: Option<Reach>,
    /// The latest report of the charge or the plug.
    sensed: Option<Report>,
    power: Option<NetPower>,
}

impl<Say: FnMut(&str)> Trial<Say> {
    async fn run(&mut self, settings: &DeviceSettings, way: &Way) -> Result<(), String> {
        let awaited = match self.device {
            Device::Battery => "it has not reported its charge",
            Device::Wallbox => "it has not connected, or not said whether a car is there",
        };
        let mut is_ready = false;
        let is_known = |report: &Report, sensed: bool| {
            is_ready |= *report == Report::Ready;
            is_ready && sensed
        };
        timeout(PATIENCE, self.until(is_known)).await.map_err(|_| awaited)??;
        let car = Report::Plugged(true);
        if way.needs_car() && self.sensed.as_ref() != Some(&car) {
            (self.say)("can get a TxProfile only in a transaction; start charging a car");
            let begun = timeout(PATIENCE, self.until(|it, _| *it == car));
            begun.await.map_err(|_| "no car began to charge, so nothing was tried")??;
        }

        let (response, set_points) = self.set_points(settings);
        let mut before = None;
        for set_point in set_points {
            let asked = match (set_point.power.0, set_point.current) {
                (0, _) => "a pause".to_owned(),
                (watts, Some(current)) => format!("{current} A ({watts} W)"),
                (watts @ 1.., None) => format!("charging at {watts} W"),
                (watts, None) => format!("discharging at {} W", -watts),
            };
            self.commands.send_replace(Some(Command::Set(set_point)));
            let taken = timeout(PATIENCE, self.until(|it, _| *it == Report::Taken(set_point)));
            taken.await.map_err(|_| format!("it has not taken {asked}"))??;
            (self.say)(&format!(
                "{} {asked}",
                if way.is_read_back() { "took" } else { "was sent" }
            ));
            self.watch_power(before.replace(set_point.power), set_point.power, response.lag)
                .await?;
        }
        Ok(())
    }

    fn set_points(&self, settings: &DeviceSettings) -> (Response, Vec<SetPoint>) {
        let (battery, wallbox) = settings.specs();
        let (response, wiring, watts) = match (self.device, battery, wallbox) {
            (Device::Battery, Some(spec), _) => {
                let spec = self.reach.map_or(spec, |reach| spec.within(&reach));
                let watts = BATTERY_POWER.max(spec.response.min_power);
                let [up, down] = [spec.charge_power, spec.discharge_power]
                    .map(|most| watts.min(most).0.cast_signed());
                (spec.response, None, vec![up, -down, 0])
            }
            (_, _, Some(spec)) => {
                let spec = self.reach.map_or(spec, |reach| spec.within(&reach));
                (spec.response, spec.wiring, vec![spec.response.min_power.0.cast_signed(), 0])
            }
            _ => Default::default(),
        };
        let set_point = |watts| SetPoint::new(response.at_most(NetPower(watts)), wiring);
        (response, watts.into_iter().map(set_point).collect())
    }

    /// A full battery or car need not follow, but none may go the other way. A slow sensor may
    /// still show the step `before`.
    async fn watch_power(
        &mut self,
        before: Option<NetPower>,
        asked: NetPower,
        lag: Duration,
    ) -> Result<(), String> {
        let settling = lag + Duration::from_millis(1_500);
        timeout(settling, self.until(|_, _| false)).await.unwrap_or(Ok(()))?;
        let Some(NetPower(watts)) = self.power else { return Ok(()) };
        let is_near = |to: i64| (watts - to).abs() <= (asked.0.abs() / 4).max(100);
        if !is_near(asked.0) && is_near(-asked.0) && !before.is_some_and(|it| is_near(it.0)) {
            return Err(format!("it reports {watts} W for {} W; check the signs", asked.0));
        }
        let verdict = if is_near(asked.0) { "" } else { ", which is not its set-point" };
        (self.say)(&format!("reports {watts} W{verdict}"));
        Ok(())
    }

    /// `is_awaited` also learns whether the charge or the plug is known.
    async fn until(
        &mut self,
        mut is_awaited: impl FnMut(&Report, bool) -> bool,
    ) -> Result<(), String> {
        while let Some(report) = self.reports.recv().await {
            let news = match &report {
                Report::Lost(cause) | Report::Refused(cause) | Report::NoPower(cause) => {
                    return Err(cause.clone());
                }
                Report::Charge(Some(share)) => Some(format!("holds {} %", share.of(Energy(100)).0)),
                Report::Plugged(true) => Some("has a car".to_owned()),
                Report::Plugged(false) => Some("has no car".to_owned()),
                Report::Power(power) => {
                    self.power = Some(*power);
                    None
                }
                Report::Reach(reach) => {
                    self.reach = Some(*reach);
                    None
                }
                _ => None,
            };
            if let Some(news) = news.filter(|_| self.sensed.as_ref() != Some(&report)) {
                (self.say)(&news);
                self.sensed = Some(report.clone());
            }
            if is_awaited(&report, self.sensed.is_some()) {
                return Ok(());
            }
        }
        Err("its link has ended".into())
    }
}
