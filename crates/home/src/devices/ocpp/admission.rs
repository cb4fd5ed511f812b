//! Whose request for a WebSocket is granted. No I/O.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use dezent_trust::is_same_secret;
use percent_encoding::percent_decode_str;
use tokio_tungstenite::tungstenite::handshake::server::{ErrorResponse, Request, Response};
use tokio_tungstenite::tungstenite::http::header::{
    AUTHORIZATION, ORIGIN, SEC_WEBSOCKET_PROTOCOL, WWW_AUTHENTICATE,
};
use tokio_tungstenite::tungstenite::http::{HeaderValue, StatusCode};

const PROTOCOL: &str = "ocpp1.6";
/// The library arduinoWebSockets sends this by default, and MicroOcpp's wallboxes are built on it.
const FIRMWARE_ORIGIN: &str = "file://";
const LONGEST_ID: usize = 48;

/// It has no `Debug`, so that the password cannot reach a log.
#[derive(Clone)]
pub(super) struct Admission {
    pub(super) id: String,
    pub(super) password: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub(super) enum Refusal {
    #[error("it comes from a web page")]
    WebPage,
    #[error("it has the ID {0:?}, and the agent's URL has another")]
    OtherId(String),
    #[error("it gave no password")]
    NoPassword,
    #[error("its password is wrong, or its user is not its ID")]
    WrongPassword,
    #[error("it does not offer OCPP 1.6J")]
    OtherProtocol,
    #[error("TLS failed ({0})")]
    Tls(String),
    #[error(
        "it asked for no WebSocket; a wallbox needs ws:// for ocpp://, and wss:// for ocpps://"
    )]
    NoWebSocket,
}

impl Refusal {
    pub(super) fn response(&self) -> ErrorResponse {
        let mut response = ErrorResponse::new(None);
        *response.status_mut() = match self {
            Self::WebPage => StatusCode::FORBIDDEN,
            Self::OtherId(_) => StatusCode::NOT_FOUND,
            Self::NoPassword | Self::WrongPassword => {
                let challenge = HeaderValue::from_static("Basic realm=\"dezent\"");
                response.headers_mut().insert(WWW_AUTHENTICATE, challenge);
                StatusCode::UNAUTHORIZED
            }
            Self::OtherProtocol | Self::Tls(_) | Self::NoWebSocket => StatusCode::BAD_REQUEST,
        };
        response
    }
}

impl Admission {
    pub(super) fn judge(
        &self,
        request: &Request,
        mut response: Response,
    ) -> Result<Response, Refusal> {
        let headers = request.headers();
        let is_firmware =
            |origin: &HeaderValue| self.password.is_some() && origin == FIRMWARE_ORIGIN;
        if !headers.get_all(ORIGIN).iter().all(is_firmware) {
            return Err(Refusal::WebPage);
        }
        // A wallbox adds its ID to whatever URL it was given.
        let last = request.uri().path().trim_end_matches('/').rsplit('/').next();
        let id = percent_decode_str(last.unwrap_or_default()).decode_utf8_lossy();
        if id != self.id {
            return Err(Refusal::OtherId(id.chars().take(LONGEST_ID).collect()));
        }
        if let Some(password) = &self.password {
            let shown = headers.get(AUTHORIZATION).ok_or(Refusal::NoPassword)?;
            let shown = self.password_in(shown).ok_or(Refusal::WrongPassword)?;
            // By OCPP 1.6 the owner enters a key in hexadecimal, and the wallbox sends its bytes.
            let in_hex: String = shown.iter().map(|byte| format!("{byte:02x}")).collect();
            let is_text = str::from_utf8(&shown).is_ok_and(|text| is_same_secret(password, text));
            if !(is_text | is_same_secret(&password.to_lowercase(), &in_hex)) {
                return Err(Refusal::WrongPassword);
            }
        }
        if headers.contains_key(SEC_WEBSOCKET_PROTOCOL) {
            let lists = headers.get_all(SEC_WEBSOCKET_PROTOCOL).iter();
            let mut offers = lists.filter_map(|it| it.to_str().ok()).flat_map(|it| it.split(','));
            if !offers.any(|offer| offer.trim() == PROTOCOL) {
                return Err(Refusal::OtherProtocol);
            }
            response
                .headers_mut()
                .insert(SEC_WEBSOCKET_PROTOCOL, HeaderValue::from_static(PROTOCOL));
        }
        Ok(response)
    }

    fn password_in(&self, authorization: &HeaderValue) -> Option<Vec<u8>> {
        let (scheme, login) = authorization.to_str().ok()?.split_once(' ')?;
        let login = STANDARD.decode(login.trim()).ok()?;
        let password = login.strip_prefix(self.id.as_bytes())?.strip_prefix(b":")?;
        scheme.eq_ignore_ascii_case("basic").then(|| password.to_vec())
    }
}
