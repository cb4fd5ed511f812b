//! A server's config file, and the checks that need no disk or network.

mod console;
mod dial;
mod edits;
mod grid;
mod group;
mod tie;
mod values;

use std::collections::{BTreeMap, BTreeSet};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use dezent_billing::BillingTerms;
use dezent_group::Terms;
use dezent_invoice::Issuer;
use dezent_ledger::{CopySettings, DatabaseUrl, Location};
use dezent_market::{GroupName, MemberName, Rules, RulesError, TreeError, TreeNode, check_tree};
use dezent_sharing::{BillingSettings, Fees, SettingsError};
use dezent_tariff::{
    BoundSettings, Currency, FileSettings, PriceBounds, Tariff, TariffError, TariffSettings,
};
use dezent_trust::Address;
use dezent_winzent::BridgeSettings;
use jiff::tz::TimeZone;
use serde::Deserialize;

pub use self::console::ConsoleSettings;
pub(crate) use self::console::{CertificateFiles, is_on_loopback};
pub use self::dial::Dial;
pub(crate) use self::dial::{PlainText, own_address};
pub(crate) use self::edits::{CURRENCY, NETWORK, PERIOD, currency_digest, digest, key_digests};
pub use self::edits::{Edit, EditError, KeyDigests, Remedy};
pub use self::grid::{BusSpec, GridKeyError};
pub use self::group::GroupSpec;
pub use self::tie::{TieError, TieSpec};
use crate::Limits;

pub(crate) type Tariffs = BTreeMap<GroupName, Arc<Tariff>>;

/// `docs/reference/serve.md` describes each key.
#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    pub listen: SocketAddr,
    /// Where others reach this server, for join tokens. By default, `listen`.
    pub advertise: Option<Address>,
    /// Whether agents and children may come without TLS. By default, if `listen` is on loopback.
    pub plain_text: Option<bool>,
    /// Lets plain text cross the network. It is a flag and no key, so that it is never set unseen.
    #[serde(skip)]
    pub insecure_plain_text: bool,
    #[serde(deserialize_with = "values::certificate_lifetime")]
    pub certificate_lifetime: Duration,
    pub limits: Limits,
    pub http_listen: Option<SocketAddr>,
    pub console: ConsoleSettings,
    pub state: PathBuf,
    /// Without one, the ledger is an SQLite file in `state`.
    #[serde(deserialize_with = "values::database")]
    pub database: Option<DatabaseUrl>,
    /// No later start can be relied on to complete the ledger, so a stop waits longer for it.
    #[serde(skip)]
    pub is_last_run: bool,
    /// Its groups are made up, and may replace those of another demo.
    #[serde(skip)]
    pub is_demo: bool,
    /// The members whom a demo does not play, by group. They need no token, like its others.
    #[serde(skip)]
    pub without_agent: BTreeSet<(GroupName, MemberName)>,
    #[serde(deserialize_with = "values::retention")]
    pub retention: Duration,
    #[serde(deserialize_with = "values::currency")]
    pub currency: String,
    /// A wrong label that the books have had so far, and that `currency` replaces.
    pub relabel_from: Option<String>,
    #[serde(deserialize_with = "values::rules_table")]
    pub rules: Option<Rules>,
    #[serde(with = "jiff::fmt::serde::tz::optional")]
    pub timezone: Option<TimeZone>,
    pub tariff: Option<TariffSettings>,
    pub price_bounds: BoundSettings,
    pub billing: Option<BillingSettings>,
    #[serde(rename = "fee")]
    pub fees: Fees,
    /// Who sends the invoices.
    pub issuer: Option<Issuer>,
    /// Where it was read from.
    #[serde(skip)]
    pub file: Option<PathBuf>,
    #[serde(skip)]
    pub(crate) digests: KeyDigests,
    #[serde(rename = "group")]
    pub groups: Vec<GroupSpec>,
    #[serde(rename = "tie")]
    pub ties: Vec<TieSpec>,
    pub winzent: BridgeSettings,
}

#[derive(Debug, thiserror::Error)]
pub enum ConfigError {
    #[error("{}", values::without_urls(&.0.to_string()))]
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
    #[error(transparent)]
    Grid(#[from] GridKeyError),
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
    Billing(#[from] SettingsError),
    #[error(
        "a [[fee]] with a date needs a time zone; add timezone = \"Europe/Berlin\", or yours, at the top"
    )]
    FeeWithoutZone,
    #[error(transparent)]
    Edit(#[from] EditError),
}

impl Default for Config {
    fn default() -> Self {
        Self {
            listen: SocketAddr::from(([127, 0, 0, 1], 7450)),
            advertise: None,
            plain_text: None,
            insecure_plain_text: false,
            certificate_lifetime: Duration::from_secs(90 * 86_400),
            limits: Limits::default(),
            http_listen: None,
            console: ConsoleSettings::default(),
            state: "state".into(),
            database: None,
            is_last_run: false,
            is_demo: false,
            without_agent: BTreeSet::new(),
            retention: CopySettings::DEFAULT_RETENTION,
            currency: "EUR".into(),
            rules: None,
            timezone: None,
            tariff: None,
            relabel_from: None,
            price_bounds: BoundSettings::default(),
            billing: None,
            fees: Fees::default(),
            issuer: None,
            file: None,
            digests: KeyDigests::new(),
            groups: Vec::new(),
            ties: Vec::new(),
            winzent: BridgeSettings::default(),
        }
    }
}

impl Config {
    pub const MAX_BYTES: u64 = 16 << 20;

