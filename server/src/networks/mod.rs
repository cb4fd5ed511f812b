//! Keeps this process's groups wired as the config, the networks' files and the roster say.
//!
//! | module | job |
//! |---|---|
//! | `grid` | reads one group's network and settings |
//! | `placing` | puts the roster's members on it |
//! | `meter` | reads the substation's meter |
//! | `findings` | says all this for `dezent check` |

mod findings;
mod grid;
mod meter;
mod placing;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use dezent_journal::{BusName, Roster};
use dezent_market::{GroupName, MemberName};
use dezent_trust::Grants;
use jiff::Timestamp;
use metrics::gauge;
use tokio::sync::watch;
use tokio::task::spawn_blocking;

pub use self::findings::{GridFinding, Severity};
use self::grid::{Grids, GroupGrid, read_grids};
use self::meter::Meters;
use self::placing::Placed;
use crate::{Config, Result, ServerError, ServerHandle};

/// Memberships begin and end without any edit.
const LOOK_EVERY: Duration = Duration::from_secs(60);
/// Each new wiring is journaled with its whole network, so edits that come in a row share one.
const BETWEEN_WIRINGS: Duration = Duration::from_millis(500);

/// Of the groups that have a network or a rating.
pub(crate) type Wirings = BTreeMap<GroupName, Placed>;

#[derive(Debug, Clone)]
pub(crate) struct Networks(watch::Sender<Arc<Grids>>);

impl Networks {
    pub(crate) async fn open(config: Arc<Config>) -> Result<Self> {
        let grids = read(config).await?;
        log_faults(&grids);
        Ok(Self(watch::Sender::new(Arc::new(grids))))
    }

    /// Reads the files again, and gives what puts them in force. A file that cannot be read says
    /// nothing about the cables, so no group gives up its network for one.
    pub(crate) async fn prepare_reload(&self, edited: Config) -> Result<impl FnOnce()> {
        let edited = Arc::new(edited);
        let new = read(edited.clone()).await?;
        let mut grids = Grids::clone(&self.0.borrow());
        for (group, grid) in new.iter().filter(|(_, grid)| grid.is_unreadable) {
            if let Some(Err(cause)) = &grid.network
                && grids.get(group).is_some_and(|old| old.usable().is_some())
            {
                return Err(ServerError::NetworkUnreadable {
                    group: group.clone(),
                    cause: cause.clone(),
                });
            }
        }
        // A group that `edited` lacks trades on until a restart, and keeps its grid.
        grids.retain(|group, _| !edited.runs(group));
        Ok(move || {
            log_faults(&new);
            grids.extend(new);
            self.0.send_replace(Arc::new(grids));
        })
    }

    pub(crate) fn has_any(&self) -> bool {
        self.0.borrow().values().any(|grid| grid.network.is_some())
    }

    /// Why the group trades without the network that the config names.
    pub(crate) fn trouble(&self, group: &GroupName) -> Option<String> {
        self.0.borrow().get(group)?.trouble()
    }

    /// Any bus will do in a group without a usable network, which may get one later.
    pub(crate) fn check_bus(
        &self,
        group: &GroupName,
        member: &MemberName,
        bus: Option<&BusName>,
    ) -> Result<()> {
        let grids = self.0.borrow();
        match grids.get(group).and_then(|grid| grid.usable()).zip(bus) {
            Some((network, bus)) if network.part.bus(bus.as_str()).is_err() => {
                let (group, member, bus) = (group.clone(), member.clone(), bus.clone());
                Err(ServerError::NoSuchBus { group, member, bus })
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn wirings(&self, config: &Config, roster: &Roster, grants: &Grants) -> Wirings {
        let (grids, now) = (self.0.borrow().clone(), Timestamp::now());
        let place = |(group, grid): (&GroupName, &Arc<GroupGrid>)| {
            (group.clone(), Placed::of(group, grid, (config, roster, grants), now))
        };
        grids.iter().map(place).collect()
    }

    /// Ends when the driver does. The groups have started with `first`.
    pub(crate) async fn follow(server: ServerHandle, first: Wirings) {
        first.iter().for_each(|(group, placed)| placed.report(group, None));
        drop(follow(&server, first).await);
    }
}

async fn follow(server: &ServerHandle, mut in_force: Wirings) -> Result<()> {
    let (mut grids, mut meters) = (server.networks.0.subscribe(), Meters::default());
    let (mut roster, mut grants) = (server.members.watch(), server.keys.grants.watch());
    loop {
        let (settings, own) = (grids.borrow_and_update().clone(), server.clone());
        let (members, rights) =
            (roster.borrow_and_update().clone(), grants.borrow_and_update().clone());
        let wirings = spawn_blocking(move || own.networks.wirings(&own.config, &members, &rights));
        let wirings = wirings.await.map_err(ServerError::internal)?;
        for group in server.driver.groups() {
            let (old, new) = (in_force.get(&group.name), wirings.get(&group.name));
            if old != new {
                let placed = new.cloned().unwrap_or_default();
                placed.report(&group.name, old);
                group
                    .tell(move |hosted, now| hosted.group.handle_wiring(now, placed.wiring))
                    .await?;
            }
            meters.keep(group, settings.get(&group.name).and_then(|grid| grid.meter.as_ref()));
        }
        in_force = wirings;
        tokio::time::sleep(BETWEEN_WIRINGS).await;
        let has_networks = server.networks.has_any();
        tokio::select! {
            _ = grids.changed() => {}
            _ = roster.changed(), if has_networks => {}
            _ = grants.changed(), if has_networks => {}
            () = tokio::time::sleep(LOOK_EVERY) => {}
        }
    }
}

async fn read(config: Arc<Config>) -> Result<Grids> {
    spawn_blocking(move || read_grids(&config)).await.map_err(ServerError::internal)
}

fn log_faults(grids: &Grids) {
    for (group, grid) in grids {
        if let Some(trouble) = grid.trouble() {
            tracing::error!(%group, "{trouble}");
        }
        for warning in grid.usable().into_iter().flat_map(|network| &network.warnings) {
            tracing::warn!(%group, "{warning}");
        }
    }
}

impl Placed {
    /// Logs give accounts, and `dezent check` gives the names.
    fn report(&self, group: &GroupName, before: Option<&Self>) {
        if self.wants_network || before.is_some_and(|it| it.wants_network) {
            let set =
                |name: &'static str, value| gauge!(name, "group" => group.to_string()).set(value);
            let is_unusable = self.wants_network && self.wiring.site.is_none();
            set("dezent_grid_network_unusable", f64::from(u8::from(is_unusable)));
            set("dezent_grid_members_without_bus", self.without_bus.len() as f64);
        }
        if let Some((account, _)) = self.without_bus.first()
            && before.is_none_or(|it| it.without_bus != self.without_bus)
        {
            tracing::warn!(
                %group,
                "the network has no bus for {}, such as account {account}, so their flexible orders \
                 get nothing; `dezent check` names them",
                dezent_tables::counted(self.without_bus.len(), "member"),
            );
        }
    }
}
