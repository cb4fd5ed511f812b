//! A [`Household`] on real clocks: it is fed the meter and the outcomes, and watched over.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use dezent_agent::{
    BatterySpec, Device, Household, HouseholdMemory, Orders, Traded, WallboxSpec, Wiring,
};
use dezent_client::PeriodOutcome;
use dezent_market::{MemberName, NetPower, Order, Rules};
use jiff::Timestamp;
use tokio::sync::watch;

use super::DeviceSettings;
use super::complaints::Complaints;
use super::stays::Stays;
use super::way::{Command, Report, SetPoint};
use crate::LiveMeter;

#[derive(Debug, Clone)]
pub(super) struct Shared(pub(super) Arc<Mutex<Control>>);

impl Shared {
    /// As of now.
    pub(super) fn control(&self) -> MutexGuard<'_, Control> {
        let mut control = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        control.catch_up();
        control
    }
}

/// An order is placed this many periods before its own has been delivered.
const PERIODS_AHEAD: u32 = 3;
/// Any device is slower than this, so a fill that is due so soon is acted on at once.
const AT_ONCE: Duration = Duration::from_secs(1);
/// Beyond the end of the last period that there is an outcome for.
const GRACE: Duration = Duration::from_secs(1);
/// A device that answers within this time after the start costs no line in the log.
const QUIET_START: Duration = Duration::from_secs(2);

#[derive(Debug, PartialEq, Eq, Hash)]
enum Trouble {
    Lost,
    Refused,
}

/// The controller's end of the line to a device's way.
#[derive(Debug)]
struct Line {
    commands: watch::Sender<Option<Command>>,
    wiring: Option<Wiring>,
    has_been_ready: bool,
    troubles: Complaints<Trouble>,
    power_sensor: Complaints<()>,
}

#[derive(Debug)]
pub(super) struct Control {
    member: MemberName,
    pub(super) household: Household,
    /// As their owner describes them.
    specs: (Option<BatterySpec>, Option<WallboxSpec>),
    stays: Stays,
    meter: LiveMeter,
    read_at: Option<Instant>,
    orders: Orders,
    /// Outcomes come a period before their delivery, so there are two at most.
    due: VecDeque<(Instant, Traded)>,
    /// None while outcomes have stopped.
    covered_until: Option<Instant>,
    serves_home_alone: bool,
    /// The battery's and the wallbox's.
    lines: [Line; 2],
    /// Whether the battery's charge was known when that was last said; none without a battery.
    knows_charge: Option<bool>,
    started: Instant,
}

impl Control {
    pub(super) fn new(
        member: MemberName,
        meter: LiveMeter,
        settings: &DeviceSettings,
        memory: Option<&HouseholdMemory>,
    ) -> Self {
        let (battery, wallbox) = settings.specs();
        let mut household = Household::new(battery, wallbox, Timestamp::now());
        memory.into_iter().for_each(|memory| household.recall(memory));
        household.set_reachable(Device::Battery, false);
        household.set_reachable(Device::Wallbox, false);
        let about = |device| format!("the {device} of \"{member}\"");
        let line = |device, wiring| Line {
            commands: watch::Sender::new(None),
            wiring,
            has_been_ready: false,
            troubles: Complaints::new(about(device)),
            power_sensor: Complaints::new(about(device)),
        };
        let wiring = wallbox.and_then(|it| it.wiring);
        Self {
            lines: [line(Device::Battery, None), line(Device::Wallbox, wiring)],
            member,
            household,
            specs: (battery, wallbox),
            stays: Stays::new(wallbox, settings.zone.clone()),
            meter,
            read_at: None,
            orders: Orders::default(),
            due: VecDeque::new(),
            covered_until: None,
            serves_home_alone: settings.serves_home_alone,
            knows_charge: battery.map(|_| true),
            started: Instant::now(),
        }
    }

    /// The device's name in the log, and its commands.
    pub(super) fn line(&self, device: Device) -> (String, watch::Receiver<Option<Command>>) {
        let line = &self.lines[usize::from(device == Device::Wallbox)];
        (line.troubles.about.clone(), line.commands.subscribe())
    }

    pub(super) fn catch_up(&mut self) {
        self.household.advance(Timestamp::now());
        let Some((power, at)) = self.meter.timed_reading() else {
            return self.household.lose_meter();
        };
        match self.read_at.replace(at) {
            Some(before) if before == at => {}
            _ if self.meter.is_real => self.household.read_meter(power, at.elapsed()),
            _ => self.household.read_home(power),
        }
    }

