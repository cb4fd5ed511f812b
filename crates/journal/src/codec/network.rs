//! A network with its members' buses, both ways. Stored journals depend on every tag here.
//!
//! Each figure is required, because protobuf would leave out a negative zero and so change its bits.

use std::sync::Arc;

use dezent_market::{Account, BusId, PowerFactor};
use dezent_powerflow::{self as model, End, Layout, Network};
use prost::Message;

use super::decode::{Decoded, rows};

/// Without buses, it removes the network before it.
#[derive(Clone, PartialEq, Message)]
pub(super) struct Site {
    #[prost(string, tag = "1")]
    group: String,
    #[prost(message, repeated, tag = "2")]
    buses: Vec<Bus>,
    #[prost(message, repeated, tag = "3")]
    lines: Vec<Line>,
    #[prost(message, repeated, tag = "4")]
    transformers: Vec<Transformer>,
    #[prost(message, repeated, tag = "5")]
    switches: Vec<Switch>,
    #[prost(string, tag = "6")]
    slack: String,
    #[prost(double, required, tag = "7")]
    slack_pu: f64,
    #[prost(uint32, tag = "8")]
    power_factor_thousandths: u32,
    #[prost(uint32, repeated, tag = "9")]
    accounts: Vec<u32>,
    #[prost(uint32, repeated, tag = "10")]
    account_buses: Vec<u32>,
    #[prost(uint32, repeated, tag = "11")]
    unbooked_buses: Vec<u32>,
    #[prost(uint32, repeated, tag = "12")]
    unbooked_weights: Vec<u32>,
}

#[derive(Clone, PartialEq, Message)]
struct Bus {
    #[prost(string, tag = "1")]
    name: String,
    #[prost(double, required, tag = "2")]
    nominal_v: f64,
    #[prost(double, required, tag = "3")]
    min_pu: f64,
    #[prost(double, required, tag = "4")]
    max_pu: f64,
    #[prost(double, required, tag = "5")]
    shunt_w: f64,
    #[prost(double, required, tag = "6")]
    shunt_var: f64,
}

#[derive(Clone, PartialEq, Message)]
struct Line {
    #[prost(string, tag = "1")]
    name: String,
    #[prost(string, tag = "2")]
    from: String,
    #[prost(string, tag = "3")]
    to: String,
    #[prost(double, required, tag = "4")]
    r_ohm: f64,
    #[prost(double, required, tag = "5")]
    x_ohm: f64,
    #[prost(double, required, tag = "6")]
    g_siemens: f64,
    #[prost(double, required, tag = "7")]
    b_siemens: f64,
    #[prost(double, required, tag = "8")]
    rated_a: f64,
    #[prost(double, required, tag = "9")]
    max_loading_percent: f64,
    #[prost(uint32, tag = "10")]
    parallel: u32,
    /// As [`end_number`] gives it.
    #[prost(uint32, tag = "11")]
    open: u32,
}

#[derive(Clone, PartialEq, Message)]
struct Transformer {
    #[prost(string, tag = "1")]
    name: String,
    #[prost(string, tag = "2")]
    high: String,
    #[prost(string, tag = "3")]
    low: String,
    #[prost(double, required, tag = "4")]
    rated_va: f64,
    #[prost(double, required, tag = "5")]
    rated_high_v: f64,
    #[prost(double, required, tag = "6")]
    rated_low_v: f64,
    #[prost(double, required, tag = "7")]
    impedance_percent: f64,
    #[prost(double, required, tag = "8")]
    resistance_percent: f64,
    #[prost(double, required, tag = "9")]
    iron_loss_w: f64,
    #[prost(double, required, tag = "10")]
    no_load_percent: f64,
    #[prost(double, required, tag = "11")]
    high_tap_percent: f64,
    #[prost(double, required, tag = "12")]
    low_tap_percent: f64,
    #[prost(double, required, tag = "13")]
    max_loading_percent: f64,
    #[prost(uint32, tag = "14")]
    parallel: u32,
    /// As [`end_number`] gives it.
    #[prost(uint32, tag = "15")]
    open: u32,
}

