//! The keys of a wallbox that speaks OCPP, checked. `docs/reference/ocpp.md` describes them.

use std::net::IpAddr;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use dezent_net::server_config_from_pem;
use dezent_ocpp::{Limit, Purpose, Settings};
use tokio_rustls::TlsAcceptor;

use super::admission::Admission;
use super::limit_of;
use crate::Endpoint;
use crate::devices::LinkSettings;
use crate::devices::way::Hardware;
use crate::link::Login;

const EXPIRY: RangeInclusive<Duration> = Duration::from_secs(10)..=Duration::from_secs(12 * 3_600);
const TAG_CHARS: RangeInclusive<usize> = 1..=20;
const LONGEST_VALUE: usize = 500;

#[derive(Clone)]
pub(crate) struct Link {
    pub(super) socket: String,
    pub(super) admission: Admission,
    pub(super) tls: Option<TlsAcceptor>,
    pub(super) settings: Settings,
    pub(super) full_power: Limit,
}

impl Link {
    pub(in crate::devices) fn check(
        url: &Endpoint,
        keys: &LinkSettings,
        hardware: Hardware,
    ) -> anyhow::Result<Self> {
        let Some(wiring) = hardware.wiring else { bail!("OCPP is for wallboxes only") };
        ensure!(
            keys.safe_w.is_none(),
            "`safe_w` does not apply to OCPP: once a profile expires, the wallbox's own limit holds"
        );
        let usual = Settings::default();
        let settings = Settings {
            connector: keys.connector.unwrap_or(usual.connector),
            phases: wiring.phases,
            volts: wiring.volts.into(),
            unit: keys.rate_unit,
            kind: keys.profile_kind.unwrap_or(usual.kind),
            purpose: keys.profile_purpose.unwrap_or(usual.purpose),
            stack_level: keys.stack_level.unwrap_or(usual.stack_level),
            expiry: keys.expiry.as_deref().map_or(Ok(usual.expiry), expiry)?,
            remote_start: keys.remote_start.as_ref().and_then(|it| start_tag(&it.0)),
            id_tags: keys.id_tags.as_ref().map(|it| it.0.clone()).unwrap_or_default(),
            measurands: keys.measurands.as_ref().map(|it| it.0.join(",")),
            sets_meter_interval: keys.set_meter_interval.unwrap_or(usual.sets_meter_interval),
        };
        ensure!(settings.connector > 0, "`connector` counts from 1");
        let mut tags = settings.id_tags.iter().chain(&settings.remote_start);
        ensure!(
            tags.all(|tag| TAG_CHARS.contains(&tag.chars().count())),
            "a tag in `id_tags` or `remote_start` has 1 to 20 characters"
        );
        ensure!(
            settings.measurands.as_ref().is_none_or(|it| it.len() <= LONGEST_VALUE),
            "`measurands` has at most {LONGEST_VALUE} characters"
        );
        let tls = match (url.uses_tls(), &keys.certificate_file, &keys.key_file) {
            (true, Some(chain), Some(key)) => {
                Some(Arc::new(server_config_from_pem(chain, key)?).into())
            }
            (true, ..) => bail!("ocpps:// needs `certificate_file` and `key_file`"),
            (false, None, None) => None,
            (false, ..) => bail!("`certificate_file` and `key_file` need a URL with ocpps://"),
        };
        let (admission, full_power) = (admission(url, keys)?, limit_of(hardware.safe));
        Ok(Self { socket: url.socket(), admission, tls, settings, full_power })
    }

    pub(in crate::devices) fn needs_car(&self) -> bool {
        self.settings.purpose == Purpose::OneTransaction
    }
}

fn expiry(text: &str) -> anyhow::Result<Duration> {
    let expiry = dezent_base::parse_duration(text).ok().filter(|it| EXPIRY.contains(it));
    expiry.context("`expiry`: expected a duration from \"10s\" to \"12h\"")
}

fn start_tag(word: &str) -> Option<String> {
    match word {
        "false" => None,
        "true" => Some("dezent".to_owned()),
        tag => Some(tag.to_owned()),
    }
}

fn admission(url: &Endpoint, keys: &LinkSettings) -> anyhow::Result<Admission> {
    let id = url.topic().rsplit('/').next().unwrap_or_default().to_owned();
    ensure!(!id.is_empty(), "name the wallbox's ID, as in ocpp://HOST:PORT/ID");
    ensure!(
        url.password().is_none() && url.user().is_empty(),
        "the URL takes no login, which other users could read; the user is the ID, and the \
         password goes in `password_file`"
    );
    let login = Login::of(url, keys.password_file.as_deref())?;
    let password = login.password().map(str::to_owned);
    ensure!(password.as_deref() != Some(""), "the first line of `password_file` is empty");
    let address = url.host().trim_matches(['[', ']']).parse::<IpAddr>();
    ensure!(
        password.is_some() || url.host() == "localhost" || address.is_ok_and(|it| it.is_loopback()),
        "other machines can reach {}, so the wallbox needs a password; put it in a file, and name \
         that as `password_file`",
        url.socket()
    );
    Ok(Admission { id, password })
}