    /// Returns the firm power.
    pub(super) fn order(&mut self, rules: &Rules) -> Option<NetPower> {
        self.orders = self.household.orders(rules.period.duration() * PERIODS_AHEAD, rules);
        self.orders.firm
    }

    pub(super) fn flexible(&self) -> [Option<Order>; 2] {
        [self.orders.buy, self.orders.sell]
    }

    /// `member` is this one's position in the seat.
    pub(super) fn deliver(&mut self, member: usize, announced: &PeriodOutcome) {
        let own = announced.orders.iter().filter(|(owner, _)| *owner == member).map(|(_, it)| it);
        let traded = self.household.accept(own, announced.totals.mean_buy_price, &announced.rules);
        let length = announced.rules.period.duration();
        // The bound keeps a wrong clock in the home from doing harm.
        let ahead = announced.period.start(announced.rules.period).duration_since(Timestamp::now());
        let ahead = Duration::try_from(ahead).unwrap_or_default().min(length);
        let now = Instant::now();
        if self.covered_until.replace(now + 2 * length + GRACE).is_none() {
            tracing::info!("the devices of \"{}\" follow the market", self.member);
        }
        if self.due.len() > 1 {
            self.due.pop_front();
        }
        self.due.push_back((if ahead <= AT_ONCE { now } else { now + ahead }, traded));
        self.follow(now);
    }

    pub(super) fn tick(&mut self, every: Duration) {
        let (now, member) = (Instant::now(), &self.member);
        if self.covered_until.take_if(|until| *until < now).is_some() {
            tracing::warn!("outcomes have stopped; the devices of \"{member}\" fall back");
            self.due.clear();
        }
        if self.covered_until.is_none() {
            self.household.fall_back(every, self.serves_home_alone);
        }
        let is_known = self.household.charge().is_some();
        if self.knows_charge == Some(!is_known) && self.started.elapsed() > QUIET_START {
            self.knows_charge = Some(is_known);
            match is_known {
                true => tracing::info!("the battery of \"{member}\" reports its charge"),
                false => {
                    tracing::warn!("the battery of \"{member}\" idles until it reports its charge")
                }
            }
        }
        self.follow(now);
    }

    pub(super) fn take(&mut self, device: Device, report: Report) {
        let (home, line) =
            (&mut self.household, &mut self.lines[usize::from(device == Device::Wallbox)]);
        match report {
            Report::Ready => {
                line.has_been_ready = true;
                line.troubles.note(Trouble::Lost, Ok(()));
            }
            Report::Lost(cause) => line.troubles.note(Trouble::Lost, Err(cause)),
            Report::Taken(_) => line.troubles.note(Trouble::Refused, Ok(())),
            Report::Refused(cause) => line.troubles.note(Trouble::Refused, Err(cause)),
            Report::Plugged(is_plugged) => self.stays.take_plug(home, is_plugged, Timestamp::now()),
            Report::Power(power) => {
                line.power_sensor.note((), Ok(()));
                home.report_power(device, power);
            }
            Report::NoPower(cause) => {
                line.power_sensor.note((), Err(cause));
                home.lose_power(device);
            }
            Report::Charge(share) => {
                home.report_charge(share.zip(self.specs.0).map(|(it, spec)| it.of(spec.capacity)));
            }
            Report::Reach(reach) => match (device, self.specs) {
                (Device::Battery, (Some(spec), _)) => home.refit_battery(spec.within(&reach)),
                (Device::Wallbox, (_, Some(spec))) => home.refit_wallbox(spec.within(&reach)),
                _ => {}
            },
            Report::Need(need) => self.stays.take_need(home, need),
        }
        home.set_reachable(device, line.has_been_ready && line.troubles.is_empty());
    }

    /// No set-point follows this.
    pub(super) fn release(&self) {
        for line in &self.lines {
            line.commands.send_replace(Some(Command::Release));
        }
    }

    fn follow(&mut self, now: Instant) {
        while let Some((_, traded)) = self.due.pop_front_if(|(due, _)| *due <= now) {
            self.household.follow(&traded);
        }
        for (device, line) in [Device::Battery, Device::Wallbox].into_iter().zip(&self.lines) {
            let set_point = SetPoint::new(self.household.set_point(device), line.wiring);
            let command = Command::Set(set_point);
            line.commands.send_if_modified(|sent| {
                *sent != Some(Command::Release) && sent.replace(command) != Some(command)
            });
        }
    }

    /// Each resolves when its way has ended.
    pub(super) fn ends(&self) -> [impl Future<Output = ()> + use<>; 2] {
        let commands = self.lines.each_ref().map(|line| line.commands.clone());
        commands.map(|commands| async move { commands.closed().await })
    }
}
