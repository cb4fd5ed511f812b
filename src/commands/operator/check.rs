//! `dezent check`: whether a server would start and link, without starting it.

use std::io::Write;

use anyhow::{anyhow, bail};
use dezent_invoice::Issuer;
use dezent_journal::{JournalError, Roster};
use dezent_ledger::{Ledger, Location};
use dezent_market::GroupName;
use dezent_net::{Credentials, Target, answer_within, describe};
use dezent_proto::v1;
use dezent_proto::v1::tree_service_client::TreeServiceClient;
use dezent_server::{Config, CurrencyError, Dial, KeyFolder, Severity, check_currencies};
use dezent_trust::Address;

use super::{ServerArgs, edits};
use crate::config_file::read_config;
use crate::failure::CommandResult;
use crate::runtime::block_on;

const ANSWER_WITHIN: std::time::Duration = std::time::Duration::from_secs(10);

type Finding = anyhow::Result<String>;

pub fn run(args: &ServerArgs) -> CommandResult {
    let config = read_config(&args.config)?;
    let (mut findings, running, grids) = block_on(async {
        let (mut findings, running) = (findings(&config).await, edits::running(&config).await);
        let edges = call_edges(&config, running.as_ref()).await;
        findings.extend(edges.into_iter().map(|edge| ("sharing".to_owned(), Ok(edge))));
        Ok((findings, running, config.check_grids().await))
    })?;
    findings.extend(running.iter().flat_map(|status| turned_away(&config, status)));
    let mut questions = Vec::new();
    for found in grids {
        match found.severity {
            Severity::Fine => findings.push((found.subject, Ok(found.text))),
            Severity::Question => questions.push(found),
            Severity::Failure => findings.push((found.subject, Err(anyhow!(found.text)))),
        }
    }
    let mut out = std::io::stdout().lock();
    for (subject, finding) in &findings {
        match finding {
            Ok(text) => writeln!(out, "ok      {subject}: {text}")?,
            Err(error) => writeln!(out, "FAILED  {subject}: {error:#}")?,
        }
    }
    for question in questions {
        writeln!(out, "ASKS    {}: {}", question.subject, question.text)?;
    }
    for edit in running.iter().flat_map(|status| edits::in_status(&config, status)) {
        writeln!(out, "WAITS   config: {edit}")?;
    }
    match findings.iter().filter(|(_, finding)| finding.is_err()).count() {
        0 => Ok(()),
        failed => Err(anyhow!("{failed} of {} checks failed", findings.len()).into()),
    }
}

async fn findings(config: &Config) -> Vec<(String, Finding)> {
    let keys = KeyFolder::of(&config.state);
    let (links, keys) = match keys.has_authority().then(|| keys.check()) {
        None => (Vec::new(), Ok("none yet; the first start makes them".to_owned())),
        Some(Ok(links)) => (links, Ok("all can be read".to_owned())),
        Some(Err(error)) => (Vec::new(), Err(error.into())),
    };
    let mut findings = vec![
        ("config".to_owned(), Ok(listening(config))),
        ("keys".to_owned(), keys),
        ("journal".to_owned(), journal(config)),
        ("members".to_owned(), members(config)),
        ("ledger".to_owned(), ledger(config).await),
    ];
    if let Err(error) = config.check_edits(jiff::Timestamp::now()).await {
        findings.push(("edits".to_owned(), Err(error.into())));
    }
    if let Some(prices) = config.check_prices().await {
        let finding =
            prices.map(|until| format!("reach until {until}")).map_err(anyhow::Error::msg);
        findings.push(("prices".to_owned(), finding));
    }
    findings.extend(config.issuer.as_ref().map(|it| ("issuer".to_owned(), issuer(it))));
    if let Err(waiting) = config.check_restore() {
        findings.push(("restore".to_owned(), Err(waiting.into())));
    }
    if let Some(read) = config.console.check_certificate() {
        let finding = read.map(|()| "the certificate and its key fit".to_owned());
        findings.push(("console".to_owned(), finding.map_err(Into::into)));
    }
    for dial in config.dials() {
        let Some(address) = &dial.address else { continue };
        let subject = match dial.tie {
            Some(_) => format!("tie from \"{}\" to \"{}\"", dial.own, dial.other),
            None => format!("parent of \"{}\"", dial.own),
        };
        let link = links.iter().find(|it| dial.is_with(it));
        findings.push((subject, reach(config, &dial, address, link).await));
    }
    findings
}

/// Its values were checked when the config was read.
fn issuer(issuer: &Issuer) -> Finding {
    let Issuer { name, street, postcode, city, country, iban, vat_id, creditor_id, .. } = issuer;
    let needed = [
        ("name", name.is_some()),
        ("street", street.is_some()),
        ("postcode", postcode.is_some()),
        ("city", city.is_some()),
        ("country", country.is_some()),
        ("iban", iban.is_some()),
    ];
    let lacking: Vec<_> = needed.iter().filter(|(_, is_set)| !is_set).map(|it| it.0).collect();
    if !lacking.is_empty() {
        bail!("an invoice needs its {}", lacking.join(", "));
    }
    let vat = if vat_id.is_some() { "" } else { "; without a vat_id it cannot charge VAT" };
    let debits = if creditor_id.is_some() { "" } else { "; without a creditor_id it cannot debit" };
    Ok(format!("can issue invoices{vat}{debits}"))
}

