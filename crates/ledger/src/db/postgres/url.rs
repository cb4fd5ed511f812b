//! A connection URL and the `PG*` variables, read as libpq reads them.

use std::collections::BTreeMap;

use percent_encoding::percent_decode_str;

use crate::{LedgerError, Result};

#[derive(Debug, Clone, Copy)]
enum Support {
    Full,
    /// Only the values that ask for nothing beyond what dezent does anyway.
    Only(&'static [&'static str]),
    None,
}

/// libpq's keywords, each with its variable. To ignore one could weaken a connection unseen.
const KEYWORDS: &[(&str, Option<&str>, Support)] = &[
    ("host", Some("PGHOST"), Support::Full),
    ("hostaddr", Some("PGHOSTADDR"), Support::Full),
    ("port", Some("PGPORT"), Support::Full),
    ("dbname", Some("PGDATABASE"), Support::Full),
    ("user", Some("PGUSER"), Support::Full),
    ("password", Some("PGPASSWORD"), Support::Full),
    ("passfile", Some("PGPASSFILE"), Support::Full),
    ("connect_timeout", Some("PGCONNECT_TIMEOUT"), Support::Full),
    ("options", Some("PGOPTIONS"), Support::Full),
    ("application_name", Some("PGAPPNAME"), Support::Full),
    ("fallback_application_name", None, Support::Full),
    ("target_session_attrs", Some("PGTARGETSESSIONATTRS"), Support::Full),
    ("sslmode", Some("PGSSLMODE"), Support::Full),
    ("sslrootcert", Some("PGSSLROOTCERT"), Support::Full),
    ("sslcrl", Some("PGSSLCRL"), Support::Full),
    ("sslcert", Some("PGSSLCERT"), Support::Full),
    ("sslkey", Some("PGSSLKEY"), Support::Full),
    ("sslsni", Some("PGSSLSNI"), Support::Full),
    ("ssl_min_protocol_version", Some("PGSSLMINPROTOCOLVERSION"), Support::Full),
    ("ssl_max_protocol_version", Some("PGSSLMAXPROTOCOLVERSION"), Support::Full),
    ("channel_binding", Some("PGCHANNELBINDING"), Support::Only(&["disable", "prefer"])),
    ("gssencmode", Some("PGGSSENCMODE"), Support::Only(&["disable", "prefer"])),
    ("sslcertmode", Some("PGSSLCERTMODE"), Support::Only(&["allow"])),
    ("sslcompression", Some("PGSSLCOMPRESSION"), Support::Only(&["0"])),
    ("sslnegotiation", Some("PGSSLNEGOTIATION"), Support::Only(&["postgres"])),
    ("requiressl", Some("PGREQUIRESSL"), Support::Only(&["0"])),
    ("client_encoding", None, Support::Only(&["UTF8", "utf8", "UTF-8", "utf-8", "auto"])),
    ("require_auth", Some("PGREQUIREAUTH"), Support::None),
    ("requirepeer", Some("PGREQUIREPEER"), Support::None),
    ("service", Some("PGSERVICE"), Support::None),
    ("sslcrldir", Some("PGSSLCRLDIR"), Support::None),
];

const MAX_KEYWORD_CHARS: usize = 40;

/// It has no `Debug`, because any value may be a misplaced password.
pub(super) struct Parameter {
    /// The keyword or the variable that the value came from.
    pub(super) source: &'static str,
    pub(super) value: String,
}

impl Parameter {
    pub(super) fn must_be(&self, wanted: &str) -> LedgerError {
        LedgerError::BadSetting(format!("{} must be {wanted}", self.source))
    }
}

