//! The members whom the agent trades for, each with its meter and its devices.

use std::collections::{BTreeMap, HashSet};

use anyhow::{Context, ensure};
use dezent_base::MeterId;
use dezent_client::{Address, Credentials, OwnMembers};
use dezent_home::feeds::Note;
use dezent_home::state::{Households, Settings, device_tables};
use dezent_home::{DeviceSettings, GatewayMeters, LiveHome, LiveMeter, Source};
use dezent_market::MemberName;
use tokio::sync::mpsc::Receiver;
use tokio::task::JoinSet;

use super::watch;

/// The meters, which are started before a token is used, so that a fault in them costs none.
pub(super) struct Meters {
    own: Vec<(MemberName, LiveMeter, DeviceSettings)>,
    gateway: Option<GatewayMeters>,
}

pub(super) struct Homes {
    pub(super) trading: BTreeMap<MemberName, LiveHome>,
    gateway: Option<GatewayMeters>,
    /// Those whom the gateway's subscription feeds, each with the task that watches its meter.
    fed: BTreeMap<MemberName, (Vec<MeterId>, JoinSet<()>)>,
}

impl Meters {
    pub(super) fn start(members: &[MemberName], settings: &Settings) -> anyhow::Result<Self> {
        let sources = members.iter().filter_map(|member| settings.meters.get(member));
        let on_stdin = sources.filter(|meter| meter.source == Source::Stdin);
        ensure!(on_stdin.count() <= 1, "only one of the meters in agent.toml can be on stdin");
        settings.warn_of_devices_without_meter();
        let mut own = Vec::new();
        for member in members {
            match settings.meters.get(member) {
                Some(meter) => {
                    let (devices, started) = (devices(member, settings)?, LiveMeter::start(meter));
                    let (meter, notes) =
                        started.with_context(|| format!("the meter of \"{member}\""))?;
                    tokio::spawn(watch::while_trading(member.clone(), meter.clone(), notes));
                    own.push((member.clone(), meter, devices));
                }
                None if settings.gateway.is_some() => drop(devices(member, settings)?),
                None if members.len() > 1 => {
                    tracing::warn!("\"{member}\" has no meter, and sits out");
                }
                None => {}
            }
        }
        let gateway = settings.gateway.as_ref().map(GatewayMeters::start).transpose();
        Ok(Self { own, gateway: gateway.context("the gateway's meters")? })
    }

    pub(super) fn is_empty(&self) -> bool {
        self.own.is_empty() && self.gateway.is_none()
    }

    /// Also connects to the devices.
    pub(super) fn into_homes(self, households: &Households) -> Homes {
        let start = |(member, meter, devices): (MemberName, _, _)| {
            let home = LiveHome::start(&member, meter, &devices, households.memory(&member));
            (member, home)
        };
        let trading = self.own.into_iter().map(start).collect();
        Homes { trading, gateway: self.gateway, fed: BTreeMap::new() }
    }
}

impl Homes {
    /// Gives each of `members` that has no meter of its own the gateway's, by its ids.
    pub(super) fn follow(&mut self, members: &OwnMembers, settings: &Settings, known: &Households) {
        let Some(gateway) = &self.gateway else { return };
        let has_changed = |member: &MemberName, (ids, _): &mut (Vec<MeterId>, _)| {
            members.get(member) != Some(&*ids)
        };
        for (member, _) in self.fed.extract_if(.., has_changed) {
            self.trading.remove(&member);
        }
        for (member, ids) in members {
            if self.trading.contains_key(member) {
                continue;
            }
            match start_late(member, (gateway, ids), settings, known) {
                Ok((home, meter, notes)) => {
                    let mut watcher = JoinSet::new();
                    watcher.spawn(watch::while_trading(member.clone(), meter, notes));
                    self.fed.insert(member.clone(), (ids.clone(), watcher));
                    self.trading.insert(member.clone(), home);
                }
                Err(error) => tracing::warn!("{error:#}; it sits out"),
            }
        }
    }

    /// Leaves all devices in their safe state.
    pub(super) async fn release(&self) {
        let releases: JoinSet<_> = self.trading.values().map(LiveHome::release).collect();
        releases.join_all().await;
    }

    /// Revoking one member ends a gateway's whole stream. Says whether to go on for the others.
    pub(super) async fn drop_revoked(&mut self, own: &Credentials, server: &Address) -> bool {
        let before = self.trading.len();
        if before == 1 || own.renew(server).await.is_err() {
            return false;
        }
        let allowed: HashSet<_> = own.members().into_iter().collect();
        for (member, _) in self.trading.extract_if(.., |member, _| !allowed.contains(member)) {
            tracing::warn!("\"{member}\" has been revoked, and sits out");
            self.fed.remove(&member);
        }
        (1..before).contains(&self.trading.len())
    }
}

/// A table of its own in `agent.toml` also holds for a member who comes while the agent runs.
fn start_late(
    member: &MemberName,
    (gateway, ids): (&GatewayMeters, &[MeterId]),
    settings: &Settings,
    known: &Households,
) -> anyhow::Result<(LiveHome, LiveMeter, Receiver<Note>)> {
    let devices = devices(member, settings)?;
    let own = settings.meters.get(member).map(LiveMeter::start).transpose();
    let own = own.with_context(|| format!("the meter of \"{member}\""))?;
    let (meter, notes) = own.unwrap_or_else(|| gateway.meter(ids));
    Ok((LiveHome::start(member, meter.clone(), &devices, known.memory(member)), meter, notes))
}

fn devices(member: &MemberName, settings: &Settings) -> anyhow::Result<DeviceSettings> {
    device_tables::check(&settings.devices(member)).with_context(|| format!("member \"{member}\""))
}
