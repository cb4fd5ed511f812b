use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;

/// A server's host and port, such as `substation.example:7450`.
#[derive(Debug, Clone, PartialEq, Eq, serde::Deserialize, serde::Serialize)]
#[serde(try_from = "String", into = "String")]
pub struct Address {
    host: String,
    port: u16,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0:?} is not an address; write HOST:PORT, such as 127.0.0.1:7450")]
pub struct AddressError(String);

impl Address {
    /// Where a server listens unless told otherwise.
    pub const DEFAULT: &str = "127.0.0.1:7450";

    /// A name, or an IP address without brackets.
    pub fn host(&self) -> &str {
        &self.host
    }

    pub fn port(&self) -> u16 {
        self.port
    }

    /// Another port of the same host.
    #[must_use]
    pub fn with_port(&self, port: u16) -> Self {
        Self { host: self.host.clone(), port }
    }

    pub fn is_loopback(&self) -> bool {
        self.host == "localhost" || self.host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
    }
}

impl From<SocketAddr> for Address {
    fn from(socket: SocketAddr) -> Self {
        Self { host: socket.ip().to_string(), port: socket.port() }
    }
}

impl FromStr for Address {
    type Err = AddressError;

    fn from_str(text: &str) -> Result<Self, AddressError> {
        let bare = text.strip_prefix("http://").unwrap_or(text).trim_end_matches('/');
        let named = || {
            let (host, port) = bare.split_once(':')?;
            let is_name = |byte: u8| byte.is_ascii_alphanumeric() || b"-._".contains(&byte);
            let is_host = (1..=253).contains(&host.len()) && host.bytes().all(is_name);
            Some(Self { host: host.to_ascii_lowercase(), port: port.parse().ok()? })
                .filter(|_| is_host)
        };
        let address = bare.parse::<SocketAddr>().ok().map(Self::from).or_else(named);
        address.filter(|address| address.port != 0).ok_or_else(|| AddressError(text.to_owned()))
    }
}

impl TryFrom<String> for Address {
    type Error = AddressError;

    fn try_from(text: String) -> Result<Self, AddressError> {
        text.parse()
    }
}

impl From<Address> for String {
    fn from(address: Address) -> Self {
        address.to_string()
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port } = self;
        if host.contains(':') { write!(f, "[{host}]:{port}") } else { write!(f, "{host}:{port}") }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_need_a_host_and_a_port() {
        for (text, is_loopback) in
            [("[::1]:1", true), ("localhost:2", true), ("a.example:3", false)]
        {
            let address: Address = text.parse().unwrap();
            assert_eq!((address.to_string().as_str(), address.is_loopback()), (text, is_loopback));
        }
        for text in ["", "7450", "host", "host:0", "host:70000", "a b:1", "u@host:1", "ftp://a:1"] {
            assert!(text.parse::<Address>().is_err(), "{text}");
        }
    }
}