/// What the URL sets, and for the other keywords what the environment does.
pub(super) struct Parameters(BTreeMap<&'static str, Parameter>);

impl Parameters {
    pub(super) fn read(url: &str, variable: impl Fn(&str) -> Option<String>) -> Result<Self> {
        let mut given = BTreeMap::new();
        for (keyword, value) in split(url)? {
            let known = KEYWORDS.iter().find(|(known, ..)| *known == keyword);
            let &(source, ..) = known.ok_or_else(|| unknown(&keyword))?;
            given.insert(source, Parameter { source, value });
        }
        for &(keyword, name, support) in KEYWORDS {
            if let Some(source) = name
                && let Some(value) = variable(source)
            {
                given.entry(keyword).or_insert(Parameter { source, value });
            }
            // An empty value asks for the default, but a mode that got lost must not go unseen.
            if keyword != "sslmode" && given.get(keyword).is_some_and(|it| it.value.is_empty()) {
                given.remove(keyword);
            }
            match (given.get(keyword), support) {
                (None, _) | (_, Support::Full) => {}
                (Some(it), Support::Only(values)) if values.contains(&&*it.value) => {}
                (Some(it), Support::Only(_)) => return Err(unsupported("that value of ", it)),
                (Some(it), Support::None) => return Err(unsupported("", it)),
            }
        }
        Ok(Self(given))
    }

    pub(super) fn get(&self, keyword: &str) -> Option<&Parameter> {
        self.0.get(keyword)
    }

    pub(super) fn text(&self, keyword: &str) -> Option<String> {
        self.get(keyword).map(|parameter| parameter.value.clone())
    }

    pub(super) fn parse<T: std::str::FromStr>(
        &self,
        keyword: &str,
        wanted: &str,
    ) -> Result<Option<T>> {
        self.get(keyword).map(|it| it.value.parse().map_err(|_| it.must_be(wanted))).transpose()
    }

    pub(super) fn choice<T: Copy>(
        &self,
        keyword: &str,
        choices: &[(&str, T)],
    ) -> Result<Option<T>> {
        let Some(parameter) = self.get(keyword) else { return Ok(None) };
        let chosen = choices.iter().find(|(word, _)| *word == parameter.value);
        chosen.map(|&(_, choice)| Some(choice)).ok_or_else(|| {
            let words: Vec<_> = choices.iter().map(|&(word, _)| word).collect();
            parameter.must_be(&format!("one of {}", words.join(", ")))
        })
    }
}

/// The keywords and values of `postgres://USER:PASSWORD@HOST:PORT/DBNAME?KEYWORD=VALUE&…`.
fn split(url: &str) -> Result<Vec<(String, String)>> {
    let rest = url.strip_prefix("postgres://").or_else(|| url.strip_prefix("postgresql://"));
    let rest = rest.ok_or(LedgerError::BadUrl("it does not begin with postgres://"))?;
    let (authority, rest) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
    // The rest of such a password would be taken for the database's name, and be shown.
    if rest.contains('@') {
        return Err(LedgerError::BadUrl(
            "it has an @ after a /, ? or #, which within a name or password are written as \
             %40, %2F, %3F and %23",
        ));
    }
    let (path, query) = rest.split_once('?').unwrap_or((rest, ""));
    if path.contains('#') {
        return Err(LedgerError::BadUrl("it has a #, which within a name is written as %23"));
    }
    let (login, address) = authority.rsplit_once('@').unwrap_or(("", authority));
    let (user, password) = login.split_once(':').unwrap_or((login, ""));
    let (host, port) = match address.strip_prefix('[').and_then(|it| it.split_once(']')) {
        Some((ipv6, port)) => (ipv6, port.strip_prefix(':').unwrap_or(port)),
        None => address.split_once(':').unwrap_or((address, "")),
    };
    let dbname = path.strip_prefix('/').unwrap_or(path);
    let mut pairs = vec![
        ("user", user),
        ("password", password),
        ("host", host),
        ("port", port),
        ("dbname", dbname),
    ];
    pairs.retain(|(_, value)| !value.is_empty());
    for option in query.split_terminator('&') {
        pairs.push(match option.split_once('=') {
            // JDBC's spelling, which libpq takes too.
            Some(("ssl", "true")) => ("sslmode", "require"),
            Some(pair) => pair,
            None => return Err(LedgerError::BadUrl("an option after the ? has no =")),
        });
    }
    pairs.into_iter().map(|(keyword, value)| Ok((decode(keyword)?, decode(value)?))).collect()
}

fn decode(text: &str) -> Result<String> {
    let decoded = percent_decode_str(text).decode_utf8().ok().filter(|it| !it.contains('\0'));
    decoded
        .map(String::from)
        .ok_or(LedgerError::BadUrl("a % stands for no character; write a % itself as %25"))
}

fn unknown(keyword: &str) -> LedgerError {
    let keyword: String = keyword.chars().take(MAX_KEYWORD_CHARS).collect();
    LedgerError::BadSetting(format!(
        "dezent supports no option {keyword:?} in a URL; correct it or take it out (docs/guide/postgres.md \
         lists the options)"
    ))
}

fn unsupported(part: &str, Parameter { source, .. }: &Parameter) -> LedgerError {
    LedgerError::BadSetting(format!(
        "dezent does not support {part}{source}; take it out, and use sslmode=verify-full to be \
         sure of the server"
    ))
}
