//! `--test-meter`: what the meter gives, without a market.

use std::io::{self, Write};

use anyhow::{Context, anyhow, bail};
use dezent_home::feeds::Note;
use dezent_home::state::Settings;
use dezent_home::{LiveMeter, MeterSettings};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::{Args, watch};
use crate::failure::{Blame, CommandResult};

pub(super) async fn run(args: &Args) -> CommandResult {
    let settings = match args.meter.over(None).bad_input()? {
        Some(named) => named,
        None => stored(args, Settings::load(Some(&args.place.home()?)).bad_input()?).bad_input()?,
    };
    let (meter, mut notes) = LiveMeter::start(&settings).bad_input()?;
    let (mut end, mut looks) = (std::pin::pin!(args.end()?), watch::looks());
    let (mut has_read, mut complaint) = (false, None);
    loop {
        let cause = tokio::select! {
            () = &mut end => break,
            _ = looks.tick() => meter.reading().err().map(|cause| cause.to_string()),
            note = notes.recv() => match note {
                None => break,
                Some(Note::Skipped(cause) | Note::Warning(cause)) => Some(cause),
                Some(Note::Reading { watts, field }) => {
                    print(watts, &field, args.json)?;
                    (has_read, complaint) = (true, None);
                    None
                }
            },
        };
        if let Some(cause) = cause.filter(|cause| complaint.as_ref() != Some(cause)) {
            tracing::warn!("{cause}");
            complaint = Some(cause);
        }
    }
    match meter.reading() {
        Err(cause) if !has_read => {
            Err(anyhow!("no reading from {}: {cause}", settings.source).into())
        }
        _ => Ok(()),
    }
}

fn stored(
    args: &Args,
    Settings { meters, gateway, .. }: Settings,
) -> anyhow::Result<MeterSettings> {
    let stored = match &args.place.member {
        Some(member) => meters.get(member),
        None if meters.len() > 1 => bail!("there are several meters; choose one with --member"),
        None => meters.values().next(),
    };
    if stored.is_none() && gateway.is_some() {
        bail!("name one of the gateway's meters with --meter, its id in place of the wildcard");
    }
    args.meter.over(stored)?.context("there is no meter; name one with --meter SOURCE")
}

fn print(watts: f64, field: &str, as_json: bool) -> io::Result<()> {
    // A sum of phases has digits that no meter sent.
    let watts = (watts * 1e3).round() / 1e3 + 0.0;
    let (now, mut out) = (Timestamp::now(), io::stdout().lock());
    if as_json {
        let line = serde_json::json!({ "time": now, "watts": watts, "field": field });
        return writeln!(out, "{line}");
    }
    let meaning = match watts {
        ..0.0 => "feeding in",
        0.0 => "in balance",
        _ => "drawing",
    };
    let time = TimeZone::system().to_datetime(now).strftime("%H:%M:%S");
    let line = format!("{time}  {watts} W  {meaning}  {field}");
    writeln!(out, "{}", line.trim_end())
}
