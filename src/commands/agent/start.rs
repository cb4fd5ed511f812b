//! From flags and stored settings to an agent that trades.

use std::collections::HashSet;

use anyhow::{Context, anyhow, bail, ensure};
use dezent_client::{Address, Agent, Credentials, Seat};
use dezent_home::state::{
    AgentFolder, Households, Learning, Settings, credentials_in, device_tables,
};
use dezent_home::{DeviceSettings, LiveHome, LiveHomes, LiveMeter, MeterSettings, Source};
use dezent_market::MemberName;
use dezent_net::{Guest, Invitation};
use dezent_trust::Token;

use super::{Args, trade, watch};
use crate::failure::{Blame, CommandResult};

const NAME_A_METER: &str = "name the meter with --meter SOURCE, or give --watts W";

pub(super) async fn run(args: &Args) -> CommandResult {
    let token = args.join.as_deref().map(str::parse::<Token>).transpose();
    let mut token = token.context("--join").bad_input()?;
    if let Some((token, moved)) = token.as_mut().zip(args.place.server.clone()) {
        token.address = moved;
    }
    let home = if token.is_some() { Some(args.place.home()?) } else { args.place.home_in_use()? };
    let home = home.as_ref();
    if token.is_none() && !home.is_some_and(AgentFolder::has_joined) {
        // A refused start leaves no directory behind.
        args.place.seat(None, args.place.server.as_ref())?;
    }
    if args.save && home.is_none() {
        return Err(anyhow!("--save needs --state DIR, unless the agent has joined")).bad_input();
    }
    let _lock = home.map(AgentFolder::lock).transpose().bad_input()?;

    let mut settings = Settings::load(home).bad_input()?;
    take_flags(&mut settings, args).bad_input()?;
    settings.learner().and_then(|_| settings.announcer()).bad_input()?;
    let joining = token.as_ref().zip(home);
    let kept = if joining.is_some() { None } else { credentials_in(home).bad_input()? };
    let members = match joining {
        Some((token, home)) => invited_members(token, home, args).await?,
        None => args.place.seat(kept.as_ref(), settings.server.as_ref())?.members().to_vec(),
    };
    let is_first_meter = settings.meters.is_empty() && kept.is_some();
    take_meter_flags(args, &members, &mut settings).bad_input()?;
    take_device_flags(args, &members, &mut settings).bad_input()?;
    let metered = metered(&members, &settings).bad_input()?;
    let devices = check_devices(&metered, &settings).bad_input()?;
    let meters = start_meters(&metered).bad_input()?;

    // A token works once, so no fault of the flags may show after this.
    let credentials = match joining {
        Some((token, home)) => Some(join(token, home).await?),
        None => kept,
    };
    let seat = args.place.seat(credentials.as_ref(), settings.server.as_ref())?;
    let is_to_keep = args.join.is_some() || args.save || (is_first_meter && !meters.is_empty());
    if let Some(home) = home.filter(|_| is_to_keep) {
        settings.save(home)?;
    }
    match (meters.is_empty(), &args.join) {
        (true, Some(_)) => {
            tracing::info!("to trade, run `dezent agent` and {NAME_A_METER}");
            return Ok(());
        }
        (true, None) => return Err(anyhow!("there is no meter; {NAME_A_METER}")).bad_input(),
        (false, _) => {}
    }

    let address = seat.target().address();
    if let Some(credentials) = &credentials {
        tokio::spawn(credentials.keep_renewed_at(address.clone()));
    }
    let mut households = Households::load(home);
    let start_home = |(((member, _), meter), devices)| {
        let home = LiveHome::start(&member, meter, &devices, households.memory(&member));
        (member, home)
    };
    let mut trading: Vec<_> =
        metered.into_iter().zip(meters).zip(devices).map(start_home).collect();
    loop {
        let (members, homes): (Vec<_>, Vec<_>) = trading.iter().cloned().unzip();
        let learning = Learning::load(home, settings.learner().bad_input()?);
        let trader = |member: usize| learning.trader(&members[member]);
        let seat = Seat::new(seat.target().clone(), seat.group().cloned(), members.clone());
        let agent = Agent::new(seat, trader, LiveHomes(homes));
        let ended = tokio::select! {
            ended = trade::run(agent, learning, settings.announcer().bad_input()?, args) => ended,
            never = households.keep(&trading) => match never {},
        };
        households.save(&trading).await;
        match &credentials {
            Some(own) if ended.is_err() && drop_revoked(&mut trading, own, address).await => {}
            _ => return ended,
        }
    }
}

/// Revoking one member ends a gateway's whole stream. Says whether to go on for the others.
async fn drop_revoked(
    trading: &mut Vec<(MemberName, LiveHome)>,
    credentials: &Credentials,
    server: &Address,
) -> bool {
    let before = trading.len();
    if before == 1 || credentials.renew(server).await.is_err() {
        return false;
    }
    let allowed: HashSet<_> = credentials.members().into_iter().collect();
    for (member, _) in trading.extract_if(.., |(member, _)| !allowed.contains(member)) {
        tracing::warn!("\"{member}\" has been revoked, and sits out");
    }
    (1..before).contains(&trading.len())
}

