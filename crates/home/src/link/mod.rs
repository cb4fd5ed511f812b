//! Reaching the brokers and devices in a member's home.

mod endpoint;
mod login;
mod web_login;

use std::error::Error;
use std::time::Duration;

use reqwest::StatusCode;
use rumqttc::{ConnectReturnCode, ConnectionError, MqttOptions, Transport};
use tokio_rustls::rustls::{ClientConfig, RootCertStore};

use crate::feeds::MAX_PAYLOAD_BYTES;

pub use self::endpoint::{Endpoint, EndpointError};
pub use self::login::Login;
pub(crate) use self::web_login::WebLogin;

/// The longest wait before a device or a broker is tried again.
pub const LONGEST_WAIT: Duration = Duration::from_secs(10);
const KEEP_ALIVE: Duration = Duration::from_secs(15);

/// Trusts the system's authorities, or those in the file that `SSL_CERT_FILE` names.
pub(crate) fn tls() -> ClientConfig {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    ClientConfig::builder_with_provider(dezent_net::tls_provider())
        .with_safe_default_protocol_versions()
        .expect("our provider has the default versions")
        .with_root_certificates(roots)
        .with_no_client_auth()
}

pub fn mqtt_options(broker: &Endpoint, login: &Login) -> MqttOptions {
    // A broker throws out the older of two clients with one id.
    let id = format!("dezent{:016x}", dezent_net::fresh_seed());
    let mut options = MqttOptions::new(id, broker.host(), broker.port);
    options.set_keep_alive(KEEP_ALIVE).set_max_packet_size(MAX_PAYLOAD_BYTES, MAX_PAYLOAD_BYTES);
    if let Some((user, password)) = login.user_and_password() {
        options.set_credentials(user, password);
    }
    if broker.uses_tls() {
        options.set_transport(Transport::tls_with_config(tls().into()));
    }
    options
}

pub fn mqtt_failure(broker: &Endpoint, error: &ConnectionError) -> String {
    use ConnectReturnCode::{BadUserNamePassword, NotAuthorized};
    match error {
        ConnectionError::ConnectionRefused(BadUserNamePassword | NotAuthorized) => {
            format!("{broker} refuses the login; check the user and the password")
        }
        _ => {
            let plain = || dezent_base::excerpt(&error.to_string());
            let cause = dezent_net::explain_tls(error).unwrap_or_else(plain);
            format!("cannot reach {broker}: {cause}")
        }
    }
}

/// The innermost, because the others only say that a request has failed.
pub(crate) fn http_cause(error: &(dyn Error + 'static)) -> String {
    let innermost = std::iter::successors(Some(error), |&it| it.source()).last().unwrap_or(error);
    dezent_net::explain_tls(error).unwrap_or_else(|| innermost.to_string())
}

pub(crate) fn http_refusal(status: StatusCode) -> String {
    let advice = match status {
        StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN => "; check the password or token",
        _ if status.is_redirection() => "; give the address that it redirects to",
        _ => "",
    };
    format!("the answer is {status}{advice}")
}
