use std::fmt;
use std::str::FromStr;

use percent_encoding::percent_decode_str;
use serde::{Deserialize, Serialize};
use url::{Position, Url};

/// The URL of a broker or a device. It prints without its login and its query, where passwords go.
#[derive(Clone, PartialEq, Eq, Deserialize, Serialize)]
#[serde(try_from = "String", into = "String")]
pub struct Endpoint {
    url: Url,
    pub(crate) port: u16,
}

/// It never repeats the URL.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct EndpointError(pub(crate) String);

impl Endpoint {
    pub fn is_mqtt(&self) -> bool {
        self.url.scheme().starts_with("mqtt")
    }

    pub(crate) fn scheme(&self) -> &str {
        self.url.scheme()
    }

    pub(crate) fn is_http(&self) -> bool {
        self.url.scheme().starts_with("http")
    }

    pub(crate) fn uses_tls(&self) -> bool {
        matches!(self.url.scheme(), "mqtts" | "https" | "ocpps" | "home-assistants")
    }

    /// An IPv6 address keeps its brackets.
    pub(crate) fn host(&self) -> &str {
        self.url.host_str().unwrap_or_default()
    }

    pub(crate) fn socket(&self) -> String {
        format!("{}:{}", self.host(), self.port)
    }

    /// With its query, so it is not for a message.
    pub(crate) fn without_login(&self) -> String {
        format!("{}://{}", self.url.scheme(), &self.url[Position::BeforeHost..])
    }

    /// The device's own front page.
    pub(crate) fn origin(&self) -> String {
        self.url.origin().ascii_serialization() + "/"
    }

    /// With its query, so it is not for a message.
    pub(crate) fn request_target(&self) -> &str {
        &self.url[Position::BeforePath..Position::AfterQuery]
    }

    /// Whether it has nothing but a host and a port.
    pub(crate) fn is_bare(&self) -> bool {
        let has_login = !self.url.username().is_empty() || self.url.password().is_some();
        !has_login && matches!(self.request_target(), "" | "/")
    }

    pub fn topic(&self) -> String {
        let path = self.url.path();
        decoded(path.strip_prefix('/').unwrap_or(path).trim_end_matches('/'))
    }

    pub fn user(&self) -> String {
        decoded(self.url.username())
    }

    pub(crate) fn password(&self) -> Option<String> {
        self.url.password().map(decoded)
    }
}

fn decoded(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

impl FromStr for Endpoint {
    type Err = EndpointError;

    fn from_str(text: &str) -> Result<Self, EndpointError> {
        let refuse = |cause: &str| EndpointError(cause.to_owned());
        // In a topic, `#` is a wildcard.
        let url = Url::parse(&text.replace('#', "%23")).ok().filter(Url::has_host);
        // A password with a slash would otherwise be taken for a path, and be printed.
        let url = url.filter(|url| !url[Position::BeforePath..].contains('@')).ok_or_else(|| {
            refuse(
                "expected SCHEME://[USER[:PASSWORD]@]HOST[:PORT]/…; elsewhere in it, write @ as \
                 %40, and in a password write / as %2F and ? as %3F",
            )
        })?;
        let port = match (url.scheme(), url.port_or_known_default()) {
            ("mqtt" | "mqtts" | "http" | "https" | "tcp", Some(port)) => port,
            ("ocpp" | "ocpps", Some(port)) => port,
            ("home-assistant" | "home-assistants", port) => port.unwrap_or(8123),
            ("ocpp" | "ocpps", None) => {
                return Err(refuse("ocpp:// needs a port, as in ocpp://127.0.0.1:8887/ID"));
            }
            ("mqtt", None) => 1883,
            ("mqtts", None) => 8883,
            ("tcp", None) => return Err(refuse("tcp:// needs a port, as in tcp://HOST:23")),
            _ => {
                return Err(refuse(
                    "expected mqtt://, mqtts://, http://, https:// or tcp://, or for a device \
                     home-assistant:// or ocpp://",
                ));
            }
        };
        Ok(Self { url, port })
    }
}

impl TryFrom<String> for Endpoint {
    type Error = EndpointError;

    fn try_from(text: String) -> Result<Self, EndpointError> {
        text.parse()
    }
}

/// With the password, for the settings file.
impl From<Endpoint> for String {
    fn from(endpoint: Endpoint) -> Self {
        endpoint.url.into()
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let path = dezent_base::excerpt(&decoded(self.url.path()));
        // The port is left out if it is the usual one.
        let authority = &self.url[Position::BeforeHost..Position::AfterPort];
        write!(f, "{}://{authority}{path}", self.url.scheme())
    }
}

impl fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_gives_its_parts_and_survives_being_saved() {
        let broker: Endpoint = "mqtt://ann:p%2Fw#@broker.test/küche 1/+/#".parse().unwrap();
        assert_eq!(broker.socket(), "broker.test:1883");
        assert_eq!(broker.topic(), "küche 1/+/#");
        assert_eq!((broker.user(), broker.password()), ("ann".into(), Some("p/w#".into())));
        assert_eq!(String::from(broker.clone()).parse(), Ok(broker));
    }

    #[test]
    fn no_password_is_printed_whether_the_url_is_good_or_bad() {
        for text in [
            "mqtt://ann:hunter2@broker.test/a",
            "http://plug.test/cm?user=ann&password=hunter2",
            "mqtt://ann:1/hunter2@broker.test/a",
            "ann:hunter2@broker.test",
            "ftp://ann:hunter2@broker.test",
        ] {
            assert!(!format!("{:?}", text.parse::<Endpoint>()).contains("hunter2"), "{text}");
        }
    }
}