fn listening(config: &Config) -> String {
    let who = if config.takes_plain_text() {
        "programs on this machine may trade without a certificate"
    } else {
        "everybody needs a certificate"
    };
    format!("listens on {}; {who}", config.listen)
}

fn journal(config: &Config) -> Finding {
    match dezent_journal::recall(&config.state) {
        Err(JournalError::NoJournal(_)) => {
            config.check_new_groups(|_| false)?;
            Ok("none yet".to_owned())
        }
        recalled => {
            let recalled = recalled?;
            config.check_new_groups(|group| recalled.contains_key(group))?;
            let records: u64 = recalled.values().map(|memory| memory.last_record().0).sum();
            Ok(format!("resumes after {records} records"))
        }
    }
}

fn members(config: &Config) -> Finding {
    let roster = Roster::load(&config.state)?;
    Ok(roster.groups().map(|group| roster.members(group).count()).sum::<usize>().to_string())
}

async fn ledger(config: &Config) -> Finding {
    let location: Location = config.ledger();
    let open = async {
        config.check_names()?;
        Ledger::check_rights(&location).await?;
        config.check_ledger().await
    };
    match tokio::time::timeout(ANSWER_WITHIN, open).await {
        Ok(Ok(Some(_))) => Ok(location.to_string()),
        Ok(Ok(None)) => Ok(format!("{location}, empty so far")),
        Ok(Err(error)) => Err(error.into()),
        Err(_) => Err(anyhow!("{location} does not answer")),
    }
}

/// Where the meter call stops, because the rest of a tree keeps its books elsewhere.
async fn call_edges(config: &Config, status: Option<&v1::GetStatusResponse>) -> Vec<String> {
    let read = async {
        let mut ledger = Ledger::open_as_it_is(&config.ledger()).await.ok()?;
        ledger.read().await.ok()?.groups().await.ok()
    };
    let known = tokio::time::timeout(ANSWER_WITHIN, read).await.ok().flatten().unwrap_or_default();
    let mut edges = Vec::new();
    for spec in config.groups.iter().filter(|_| config.billing.is_none_or(|it| it.meter_call)) {
        let is_elsewhere =
            |name: &&GroupName| !config.runs(name) && known.iter().all(|it| it.name != **name);
        let above =
            spec.parent.as_ref().filter(is_elsewhere).map(|it| format!("its parent \"{it}\" is"));
        let here = known.iter().filter(|it| it.parent.as_ref() == Some(&spec.name)).count();
        let mut running = status.iter().flat_map(|status| &status.groups);
        let has_more = running
            .any(|it| it.name == spec.name.as_str() && it.children_connected as usize > here);
        let below = has_more.then(|| "a child of it is".to_owned());
        edges.extend(above.into_iter().chain(below).map(|who| {
            format!(
                "the meter call stops at \"{}\", because {who} not in this ledger; one Postgres \
                 for both would let their members share",
                spec.name
            )
        }));
    }
    edges
}

async fn reach(
    config: &Config,
    dial: &Dial,
    address: &Address,
    link: Option<&Credentials>,
) -> Finding {
    let (target, answers) = match link {
        Some(link) => {
            link.confirm(address).await?;
            let valid = format!("the certificate is valid until {}", link.expires());
            (link.target_at(address.clone()), format!("{address} answers over TLS; {valid}"))
        }
        None if config.takes_plain_text() && address.is_loopback() => {
            let answers = format!("{address} answers; the link is in plain text");
            (Target::plain_text(address.clone()), answers)
        }
        None => bail!("no certificate; run `dezent group add` there, and `dezent group join` here"),
    };
    let theirs = currency_at(target).await?;
    match check_currencies((&dial.own, &config.currency), (&dial.other, &theirs)) {
        Err(CurrencyError::Unnamed { .. }) if dial.tie.is_none() => {
            Ok(format!("{answers}; it is too old to compare currencies, so upgrade it"))
        }
        checked => Ok(checked.map(|()| answers)?),
    }
}

/// Empty for a server that does not name it.
async fn currency_at(target: Target) -> anyhow::Result<String> {
    let mut client = TreeServiceClient::new(target.dial().await?);
    match answer_within(ANSWER_WITHIN, client.get_currency(v1::GetCurrencyRequest {})).await {
        Ok(answer) => Ok(answer.into_inner().currency),
        Err(status) if status.code() == tonic::Code::Unimplemented => Ok(String::new()),
        Err(status) => Err(anyhow!(describe(&status))),
    }
}

/// The groups that dial the running server, and that it refuses.
fn turned_away(config: &Config, status: &v1::GetStatusResponse) -> Vec<(String, Finding)> {
    let mut findings = Vec::new();
    for group in &status.groups {
        for v1::RefusedLink { group: other, cause } in &group.refused_links {
            let is_dialled = |it: Dial| it.own.as_str() == group.name && it.other.as_str() == other;
            if !config.dials().any(is_dialled) {
                let subject = format!("link from \"{other}\" to \"{}\"", group.name);
                findings.push((subject, Err(anyhow!("{cause}"))));
            }
        }
    }
    findings
}