#[derive(Clone, PartialEq, Message)]
struct Switch {
    #[prost(string, tag = "1")]
    name: String,
    #[prost(string, tag = "2")]
    from: String,
    #[prost(string, tag = "3")]
    to: String,
}

/// Converts between a stored element and the model's, whose fields have the same names.
macro_rules! both_ways {
    ($element:ident { $($field:ident)* } $($open:ident)?) => {
        impl From<&model::$element> for $element {
            fn from(it: &model::$element) -> Self {
                Self { $($field: it.$field.to_owned(),)* $($open: end_number(it.$open))? }
            }
        }

        impl $element {
            fn read(&self) -> Decoded<model::$element> {
                Ok(model::$element { $($field: self.$field.to_owned(),)* $($open: end(self.$open)?)? })
            }
        }
    };
}

both_ways!(Bus { name nominal_v min_pu max_pu shunt_w shunt_var });
both_ways!(Line {
    name from to r_ohm x_ohm g_siemens b_siemens rated_a max_loading_percent parallel
} open);
both_ways!(Transformer {
    name high low rated_va rated_high_v rated_low_v impedance_percent resistance_percent iron_loss_w
    no_load_percent high_tap_percent low_tap_percent max_loading_percent parallel
} open);
both_ways!(Switch { name from to });

impl From<&dezent_market::Site> for Site {
    fn from(site: &dezent_market::Site) -> Self {
        let layout = site.network.layout();
        Self {
            group: site.group.to_string(),
            buses: layout.buses.iter().map(Into::into).collect(),
            lines: layout.lines.iter().map(Into::into).collect(),
            transformers: layout.transformers.iter().map(Into::into).collect(),
            switches: layout.switches.iter().map(Into::into).collect(),
            slack: layout.slack.clone(),
            slack_pu: layout.slack_pu,
            power_factor_thousandths: site.power_factor.thousandths(),
            accounts: site.members.iter().map(|(account, _)| account.0).collect(),
            account_buses: site.members.iter().map(|(_, bus)| bus.0).collect(),
            unbooked_buses: site.unbooked.iter().map(|(bus, _)| bus.0).collect(),
            unbooked_weights: site.unbooked.iter().map(|(_, weight)| *weight).collect(),
        }
    }
}

impl Site {
    pub(super) fn read(&self) -> Decoded<Option<dezent_market::Site>> {
        if self.buses.is_empty() {
            return Ok(None);
        }
        let network = Network::new(Layout {
            buses: self.buses.iter().map(Bus::read).collect::<Decoded<_>>()?,
            lines: self.lines.iter().map(Line::read).collect::<Decoded<_>>()?,
            transformers: self
                .transformers
                .iter()
                .map(Transformer::read)
                .collect::<Decoded<_>>()?,
            switches: self.switches.iter().map(Switch::read).collect::<Decoded<_>>()?,
            slack: self.slack.clone(),
            slack_pu: self.slack_pu,
        })?;
        let members = rows([self.accounts.len(), self.account_buses.len()])?
            .map(|row| (Account(self.accounts[row]), BusId(self.account_buses[row])));
        let unbooked = rows([self.unbooked_buses.len(), self.unbooked_weights.len()])?
            .map(|row| (BusId(self.unbooked_buses[row]), self.unbooked_weights[row]));
        let site = dezent_market::Site {
            group: self.group.parse()?,
            network: Arc::new(network),
            power_factor: PowerFactor::new(self.power_factor_thousandths)
                .ok_or("its power factor is out of range")?,
            members: members.collect(),
            unbooked: unbooked.collect(),
        };
        if site.is_valid() { Ok(Some(site)) } else { Err("a bus is not in its network".into()) }
    }
}

fn end_number(open: Option<End>) -> u32 {
    match open {
        None => 0,
        Some(End::From) => 1,
        Some(End::To) => 2,
    }
}

fn end(number: u32) -> Decoded<Option<End>> {
    let known = [None, Some(End::From), Some(End::To)];
    known.into_iter().find(|&it| end_number(it) == number).ok_or_else(|| "an end is unknown".into())
}