/// The members whom `token` would let this agent trade for. It stays unused.
async fn invited_members(
    token: &Token,
    home: &AgentFolder,
    args: &Args,
) -> CommandResult<Vec<MemberName>> {
    let for_a_group =
        || anyhow!("--join: this token is a group's; ask the operator for a member's");
    if token.is_for_group {
        return Err(for_a_group()).bad_input();
    }
    let invitation = Invitation::of(token).await.context(cannot_join(home))?;
    let Guest::Agent(members) = invitation.guest else { return Err(for_a_group()).bad_input() };
    args.place.choose(Some(&invitation.group), members).bad_input()
}

async fn join(token: &Token, home: &AgentFolder) -> CommandResult<Credentials> {
    let failure = cannot_join(home);
    let credentials = Credentials::join(token, &home.credentials_file()).await.context(failure)?;
    tracing::info!("joined; the credentials are in {}", home.credentials_file().display());
    Ok(credentials)
}

fn cannot_join(home: &AgentFolder) -> &'static str {
    match home.has_joined() {
        true => "cannot join again (to trade as before, leave out --join)",
        false => "cannot join",
    }
}

fn take_meter_flags(
    args: &Args,
    members: &[MemberName],
    into: &mut Settings,
) -> anyhow::Result<()> {
    if !args.meter.is_given() {
        return Ok(());
    }
    let [member] = members else {
        bail!(
            "this agent is for {} members, and each needs a meter of its own: say whose it is with \
             --member NAME, and add the others later with --save, or as [meters.NAME] tables in \
             agent.toml",
            members.len()
        );
    };
    let meter = args.meter.over(into.meters.get(member))?.context(NAME_A_METER)?;
    into.meters.insert(member.clone(), meter);
    Ok(())
}

fn take_device_flags(
    args: &Args,
    members: &[MemberName],
    into: &mut Settings,
) -> anyhow::Result<()> {
    match members {
        _ if !args.devices.is_given() => {}
        [member] => {
            let tables = args.devices.over(into.devices(member))?;
            // Also without a meter, when they are only kept.
            device_tables::check(&tables).with_context(|| format!("member \"{member}\""))?;
            into.set_devices(member, tables);
        }
        _ => {
            bail!("this agent is for several members; say whose device it is with --member")
        }
    }
    Ok(())
}

fn check_devices(
    metered: &[(MemberName, MeterSettings)],
    settings: &Settings,
) -> anyhow::Result<Vec<DeviceSettings>> {
    settings.warn_of_devices_without_meter();
    let check = |(member, _): &(MemberName, _)| {
        device_tables::check(&settings.devices(member))
            .with_context(|| format!("member \"{member}\""))
    };
    metered.iter().map(check).collect()
}

/// The members that have a meter, each with its own.
fn metered(
    members: &[MemberName],
    settings: &Settings,
) -> anyhow::Result<Vec<(MemberName, MeterSettings)>> {
    let mut metered = Vec::new();
    for member in members {
        match settings.meters.get(member) {
            Some(meter) => metered.push((member.clone(), meter.clone())),
            None if members.len() > 1 => tracing::warn!("\"{member}\" has no meter, and sits out"),
            None => {}
        }
    }
    let on_stdin = metered.iter().filter(|(_, meter)| meter.source == Source::Stdin);
    ensure!(on_stdin.count() <= 1, "only one of the meters in agent.toml can be on stdin");
    Ok(metered)
}

fn start_meters(metered: &[(MemberName, MeterSettings)]) -> anyhow::Result<Vec<LiveMeter>> {
    let start = |(member, settings): &(MemberName, MeterSettings)| {
        let started = LiveMeter::start(settings);
        let (meter, notes) = started.with_context(|| format!("the meter of \"{member}\""))?;
        tokio::spawn(watch::while_trading(member.clone(), meter.clone(), notes));
        Ok(meter)
    };
    metered.iter().map(start).collect()
}

/// Lays all flags but a meter's and a device's over `settings`.
fn take_flags(settings: &mut Settings, args: &Args) -> anyhow::Result<()> {
    // A token brings its own server.
    if args.place.server.is_some() || args.join.is_some() {
        settings.server.clone_from(&args.place.server);
    }
    if let Some(url) = &args.publish {
        settings.publish = Some(url.parse().context("--publish")?);
        settings.publish_password_file = None;
    }
    if let Some(file) = &args.publish_password_file {
        settings.publish.as_ref().context("--publish-password-file needs --publish")?;
        settings.publish_password_file = Some(std::path::absolute(file)?);
    }
    if let Some(name) = args.learner {
        settings.learner.insert("name".to_owned(), name.to_string().into());
    }
    Ok(())
}