    pub fn read(path: &Path) -> anyhow::Result<Self> {
        let text = dezent_base::file::read_text(path, Self::MAX_BYTES)?;
        let folder = path.parent().unwrap_or(Path::new(""));
        let config = Self::parse(&text, folder).with_context(|| path.display().to_string())?;
        Ok(Self { file: Some(path.to_owned()), ..config })
    }

    /// Listens on a free port on loopback, under the default rules.
    pub fn new(state: PathBuf, groups: Vec<GroupSpec>) -> Self {
        Self { listen: SocketAddr::from(([127, 0, 0, 1], 0)), state, groups, ..Self::default() }
    }

    /// Reads and checks a config. Paths in it count from `folder`.
    pub fn parse(text: &str, folder: &Path) -> Result<Self, ConfigError> {
        let mut config: Self = toml::from_str(text).map_err(ConfigError::Syntax)?;
        config.state = folder.join(&config.state);
        config.console.resolve_paths(folder);
        if let Some(file) = config.tariff.as_mut().and_then(|tariff| tariff.file.as_mut()) {
            file.path = folder.join(&file.path);
        }
        config.groups.iter_mut().try_for_each(|group| group.anchor(folder))?;
        config.check()?;
        config.bounds().check(config.rules, config.tariff.as_ref())?;
        let period = config.has_top().then(|| config.rules.unwrap_or_default().period);
        config.digests = key_digests(text, &config.currency, period);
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
        parents.chain(self.ties.iter().filter_map(|tie| tie.dial(|group| self.runs(group))))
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
        self.groups.iter().try_for_each(|group| group.check_grid_keys(self))?;
        tie::check(&self.ties, |group| self.runs(group))?;
        self.billing.unwrap_or_default().check(&self.fees, &self.bounds())?;
        if self.timezone.is_none() && self.fees.follow_the_calendar() {
            return Err(ConfigError::FeeWithoutZone);
        }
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

    /// The tariff of each top group. Without one, a `[tariff]` with `since` tells the ledger what
    /// a parent elsewhere charged, and no group trades by it.
    pub(crate) fn tariffs(&self) -> Result<Tariffs, ConfigError> {
        let settings = self.tariff.clone().unwrap_or_default();
        if self.timezone.is_none() && settings.follows_the_clock() {
            return Err(ConfigError::TariffWithoutZone);
        }
        let has_top = self.has_top();
        if !has_top && self.tariff.is_some() && settings.since.is_none() {
            return Err(ConfigError::TariffBelowTop);
        }
        let owners = self.groups.iter().filter(|group| match has_top {
            true => group.parent.is_none(),
            false => self.tariff.is_some() && group.parent_address.is_some(),
        });
        let rules = self.rules.unwrap_or_default();
        let tariff = |level| Tariff::new(&settings, rules, level, self.zone()).map(Arc::new);
        owners.map(|group| Ok((group.name.clone(), tariff(group.level)?))).collect()
    }

    /// What the ledger keeps for the open months of each group.
    pub(crate) fn billing_terms(&self) -> BTreeMap<GroupName, BillingTerms> {
        let terms = |group: &GroupSpec| {
            let top_rules = group.parent.is_none().then(|| self.rules.unwrap_or_default());
            BillingTerms::new(self.billing.unwrap_or_default(), self.fees.clone(), top_rules)
                .with_issuer(self.issuer.is_some())
        };
        self.groups.iter().map(|group| (group.name.clone(), terms(group))).collect()
    }

    pub(crate) fn bounds(&self) -> PriceBounds {
        PriceBounds::new(Currency::labelled(&self.currency), self.price_bounds)
    }

    pub(crate) fn price_file(&self) -> Option<FileSettings> {
        let mut file = self.tariff.as_ref()?.file.clone()?;
        file.bounds = Some(self.bounds());
        Some(file)
    }

    pub(crate) fn has_top(&self) -> bool {
        self.groups.iter().any(|group| group.parent.is_none())
    }

    pub fn zone(&self) -> TimeZone {
        self.timezone.clone().unwrap_or(TimeZone::UTC)
    }
}

#[cfg(test)]
mod tests {
    use crate::Config;

    fn refusal(line: &str) -> String {
        let text = format!("{line}\n[[group]]\nname = \"north\"\nlevel = 1\n");
        Config::parse(&text, "".as_ref()).unwrap_err().to_string()
    }

    #[test]
    fn a_bad_line_is_named_without_its_password() {
        for line in [
            "database = \"postgres://ann:sesame@db:port/books\"",
            "database = postgres://ann:sesame@db/books",
            "databse = \"postgres://ann:sesame@db/books\"",
        ] {
            let message = refusal(line);
            assert!(message.contains("line 1") && !message.contains("sesame"), "{message}");
        }
    }

    #[test]
    fn each_bad_value_is_named() {
        assert!(refusal("currency = \"\"").contains("no currency"));
        assert!(refusal("retention = \"0d\"").contains("not a duration"));
    }
}
