//! One host's `dezent.toml`.

use std::fmt::{self, Display, Formatter};
use std::path::Path;

use dezent_market::{Network, Order, Price, Rules, Watts};
use dezent_server::{BusSpec, Config, TieSpec};
use dezent_winzent::BridgeSettings;

use super::Layout;

#[derive(Debug)]
pub(super) struct HostConfig<'a> {
    pub(super) layout: &'a Layout<'a>,
    /// What one host would run, of which this one gets its part.
    pub(super) whole: &'a Config,
    pub(super) host: usize,
}

impl Display for HostConfig<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (whole, groups) = (self.whole, self.layout.spread.groups_of(self.host));
        self.server(f)?;
        whole.rules.filter(|_| self.has_top()).map_or(Ok(()), |top| rules(f, &top))?;
        self.pricing(f)?;
        if whole.winzent != BridgeSettings::default() {
            winzent(f, &whole.winzent)?;
        }
        groups.iter().try_for_each(|&group| self.group(f, group))?;
        let ties = self.layout.scenario.ties.iter().map(|tie| tie.between).zip(&whole.ties);
        ties.filter(|(ends, _)| ends.iter().any(|&end| self.runs(end)))
            .try_for_each(|(ends, tie)| self.tie(f, ends, tie))
    }
}

impl HostConfig<'_> {
    fn server(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Layout { scenario, hosts, database, .. } = self.layout;
        let host = &hosts[self.host];
        writeln!(f, "# {} of {}, in the grid {}.", host.name, hosts.len(), quoted(&scenario.name))?;
        writeln!(f, "# Check it with `dezent check`; docs/reference/serve.md has every key.\n")?;
        writeln!(f, "listen = {}", quoted(host.listen))?;
        writeln!(f, "advertise = {}", quoted(&host.address))?;
        writeln!(f, "plain_text = false")?;
        writeln!(f, "http_listen = {}", quoted(host.http_listen))?;
        writeln!(f, "state = \"state\"")?;
        if let Some(url) = database {
            writeln!(f, "database = {}", quoted(url))?;
        }
        writeln!(f, "timezone = {}", quoted(scenario.timezone.iana_name().unwrap_or("UTC")))?;
        writeln!(f, "currency = {}", quoted(&self.whole.currency))
    }

    fn has_top(&self) -> bool {
        let groups = self.layout.spread.groups_of(self.host);
        groups.iter().any(|&group| self.whole.groups[group].parent.is_none())
    }

    /// The scenario's price file if this host needs it, and the name of its copy beside the config.
    pub(super) fn price_file(&self) -> Option<(&Path, String)> {
        let file = self.layout.scenario.pricing.price_file().filter(|_| self.has_top())?;
        Some((file, file.file_name()?.to_string_lossy().into_owned()))
    }

    /// Every host makes bills, but only the top of a tree has a tariff.
    fn pricing(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut tables = self.layout.scenario.pricing.written.clone();
        tables.retain(|key, _| key != "tariff" || self.has_top());
        let path = tables.get_mut("tariff").and_then(|it| it.get_mut("file")?.get_mut("path"));
        if let Some((path, (_, copy))) = path.zip(self.price_file()) {
            *path = copy.into();
        }
        // An empty list would be written as a key of the table before it.
        tables.retain(|_, value| value.as_array().is_none_or(|list| !list.is_empty()));
        if tables.is_empty() { Ok(()) } else { write!(f, "\n{tables}") }
    }

    fn group(&self, f: &mut Formatter<'_>, nth: usize) -> fmt::Result {
        let group = &self.whole.groups[nth];
        writeln!(f, "\n[[group]]\nname = {}\nlevel = {}", self.name(nth), group.level)?;
        if let Some(parent) = self.layout.scenario.groups[nth].parent {
            writeln!(f, "parent = {}", self.name(parent))?;
            if !self.runs(parent) {
                writeln!(f, "parent_address = {}", self.address_of(parent))?;
            }
        }
        for (key, power) in [("rating_kw", group.rating), ("margin_kw", group.margin)] {
            power.map_or(Ok(()), |power| writeln!(f, "{key} = {}", kilowatts(power)))?;
        }
        self.network(f, nth)
    }

    /// The networks of this host's groups, each with its file's path from the config.
    pub(super) fn network_files(&self) -> impl Iterator<Item = (String, &Network)> {
        let groups = self.layout.spread.groups_of(self.host).iter();
        groups.filter_map(|&nth| {
            Some((self.network_file(nth), self.whole.groups[nth].built_network.as_deref()?))
        })
    }

    /// The number keeps groups apart whose names differ only in what a file's name cannot have.
    fn network_file(&self, nth: usize) -> String {
        let plain = |letter: char| if letter.is_ascii_alphanumeric() { letter } else { '-' };
        let name: String = self.whole.groups[nth].name.as_str().chars().map(plain).collect();
        format!("networks/{}-{name}.json", nth + 1)
    }

    fn network(&self, f: &mut Formatter<'_>, nth: usize) -> fmt::Result {
        let (group, parent) = (&self.whole.groups[nth], self.layout.scenario.groups[nth].parent);
        if let Some(bus) = group.bus.as_ref().filter(|_| parent.is_some_and(|it| self.runs(it))) {
            writeln!(f, "bus = {}", quoted(bus))?;
        }
        if group.built_network.is_some() {
            writeln!(f, "network = {}", quoted(self.network_file(nth)))?;
        }
        group.power_factor.map_or(Ok(()), |factor| writeln!(f, "power_factor = {factor:?}"))?;
        let elsewhere = self.layout.spread.children_of(nth).iter().filter(|&&it| !self.runs(it));
        let children = elsewhere.map(|&child| &self.whole.groups[child]);
        let children =
            children.filter_map(|it| Some(BusSpec { name: &it.name, bus: it.bus.clone()? }));
        buses(f, "child", &children.collect::<Vec<_>>())?;
        buses(f, "member", &group.members)
    }

    fn tie(&self, f: &mut Formatter<'_>, ends: [usize; 2], tie: &TieSpec) -> fmt::Result {
        let [a, b] = tie.between.each_ref().map(quoted);
        writeln!(f, "\n[[tie]]\nbetween = [{a}, {b}]")?;
        writeln!(f, "capacity_kw = {}", kilowatts(tie.capacity))?;
        writeln!(f, "loss_percent = {}", tie.loss.as_percent())?;
        if tie.priority != 0 {
            writeln!(f, "priority = {}", tie.priority)?;
        }
        match self.layout.spread.dial(ends) {
            Some((own, other)) if self.runs(own) => {
                writeln!(f, "address = {}", self.address_of(other))
            }
            _ => Ok(()),
        }
    }

    fn runs(&self, group: usize) -> bool {
        self.layout.spread.host_of(group) == self.host
    }

    fn name(&self, group: usize) -> String {
        quoted(&self.whole.groups[group].name)
    }

    fn address_of(&self, group: usize) -> String {
        quoted(&self.layout.hosts[self.layout.spread.host_of(group)].address)
    }
}

