//! Logging in over HTTP, in the way that a device asks for. No I/O.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use digest_auth::{AuthContext, WwwAuthenticateHeader};
use reqwest::StatusCode;

use super::Login;

/// A Shelly knows no other user.
const USUAL_USER: &str = "admin";

pub(crate) struct WebLogin {
    login: Login,
    scheme: Scheme,
}

enum Scheme {
    /// Basic shows the password, so it waits until the device has asked for nothing better.
    Unknown,
    Basic,
    /// The challenge is kept, because a Shelly has few nonces to give.
    Digest(Option<Box<WwwAuthenticateHeader>>),
}

impl WebLogin {
    pub(crate) fn new(login: Login) -> Self {
        Self { login, scheme: Scheme::Unknown }
    }

    /// The header for a GET of `target`. A password without a user is a token, as Home Assistant
    /// has them.
    pub(crate) fn authorization(&mut self, target: &str) -> Option<String> {
        let (named, secret) = (self.login.user_and_password(), self.login.password());
        match (&mut self.scheme, named) {
            (Scheme::Digest(challenge), _) => {
                let (user, password) = named.or(secret.map(|password| (USUAL_USER, password)))?;
                let answer = challenge.as_mut()?.respond(&AuthContext::new(user, password, target));
                answer.ok().map(|answer| answer.to_header_string())
            }
            (_, None) => secret.map(|token| format!("Bearer {}", token.trim())),
            (Scheme::Unknown, Some(_)) => None,
            (Scheme::Basic, Some((user, password))) => {
                Some(format!("Basic {}", STANDARD.encode(format!("{user}:{password}"))))
            }
        }
    }

    /// Takes a refusal with its `WWW-Authenticate` headers. Says whether to try again at once.
    pub(crate) fn handle_refusal(&mut self, status: StatusCode, challenges: &[&str]) -> bool {
        let mut digests = challenges.iter().filter(|challenge| challenge.starts_with("Digest "));
        if let Some(challenge) = digests.find_map(|it| digest_auth::parse(it).ok()) {
            self.scheme = Scheme::Digest(Some(Box::new(challenge)));
            return self.login.password().is_some();
        }
        let is_busy = status == StatusCode::TOO_MANY_REQUESTS || status.is_server_error();
        match &mut self.scheme {
            Scheme::Unknown if !is_busy && self.login.user_and_password().is_some() => {
                self.scheme = Scheme::Basic;
                return true;
            }
            // A Shelly that has forgotten a nonce answers 429 for as long as it is used.
            Scheme::Digest(challenge) => *challenge = None,
            Scheme::Unknown | Scheme::Basic => {}
        }
        false
    }
}
