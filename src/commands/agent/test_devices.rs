//! `--test-devices`: whether a battery and a wallbox obey, without a market.

use std::io::{self, Write};

use anyhow::{anyhow, bail};
use dezent_agent::Device;
use dezent_home::state::device_tables::{self, Tables};
use dezent_home::state::{AgentFolder, Settings};
use dezent_home::try_device;

use super::Args;
use crate::failure::{Blame, CommandResult};

pub(super) async fn run(args: &Args) -> CommandResult {
    let home = args.place.home_in_use()?.filter(|home| home.settings_file().exists());
    // An agent that runs would set the same devices.
    let _lock = home.as_ref().map(AgentFolder::lock).transpose().bad_input()?;
    let stored = Settings::load(home.as_ref()).and_then(|it| stored(args, &it)).bad_input()?;
    let tables = args.devices.over(stored).bad_input()?;
    let settings = device_tables::check(&tables).bad_input()?;
    if settings.is_empty() {
        return Err(anyhow!("there is no device; give --battery URL or --wallbox URL")).bad_input();
    }
    let (stop, end) = (tokio::sync::watch::Sender::new(()), args.end()?);
    let (settings, mut stopped) = (&settings, [stop.subscribe(), stop.subscribe()]);
    tokio::spawn(async move {
        end.await;
        drop(stop);
    });
    let trial = async |device, stopped: &mut tokio::sync::watch::Receiver<()>| {
        let stop = async { stopped.changed().await.unwrap_or_default() };
        let say = |text: &str| print(device, text, args.json).unwrap_or_default();
        let tried = try_device(settings, device, stop, say).await;
        tried.err().map(|cause| format!("the {device}: {cause}"))
    };
    let [first, second] = &mut stopped;
    let faults = tokio::join!(trial(Device::Battery, first), trial(Device::Wallbox, second));
    let faults: Vec<_> = <[_; 2]>::from(faults).into_iter().flatten().collect();
    if faults.is_empty() { Ok(()) } else { Err(anyhow!(faults.join("; ")).into()) }
}

fn stored(args: &Args, settings: &Settings) -> anyhow::Result<Tables> {
    let owners = settings.owners();
    let member = match &args.place.member {
        None if owners.len() > 1 => bail!("several members have devices; choose one with --member"),
        named => named.as_ref().or(owners.first().copied()),
    };
    Ok(member.map(|member| settings.devices(member)).unwrap_or_default())
}

/// A closed pipe must not end the test before the device is put back.
fn print(device: Device, text: &str, as_json: bool) -> io::Result<()> {
    let mut out = io::stdout().lock();
    match as_json {
        true => {
            writeln!(out, "{}", serde_json::json!({"device": device.to_string(), "step": text}))
        }
        false => writeln!(out, "the {device} {text}"),
    }
}
