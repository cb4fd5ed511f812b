//! A scenario is a tree of groups, their members, and each member's power over time.
//!
//! `docs/reference/scenarios.md` describes the four kinds. Once loaded, a scenario is a pure function of
//! time: it has no state, and gives the same watts on every thread and platform.
//!
//! ```
//! use dezent_scenario::Scenario;
//!
//! let scenario = Scenario::load("paper", &["rules.floor_ct=6".parse()?])?;
//! let power = scenario.power(0, scenario.default_start());
//! assert_eq!(scenario.members.len(), 3_000);
//! assert!(power.to_trade().is_some());
//! # Ok::<(), dezent_scenario::ScenarioError>(())
//! ```

mod agents;
mod devices;
mod document;
mod error;
mod grid;
mod held;
mod listed;
mod load;
mod networks;
mod noise;
mod paper;
mod power_flow;
mod pricing;
mod recorded;
mod simbench;
mod ties;
mod time;
mod village;

use std::fmt::Debug;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use dezent_agent::{BatterySpec, LearnerSettings, WallboxSpec};
use dezent_base::{ClockTime, Generation, Location, MeterId};
use dezent_market::{
    GroupName, Level, MemberName, NetPower, PeriodLength, PowerFactor, Rules, Watts,
};
use dezent_powerflow::{BusId, Network};
use dezent_winzent::{BridgeSettings, Line};
use jiff::Timestamp;
use jiff::tz::TimeZone;

pub use document::Override;
pub use error::ScenarioError;
pub use pricing::Pricing;

/// A grid with its rules and profiles. Clones share the profiles.
#[derive(Debug, Clone)]
pub struct Scenario {
    /// `village`, `paper`, or the name of the folder or file.
    pub name: String,
    /// The zone in which people type and read this scenario's times.
    pub timezone: TimeZone,
    /// Checked for the highest level in `groups`. A tariff moves their prices.
    pub rules: Rules,
    pub pricing: Arc<Pricing>,
    /// For every member without settings of its own.
    pub learner: LearnerSettings,
    /// At least one, sorted by name.
    pub groups: Vec<Group>,
    /// At least one, sorted by group and then by name.
    pub members: Vec<Member>,
    pub ties: Vec<Tie>,
    /// For every group's bridge.
    pub winzent: BridgeSettings,
    /// How often the meter of a member with a device reports. Without it, every period.
    pub meter_interval: Option<PeriodLength>,
    /// What the user should know before trusting the results, one sentence each.
    pub warnings: Vec<String>,
    /// How each meter file was read.
    pub notes: Vec<String>,
    profiles: Arc<dyn Profiles>,
    /// Why some groups have lost their networks.
    network_faults: Vec<String>,
    simbench: Option<simbench::Folder>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Group {
    pub name: GroupName,
    pub level: Level,
    /// A position in [`Scenario::groups`]. The top of a tree has none.
    pub parent: Option<usize>,
    /// What the transformers above this group can carry together.
    pub rating: Option<Watts>,
    pub network: Option<Arc<Network>>,
    /// Where it hangs in its parent's network.
    pub bus: Option<BusId>,
    /// Of all that its members buy.
    pub power_factor: PowerFactor,
    /// What its members without an agent may draw or feed in. Without it, their power is known, as
    /// from the substation's meter.
    pub margin: Option<Watts>,
}

/// What few members have is boxed, because a grid may have millions.
#[derive(Debug, Clone, PartialEq)]
pub struct Member {
    /// Unique in the scenario.
    pub name: MemberName,
    /// A position in [`Scenario::groups`].
    pub group: usize,
    /// Where it is connected in its group's network.
    pub bus: Option<BusId>,
    /// Without one it places no orders, and its devices serve only its own home.
    pub has_agent: bool,
    /// The metering point, if its power comes from one meter whose file names that.
    pub meter_id: Option<MeterId>,
    /// The member's own keys, laid over the scenario's.
    pub learner: Option<Box<LearnerSettings>>,
    pub location: Option<Location>,
    /// Its main kind of generation.
    pub generates: Option<Generation>,
    /// The kind that it would like its cluster to have.
    pub prefers: Option<Generation>,
    pub battery: Option<Box<BatterySpec>>,
    pub wallbox: Option<Box<Wallbox>>,
}

impl Member {
    /// Whether the market has a say in what its battery or wallbox does.
    pub fn has_trading_device(&self) -> bool {
        let battery = self.battery.as_ref().is_some_and(|it| it.trades);
        self.has_agent && (battery || self.wallbox.as_ref().is_some_and(|it| it.spec.trades))
    }
}

/// A wallbox, whose car comes home every day.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Wallbox {
    pub spec: WallboxSpec,
    pub arrive: ClockTime,
}

