use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use dezent_market::{NetPower, Order};
use serde::{Deserialize, Serialize};

use crate::{Endpoint, EndpointError};

/// Where a meter's readings come from. It prints without passwords.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize, Serialize)]
#[serde(try_from = "String", into = "String")]
#[non_exhaustive]
pub enum Source {
    /// `mqtt://HOST/TOPIC`: the topic and all below it.
    Mqtt(Endpoint),
    /// `http://HOST/PATH`, polled.
    Http(Endpoint),
    /// `tcp://HOST:PORT`: P1 telegrams.
    Tcp(Endpoint),
    /// `serial:DEVICE`: P1 telegrams.
    Serial(PathBuf),
    /// `stdin`
    Stdin,
    /// `replay:FILE`: a meter export.
    Replay(PathBuf),
    /// `watts:W`
    Constant(NetPower),
}

impl Source {
    /// Reads a constant power in whole watts.
    pub fn constant(watts: &str) -> Result<Self, EndpointError> {
        match watts.parse::<i64>() {
            Ok(0) => refuse("0 W is nothing to trade"),
            Ok(watts) if watts.unsigned_abs() <= Order::MAX_WATTS.0 => {
                Ok(Self::Constant(NetPower(watts)))
            }
            _ => refuse("give whole watts, from 1 W to 2 GW in either direction"),
        }
    }

    /// Whether it is a topic that stands for many.
    pub fn has_wildcard(&self) -> bool {
        matches!(self, Self::Mqtt(url) if url.topic().contains(['+', '#']))
    }

    pub(super) fn is_real(&self) -> bool {
        !matches!(self, Self::Replay(_) | Self::Constant(_))
    }

    fn on_network(endpoint: Endpoint) -> Result<Self, EndpointError> {
        let topic = endpoint.topic();
        match endpoint {
            _ if endpoint.is_http() => Ok(Self::Http(endpoint)),
            _ if endpoint.scheme() == "tcp" => Ok(Self::Tcp(endpoint)),
            _ if !endpoint.is_mqtt() => refuse(
                "that is a device's URL; Home Assistant has a meter at \
                 http://HOST:8123/api/states/sensor.NAME",
            ),
            _ if rumqttc::valid_filter(&topic) && !topic.contains(char::is_control) => {
                Ok(Self::Mqtt(endpoint))
            }
            _ => refuse("name the meter's topic, as in mqtt://HOST/tele/meter/SENSOR"),
        }
    }
}

fn refuse(cause: &str) -> Result<Source, EndpointError> {
    Err(EndpointError(cause.to_owned()))
}

impl FromStr for Source {
    type Err = EndpointError;

    fn from_str(text: &str) -> Result<Self, EndpointError> {
        match text.split_once(':') {
            None if text == "stdin" || text == "-" => Ok(Self::Stdin),
            Some(("serial", device)) if !device.is_empty() => Ok(Self::Serial(device.into())),
            Some(("replay", file)) if !file.is_empty() => Ok(Self::Replay(file.into())),
            Some(("watts", watts)) => Self::constant(watts),
            Some((_, rest)) if rest.starts_with("//") => Self::on_network(text.parse()?),
            _ => refuse(
                "expected mqtt://HOST/TOPIC, http://HOST/PATH, tcp://HOST:PORT, serial:DEVICE, \
                 replay:FILE or stdin",
            ),
        }
    }
}

impl TryFrom<String> for Source {
    type Error = EndpointError;

    fn try_from(text: String) -> Result<Self, EndpointError> {
        text.parse()
    }
}

/// With the password, for the settings file.
impl From<Source> for String {
    fn from(source: Source) -> Self {
        match source {
            Source::Mqtt(url) | Source::Http(url) | Source::Tcp(url) => url.into(),
            local => local.to_string(),
        }
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Mqtt(url) | Self::Http(url) | Self::Tcp(url) => url.fmt(f),
            Self::Serial(device) => write!(f, "serial:{}", device.display()),
            Self::Stdin => f.write_str("stdin"),
            Self::Replay(file) => write!(f, "replay:{}", file.display()),
            Self::Constant(power) => write!(f, "watts:{}", power.0),
        }
    }
}