fn buses(f: &mut Formatter<'_>, key: &str, all: &[BusSpec<impl Display>]) -> fmt::Result {
    if all.is_empty() {
        return Ok(());
    }
    writeln!(f, "{key} = [")?;
    for BusSpec { name, bus } in all {
        writeln!(f, "  {{ name = {}, bus = {} }},", quoted(name), quoted(bus))?;
    }
    writeln!(f, "]")
}

fn rules(f: &mut Formatter<'_>, rules: &Rules) -> fmt::Result {
    // Without `..`, so that a new rule cannot be left out.
    let Rules {
        period,
        floor,
        ceiling,
        reserve_refund,
        reserve_price,
        similarity,
        allowance,
        shrink_percent,
        closing_call,
    } = *rules;
    writeln!(f, "\n# The top of a tree sets the rules for all of it.\n[rules]")?;
    writeln!(f, "period = {}", quoted(period))?;
    price(f, "floor_ct", floor)?;
    price(f, "ceiling_ct", ceiling)?;
    price(f, "reserve_refund_ct", reserve_refund)?;
    price(f, "reserve_price_ct", reserve_price)?;
    price(f, "similarity_ct", similarity)?;
    writeln!(f, "allowance_w = {}\nshrink_percent = {shrink_percent}", allowance.0)?;
    writeln!(f, "closing_call = {closing_call}")
}

fn winzent(f: &mut Formatter<'_>, settings: &BridgeSettings) -> fmt::Result {
    writeln!(f, "\n[winzent]")?;
    price(f, "margin_ct", settings.margin)?;
    settings.max_price.map_or(Ok(()), |most| price(f, "max_price_ct", most))?;
    settings.min_price.map_or(Ok(()), |least| price(f, "min_price_ct", least))?;
    if settings.limit != Order::MAX_WATTS {
        writeln!(f, "limit_kw = {}", kilowatts(settings.limit))?;
    }
    if settings.trial != BridgeSettings::default().trial {
        writeln!(f, "trial_kw = {}", kilowatts(settings.trial))?;
    }
    let window = jiff::SignedDuration::try_from(settings.window).map_err(|_| fmt::Error)?;
    writeln!(f, "ttl = {}\nwindow = \"{window:#}\"", settings.ttl)
}

/// A float prints as the shortest digits that give it back, so whole millicents stay exact.
fn price(f: &mut Formatter<'_>, key: &str, price: Price) -> fmt::Result {
    writeln!(f, "{key} = {}", price.as_ct())
}

pub(super) fn kilowatts(power: Watts) -> f64 {
    power.0 as f64 / 1e3
}

fn quoted(value: impl Display) -> String {
    toml::Value::from(value.to_string()).to_string()
}
