//! A server's config file, and the checks that need no disk or network.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use dezent_base::Kilowatts;
use dezent_group::Terms;
use dezent_ledger::{DatabaseUrl, Location};
use dezent_market::{
    GroupName, Level, RuleSettings, Rules, RulesError, TreeError, TreeNode, Watts, check_tree,
};
use dezent_net::Credentials;
use dezent_tariff::{BoundSettings, TariffError, TariffSettings};
use dezent_trust::{Address, Caller};
use dezent_winzent::{BridgeSettings, Line};
use jiff::tz::TimeZone;
use serde::Deserialize;

use crate::tariff::{EditError, KeyDigests, key_digests};
use crate::{ConsoleSettings, Limits, TieError, TieSpec, ledger, ties};

const CERTIFICATE_LIFETIME: Duration = Duration::from_secs(90 * 86_400);
/// Certificates count in whole seconds, and are renewed after a third of their lifetime.
const SHORTEST_CERTIFICATE: Duration = Duration::from_secs(6);

/// `docs/reference/serve.md` describes each key.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Config {
    #[serde(default = "default_listen")]
    pub listen: SocketAddr,
    /// Where others reach this server, for join tokens. By default, `listen`.
    pub advertise: Option<Address>,
    /// Whether agents and children may come without TLS. By default, if `listen` is on loopback.
    pub plain_text: Option<bool>,
    /// Lets plain text cross the network. It is a flag and no key, so that it is never set unseen.
    #[serde(skip)]
    pub insecure_plain_text: bool,
    #[serde(default = "default_certificate_lifetime", deserialize_with = "certificate_lifetime")]
    pub certificate_lifetime: Duration,
    #[serde(default)]
    pub limits: Limits,
    pub http_listen: Option<SocketAddr>,
    #[serde(default)]
    pub console: ConsoleSettings,
    #[serde(default = "default_state")]
    pub state: PathBuf,
    /// Without one, the ledger is an SQLite file in `state`.
    #[serde(default, deserialize_with = "ledger::database")]
    pub database: Option<DatabaseUrl>,
    /// No later start can be relied on to complete the ledger, so a stop waits longer for it.
    #[serde(skip)]
    pub is_last_run: bool,
    /// Its groups are made up, and may replace those of another demo.
    #[serde(skip)]
    pub is_demo: bool,
    #[serde(default = "ledger::default_retention", deserialize_with = "ledger::retention")]
    pub retention: Duration,
    #[serde(default = "ledger::default_currency", deserialize_with = "ledger::currency")]
    pub currency: String,
    /// A wrong label that the books have had so far, and that `currency` replaces.
    pub relabel_from: Option<String>,
    #[serde(default, deserialize_with = "rules_table")]
    pub rules: Option<Rules>,
    #[serde(default, with = "jiff::fmt::serde::tz::optional")]
    pub timezone: Option<TimeZone>,
    pub tariff: Option<TariffSettings>,
    #[serde(default)]
    pub price_bounds: BoundSettings,
    #[serde(skip)]
    pub(crate) digests: KeyDigests,
    #[serde(rename = "group", default)]
    pub groups: Vec<GroupSpec>,
    #[serde(rename = "tie", default)]
    pub ties: Vec<TieSpec>,
    #[serde(default)]
    pub winzent: BridgeSettings,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct GroupSpec {
    pub name: GroupName,
    pub level: Level,
    pub parent: Option<GroupName>,
    /// Where the parent listens, unless this process runs it.
    pub parent_address: Option<Address>,
    /// What the transformer above the group carries.
    #[serde(rename = "rating_kw", default, deserialize_with = "Kilowatts::deserialize_some")]
    pub rating: Option<Watts>,
}

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Dial {
    pub own: GroupName,
    pub other: GroupName,
    /// None if this process runs the other group too.
    pub address: Option<Address>,
    /// None for a parent.
    pub tie: Option<Line>,
}

/// Where a server takes and sends plain text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum PlainText {
    Nowhere,
    OnLoopback,
    Anywhere,
}

