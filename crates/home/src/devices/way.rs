//! How a way of reaching a device plugs in: commands go out, and reports come in.
//!
//! A way knows no controller, so the trading agent and `--test-devices` drive it alike.

use std::fmt;
use std::sync::Arc;

use anyhow::Context;
use dezent_agent::{Current, Device, Reach, Share, Wiring};
use dezent_market::{NetPower, Watts};
use tokio::sync::watch;

use super::stays::Need;
use super::{LinkSettings, home_assistant, mqtt, ocpp};

/// What a device is to do. Zero pauses it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SetPoint {
    /// Positive charges.
    pub(crate) power: NetPower,
    /// The same, for a wallbox that is set in amps.
    pub(crate) current: Option<Current>,
}

impl SetPoint {
    pub fn new(power: NetPower, wiring: Option<Wiring>) -> Self {
        Self { power, current: wiring.map(|it| it.current(Watts(power.0.unsigned_abs()))) }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Command {
    Set(SetPoint),
    /// The agent stops. The way leaves the device safe, and ends.
    Release,
    /// A test is over. The way leaves the device as it found it, and ends.
    Restore,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Report {
    /// Set-points get to the device. Nothing is traded for it before this.
    Ready,
    /// They no longer do, for this cause. The way keeps trying.
    Lost(String),
    /// The device has this set-point, whether it was written now or stood there already.
    Taken(SetPoint),
    /// Nothing is traded for the device until it has taken a set-point again.
    Refused(String),
    Plugged(bool),
    /// Positive charges.
    Power(NetPower),
    /// Why the power's sensor cannot be read. The device is run without it.
    NoPower(String),
    /// None if the battery says that it does not know.
    Charge(Option<Share>),
    Need(Need),
    /// The set-points that the device itself says it takes.
    Reach(Reach),
}

/// Where a way's reports go. It never waits.
#[derive(Clone)]
pub(crate) struct Reporter(Arc<dyn Fn(Report) + Send + Sync>);

impl Reporter {
    pub(crate) fn report(&self, report: Report) {
        (self.0)(report);
    }
}

/// A way's end of the line to whoever drives the device.
pub(crate) struct Port {
    /// Names the device in the log, as in `the wallbox of "ann"`.
    pub(crate) about: String,
    commands: watch::Receiver<Option<Command>>,
    reporter: Reporter,
}

impl Port {
    pub(crate) fn new(
        about: String,
        commands: watch::Receiver<Option<Command>>,
        on_report: impl Fn(Report) + Send + Sync + 'static,
    ) -> Self {
        Self { about, commands, reporter: Reporter(Arc::new(on_report)) }
    }

    /// Waits for a command that differs from the last. One that was overtaken is left out.
    /// Cancelling this loses none.
    pub(crate) async fn next(&mut self) -> Command {
        while self.commands.changed().await.is_ok() {
            if let Some(command) = self.latest() {
                return command;
            }
        }
        Command::Release
    }

    /// None before the first.
    pub(crate) fn latest(&mut self) -> Option<Command> {
        *self.commands.borrow_and_update()
    }

    /// Waits until the way is to end.
    pub(crate) async fn ended(&mut self) {
        let mut command = self.latest();
        while matches!(command, None | Some(Command::Set(_))) {
            command = Some(self.next().await);
        }
    }

    pub(crate) fn report(&self, report: Report) {
        self.reporter.report(report);
    }

    pub(crate) fn reporter(&self) -> Reporter {
        self.reporter.clone()
    }
}

/// What a way must know of its device.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Hardware {
    pub(crate) device: Device,
    /// Of a wallbox that is set in amps.
    pub(crate) wiring: Option<Wiring>,
    /// The most power, for charging and for discharging.
    pub(crate) rated: [Watts; 2],
    /// For the time when no agent runs.
    pub(crate) safe: SetPoint,
}

/// One device's way, checked.
#[derive(Clone)]
pub(crate) enum Way {
    HomeAssistant(Box<home_assistant::Link>),
    Mqtt(Box<mqtt::Link>),
    Ocpp(Box<ocpp::Link>),
}

impl Way {
    pub(super) fn check(link: &LinkSettings, hardware: Hardware) -> anyhow::Result<Self> {
        let device = hardware.device;
        let ocpp = if device == Device::Wallbox { ", ocpp://HOST:PORT/ID" } else { "" };
        let wanted = || {
            format!(
                "give --{device}, or `url`, as mqtt://[USER@]HOST[:PORT]/TOPIC{ocpp} or \
                 home-assistant://HOST[:PORT]"
            )
        };
        let url = link.url.as_ref().with_context(wanted)?;
        link.check_keys_suit(url)?;
        match url.scheme() {
            "home-assistant" | "home-assistants" => {
                let link = home_assistant::Link::check(url, link, hardware)?;
                Ok(Self::HomeAssistant(Box::new(link)))
            }
            "mqtt" | "mqtts" => Ok(Self::Mqtt(Box::new(mqtt::Link::check(url, link, hardware)?))),
            "ocpp" | "ocpps" => Ok(Self::Ocpp(Box::new(ocpp::Link::check(url, link, hardware)?))),
            _ => anyhow::bail!(wanted()),
        }
    }

    /// Whether [`Report::Taken`] is the device's own word, and not only the broker's.
    pub(super) fn is_read_back(&self) -> bool {
        !matches!(self, Self::Mqtt(_))
    }

    /// Whether nothing can be written to this wallbox while it has no car.
    pub(super) fn needs_car(&self) -> bool {
        matches!(self, Self::Ocpp(link) if link.needs_car())
    }

    /// Ends only after [`Command::Release`] or [`Command::Restore`].
    pub(super) async fn run(self, port: Port) {
        match self {
            Self::HomeAssistant(link) => home_assistant::run(*link, port).await,
            Self::Mqtt(link) => mqtt::run(*link, port).await,
            Self::Ocpp(link) => ocpp::run(*link, port).await,
        }
    }
}

impl fmt::Debug for Way {
    /// A way holds passwords.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Way").finish_non_exhaustive()
    }
}