/// A line between two groups, beside the tree.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Tie {
    /// Positions in [`Scenario::groups`], the lower first.
    pub between: [usize; 2],
    pub line: Line,
}

/// The members' power over time, for one kind of scenario. [`Scenario`] documents each method.
trait Profiles: Debug + Send + Sync {
    /// Fills `powers` for the members from `first` on.
    fn fill(&self, time: Timestamp, first: usize, powers: &mut [NetPower]);
    fn step(&self) -> Duration;
    fn default_range(&self) -> Range<Timestamp>;
    /// `None` leaves it to a search of the data.
    fn default_start(&self) -> Option<Timestamp>;

    /// Computed profiles change with every step, counted from 1970, and have no end.
    fn next_change(&self, time: Timestamp) -> Timestamp {
        let step_ms = self.step().as_millis() as i64;
        let next_ms = (time::tick(time, step_ms) + 1) * step_ms;
        Timestamp::from_millisecond(next_ms).unwrap_or(Timestamp::MAX)
    }

    fn span(&self) -> Option<Range<Timestamp>> {
        None
    }
}

impl Scenario {
    /// Loads `village`, `paper`, a SimBench folder or a TOML file. Later overrides win.
    pub fn load(spec: &str, overrides: &[Override]) -> Result<Self, ScenarioError> {
        load::load(spec, overrides)
    }

    /// The highest level that any group is on.
    pub fn top_level(&self) -> Level {
        self.groups.iter().map(|group| group.level).max().unwrap_or(Level::FIRST)
    }

    /// The positions of the members whose home is `group`.
    pub fn members_of(&self, group: usize) -> Range<usize> {
        let start_of = |group| self.members.partition_point(|member| member.group < group);
        start_of(group)..start_of(group + 1)
    }

    pub fn agent_count(&self) -> usize {
        self.members.iter().filter(|member| member.has_agent).count()
    }

    pub fn has_networks(&self) -> bool {
        self.groups.iter().any(|group| group.network.is_some())
    }

    pub fn has_batteries(&self) -> bool {
        self.members.iter().any(|member| member.battery.is_some())
    }

    /// Whether any member has a battery or a wallbox.
    pub fn has_devices(&self) -> bool {
        self.has_batteries() || self.members.iter().any(|member| member.wallbox.is_some())
    }

    /// The power of the member at a position in [`Self::members`]. Where a profile has no data,
    /// it counts as zero.
    pub fn power(&self, member: usize, time: Timestamp) -> NetPower {
        let mut power = [NetPower(0)];
        self.fill_power(time, member..member + 1, &mut power);
        power[0]
    }

    /// [`Self::power`] for many members, at much less cost for each.
    ///
    /// # Panics
    /// If `powers` is not as long as `members`, or there are no such members.
    pub fn fill_power(&self, time: Timestamp, members: Range<usize>, powers: &mut [NetPower]) {
        assert_eq!(members.len(), powers.len(), "one power for each member");
        self.profiles.fill(time, members.start, powers);
    }

    /// The first instant after `time` at which any member's power may change, or
    /// [`Timestamp::MAX`] if there is none.
    pub fn next_change(&self, time: Timestamp) -> Timestamp {
        self.profiles.next_change(time)
    }

    /// The usual length of an interval in the finest profile; a quarter hour if all are constant.
    pub fn step(&self) -> Duration {
        self.profiles.step()
    }

    /// Where every profile has data, gaps aside. `None` if the profiles have no end.
    pub fn span(&self) -> Option<Range<Timestamp>> {
        self.profiles.span()
    }

    /// What to simulate unless told otherwise: all the data, the paper's hour, or else one day.
    pub fn default_range(&self) -> Range<Timestamp> {
        self.profiles.default_range()
    }
}