impl PlainText {
    pub(crate) fn reaches(self, is_loopback: bool) -> bool {
        self == Self::Anywhere || self == Self::OnLoopback && is_loopback
    }

    pub(crate) fn caller(self, is_loopback: bool) -> Caller {
        if self.reaches(is_loopback) {
            Caller::TrustedPlainText
        } else {
            Caller::PlainText { is_loopback }
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ConfigError {
    #[error("{}", ledger::without_urls(&.0.to_string()))]
    Syntax(toml::de::Error),
    #[error("there is no group; add a [[group]] table with a name and a level")]
    NoGroups,
    #[error("group \"{0}\" has a parent_address but no parent; add the parent's name")]
    AddressWithoutParent(GroupName),
    #[error("group \"{0}\" has a parent_address, but its parent is in this file; leave it out")]
    AddressOfOwnGroup(GroupName),
    #[error(
        "group \"{child}\" names the parent \"{parent}\", which is not in this file; add that \
         group, or a parent_address"
    )]
    ParentWithoutAddress { child: GroupName, parent: GroupName },
    #[error(transparent)]
    Tree(#[from] TreeError),
    #[error(transparent)]
    Tie(#[from] TieError),
    #[error("[rules]: {0}")]
    Rules(RulesError),
    #[error(transparent)]
    Tariff(#[from] TariffError),
    #[error("[tariff] needs a time zone; add timezone = \"Europe/Berlin\", or yours, at the top")]
    TariffWithoutZone,
    #[error(
        "[tariff] belongs in the config of the tree's top group, which hands it down; move it. A \
         copy for billing this server's downtime needs `since`"
    )]
    TariffBelowTop,
    #[error(transparent)]
    Edit(#[from] EditError),
}

impl Config {
    /// Listens on a free port on loopback, under the default rules.
    pub fn new(state: PathBuf, groups: Vec<GroupSpec>) -> Self {
        let listen = SocketAddr::from(([127, 0, 0, 1], 0));
        Self {
            listen,
            advertise: None,
            plain_text: None,
            insecure_plain_text: false,
            certificate_lifetime: CERTIFICATE_LIFETIME,
            limits: Limits::default(),
            http_listen: None,
            console: ConsoleSettings::default(),
            state,
            database: None,
            is_last_run: false,
            is_demo: false,
            retention: ledger::default_retention(),
            currency: ledger::default_currency(),
            rules: None,
            timezone: None,
            tariff: None,
            relabel_from: None,
            price_bounds: BoundSettings::default(),
            digests: KeyDigests::new(),
            groups,
            ties: Vec::new(),
            winzent: BridgeSettings::default(),
        }
    }

    /// Reads and checks a config. Paths in it count from `folder`.
    pub fn parse(text: &str, folder: &Path) -> Result<Self, ConfigError> {
        let mut config: Self = toml::from_str(text).map_err(ConfigError::Syntax)?;
        config.state = folder.join(&config.state);
        config.console.resolve_paths(folder);
        if let Some(file) = config.tariff.as_mut().and_then(|tariff| tariff.file.as_mut()) {
            file.path = folder.join(&file.path);
        }
        config.check()?;
        config.bounds().check(config.rules, config.tariff.as_ref())?;
        config.digests = key_digests(&config, text);
        Ok(config)
    }

    /// Where the ledger is.
    pub fn ledger(&self) -> Location {
        self.database
            .clone()
            .map_or_else(|| Location::in_state_dir(&self.state), Location::Postgres)
    }

    /// Whether local programs may trade without a certificate.
    pub fn takes_plain_text(&self) -> bool {
        self.plain_text_reach() != PlainText::Nowhere
    }

    pub fn runs(&self, group: &GroupName) -> bool {
        self.groups.iter().any(|spec| spec.name == *group)
    }

    /// Each link that one of this server's groups dials: to a parent, or over a tie.
    pub fn dials(&self) -> impl Iterator<Item = Dial> {
        let parents = self.groups.iter().filter_map(|spec| {
            let (own, address) = (spec.name.clone(), spec.parent_address.clone());
            Some(Dial { own, other: spec.parent.clone()?, address, tie: None })
        });
        parents.chain(self.ties.iter().filter_map(|tie| tie.dial(self)))
    }

    pub(crate) fn plain_text_reach(&self) -> PlainText {
        match self.plain_text.unwrap_or(self.listen.ip().is_loopback()) {
            _ if self.insecure_plain_text => PlainText::Anywhere,
            true => PlainText::OnLoopback,
            false => PlainText::Nowhere,
        }
    }

    pub(crate) fn check(&self) -> Result<(), ConfigError> {
        if self.groups.is_empty() {
            return Err(ConfigError::NoGroups);
        }
        let nodes = self.groups.iter().map(|group| {
            Ok(TreeNode { name: &group.name, level: group.level, parent: self.own_parent(group)? })
        });
        check_tree(&nodes.collect::<Result<Vec<_>, ConfigError>>()?)?;
        for terms in self.groups.iter().filter_map(|group| self.first_terms(group)) {
            terms.rules.check(terms.top_level).map_err(ConfigError::Rules)?;
        }
        ties::check(self)?;
        self.tariffs().map(drop)
    }

    /// What a group trades under unless a parent says otherwise. Without rules of its own, a new
    /// child waits for its parent: default prices that nobody chose would make wrong bills.
    pub(crate) fn first_terms(&self, group: &GroupSpec) -> Option<Terms> {
        let own = self.rules.filter(|_| self.tariff.is_none());
        let rules = if group.parent.is_none() { Some(self.rules.unwrap_or_default()) } else { own };
        rules.map(|rules| Terms::constant(group.level, rules))
    }

    /// The group's parent, if this process runs it.
    fn own_parent<'a>(&self, group: &'a GroupSpec) -> Result<Option<&'a GroupName>, ConfigError> {
        let child = || group.name.clone();
        match (&group.parent, &group.parent_address) {
            (None, None) => Ok(None),
            (None, Some(_)) => Err(ConfigError::AddressWithoutParent(child())),
            (Some(parent), None) if self.runs(parent) => Ok(Some(parent)),
            (Some(parent), None) => {
                Err(ConfigError::ParentWithoutAddress { child: child(), parent: parent.clone() })
            }
            (Some(parent), Some(_)) if self.runs(parent) => {
                Err(ConfigError::AddressOfOwnGroup(child()))
            }
            (Some(_), Some(_)) => Ok(None),
        }
    }
}

impl Dial {
    /// Whether `credentials` are those for this link.
    pub fn is_with(&self, credentials: &Credentials) -> bool {
        credentials.holder_group().as_ref() == Some(&self.own)
            && credentials.group().as_ref() == Some(&self.other)
    }
}

impl GroupSpec {
    /// A group whose parent, if it has one, runs in the same process.
    pub fn new(name: GroupName, level: Level, parent: Option<GroupName>) -> Self {
        Self { name, level, parent, parent_address: None, rating: None }
    }
}

fn default_listen() -> SocketAddr {
    SocketAddr::from(([127, 0, 0, 1], 7450))
}

fn default_certificate_lifetime() -> Duration {
    CERTIFICATE_LIFETIME
}

fn certificate_lifetime<'de, D: serde::Deserializer<'de>>(key: D) -> Result<Duration, D::Error> {
    use serde::de::Error;
    match dezent_base::parse_duration(&String::deserialize(key)?).map_err(Error::custom)? {
        lifetime if lifetime < SHORTEST_CERTIFICATE => {
            Err(Error::custom(format!("a certificate lasts at least {SHORTEST_CERTIFICATE:?}")))
        }
        lifetime => Ok(lifetime),
    }
}

fn default_state() -> PathBuf {
    PathBuf::from("state")
}

fn rules_table<'de, D: serde::Deserializer<'de>>(table: D) -> Result<Option<Rules>, D::Error> {
    RuleSettings::deserialize(table).map(|settings| Some(settings.apply(Rules::default())))
}
