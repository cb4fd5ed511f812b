//! The `[console]` table of the config.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use dezent_trust::Address;
use serde::Deserialize;
use url::{Host, Url};

use super::dial::own_address;

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(try_from = "Keys")]
pub struct ConsoleSettings {
    pub(crate) url: Option<Url>,
    /// Without them, the server's own authority issues a certificate.
    pub(crate) files: Option<CertificateFiles>,
}

#[derive(Debug, Clone)]
pub(crate) struct CertificateFiles {
    pub(crate) chain: PathBuf,
    pub(crate) key: PathBuf,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Keys {
    url: Option<String>,
    certificate: Option<PathBuf>,
    key: Option<PathBuf>,
}

impl TryFrom<Keys> for ConsoleSettings {
    type Error = &'static str;

    fn try_from(keys: Keys) -> Result<Self, Self::Error> {
        let files = match (keys.certificate, keys.key) {
            (Some(chain), Some(key)) => Some(CertificateFiles { chain, key }),
            (None, None) => None,
            _ => return Err("certificate and key go together; name both files, or neither"),
        };
        Ok(Self { url: keys.url.as_deref().map(parse_url).transpose()?, files })
    }
}

impl ConsoleSettings {
    pub(crate) fn resolve_paths(&mut self, folder: &Path) {
        if let Some(CertificateFiles { chain, key }) = &mut self.files {
            (*chain, *key) = (folder.join(&chain), folder.join(&key));
        }
    }

    /// Where people open the console of a server whose HTTP port is `listening`.
    pub(crate) fn url(&self, listening: SocketAddr, advertised: Option<&Address>) -> Option<Url> {
        if self.url.is_some() {
            return self.url.clone();
        }
        let own = own_address(listening);
        let host = advertised.filter(|_| !listening.ip().is_loopback()).unwrap_or(&own);
        let scheme = if host.is_loopback() && self.files.is_none() { "http" } else { "https" };
        let mut url = Url::parse(&format!("{scheme}://{host}/")).ok()?;
        url.set_port(Some(listening.port())).ok()?;
        Some(url)
    }
}

pub(crate) fn is_on_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(ip)) => ip.is_loopback(),
        Some(Host::Ipv6(ip)) => ip.is_loopback(),
        None => false,
    }
}

fn parse_url(text: &str) -> Result<Url, &'static str> {
    let is_plain = |url: &Url| {
        ["http", "https"].contains(&url.scheme())
            && url.username().is_empty()
            && url.password().or(url.query()).or(url.fragment()).is_none()
    };
    let url = Url::parse(text.trim()).ok().filter(is_plain);
    let mut url = url.ok_or("url is where browsers open the console, as \"https://HOST:PORT\"")?;
    if url.scheme() == "http" && !is_on_loopback(&url) {
        return Err("beyond loopback the console needs TLS; let url begin with https");
    }
    // The pages name their files relative to a folder.
    let folder = format!("{}/", url.path().trim_end_matches('/'));
    url.set_path(&folder);
    Ok(url)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn url(table: &str, listening: &str, advertised: Option<&str>) -> String {
        let settings: ConsoleSettings = toml::from_str(table).unwrap();
        let advertised = advertised.map(|address| address.parse().unwrap());
        settings.url(listening.parse().unwrap(), advertised.as_ref()).unwrap().to_string()
    }

    #[test]
    fn links_lead_to_where_the_port_can_be_reached() {
        let north = Some("north.example:7450");
        assert_eq!(url("", "127.0.0.1:9450", north), "http://127.0.0.1:9450/");
        assert_eq!(url("", "0.0.0.0:9450", north), "https://north.example:9450/");
        assert_eq!(url("", "[::]:9450", None), "http://[::1]:9450/");
        assert_eq!(url("", "192.0.2.1:443", None), "https://192.0.2.1/");
        let proxied = "url = 'https://grid.example/north'";
        assert_eq!(url(proxied, "127.0.0.1:9450", north), "https://grid.example/north/");
    }

    #[test]
    fn each_bad_table_is_named() {
        for (table, cause) in [
            ("url = 'http://grid.example'", "needs TLS"),
            ("url = 'grid.example:9450'", "https://HOST:PORT"),
            ("url = 'https://ann@grid.example'", "https://HOST:PORT"),
            ("certificate = 'chain.pem'", "name both"),
            ("cert = 'chain.pem'", "unknown field"),
        ] {
            let error = toml::from_str::<ConsoleSettings>(table).unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}
