//! Where a request comes from, as far as its connection and the browser's own headers tell.

use std::net::IpAddr;

use axum::extract::Request;
use axum::http::HeaderMap;
use axum::http::header::{HOST, ORIGIN};
use axum::http::request::Parts;
use axum::http::uri::Authority;

const PROXY_HEADERS: [&str; 5] =
    ["forwarded", "via", "x-forwarded-for", "x-forwarded-host", "x-real-ip"];

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Wire {
    pub(super) is_from_loopback: bool,
    pub(super) is_tls: bool,
}

#[derive(Debug)]
pub(crate) struct Visit<'a> {
    wire: Wire,
    headers: &'a HeaderMap,
}

impl<'a> Visit<'a> {
    pub(crate) fn of(request: &'a Request) -> Self {
        let wire = request.extensions().get().copied().unwrap_or_default();
        Self { wire, headers: request.headers() }
    }

    pub(crate) fn of_head(head: &'a Parts) -> Self {
        Self { wire: head.extensions.get().copied().unwrap_or_default(), headers: &head.headers }
    }

    /// Whether nobody on the network can read it.
    pub(crate) fn is_private(&self) -> bool {
        self.wire.is_tls || self.wire.is_from_loopback
    }

    /// Whether it is from this machine, and neither a proxy's nor another site's in a browser.
    pub(crate) fn is_local(&self) -> bool {
        let is_own = |host: String| {
            host == "localhost" || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
        };
        // Every browser names a host, so a request without one is no other site's.
        self.wire.is_from_loopback
            && (!self.headers.contains_key(HOST) || self.host().is_some_and(is_own))
            && !PROXY_HEADERS.iter().any(|name| self.headers.contains_key(*name))
            && !self.is_cross_site()
    }

    /// Whether a page of another origin, another port of this machine included, has made it.
    pub(crate) fn is_cross_site(&self) -> bool {
        match (self.header("sec-fetch-site"), self.header(ORIGIN.as_str())) {
            (Some(site), _) => !["same-origin", "none"].contains(&site),
            (None, Some(origin)) => {
                origin.split_once("://").is_none_or(|(_, it)| Some(it) != self.header("host"))
            }
            (None, None) => false,
        }
    }

    pub(crate) fn bearer(&self) -> Option<&'a str> {
        self.header("authorization")?.strip_prefix("Bearer ")
    }

    fn host(&self) -> Option<String> {
        let authority: Authority = self.header(HOST.as_str())?.parse().ok()?;
        Some(authority.host().trim_matches(['[', ']']).to_ascii_lowercase())
    }

    fn header(&self, name: &str) -> Option<&'a str> {
        self.headers.get(name).map(|value| value.to_str().unwrap_or_default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LOOPBACK: Wire = Wire { is_from_loopback: true, is_tls: false };

    fn request(wire: Wire, host: &str, other: Option<(&str, &str)>) -> Request {
        let mut request = Request::builder().extension(wire).header(HOST, host);
        if let Some((name, value)) = other {
            request = request.header(name, value);
        }
        request.body(Default::default()).unwrap()
    }

    #[test]
    fn only_this_machines_own_names_are_local() {
        let is_local = |host| Visit::of(&request(LOOPBACK, host, None)).is_local();
        assert!(
            ["127.0.0.1:9450", "127.0.0.2", "[::1]:9450", "LocalHost:1"].into_iter().all(is_local)
        );
        let foreign =
            ["grid.example:9450", "localhost.example", "127.0.0.1.example", "0.0.0.0", ""];
        assert!(!foreign.into_iter().any(is_local));
    }

    #[test]
    fn a_proxy_or_another_sites_page_is_not_local() {
        let is_local =
            |header| Visit::of(&request(LOOPBACK, "localhost:9450", Some(header))).is_local();
        assert!(is_local(("sec-fetch-site", "same-origin")));
        assert!(is_local(("origin", "http://localhost:9450")));
        for header in [
            ("sec-fetch-site", "cross-site"),
            ("sec-fetch-site", "same-site"),
            ("origin", "http://localhost:8080"),
            ("origin", "null"),
            ("x-forwarded-for", "192.0.2.1"),
        ] {
            assert!(!is_local(header), "{header:?}");
        }
    }

    #[test]
    fn beyond_loopback_only_tls_is_private_and_nothing_is_local() {
        for is_tls in [false, true] {
            let request = request(Wire { is_from_loopback: false, is_tls }, "localhost", None);
            let visit = Visit::of(&request);
            assert_eq!((visit.is_private(), visit.is_local()), (is_tls, false));
        }
    }
}
