//! From flags and stored settings to an agent that trades.

use anyhow::{Context, anyhow, bail};
use dezent_client::{Agent, Credentials, Seat};
use dezent_home::LiveHomes;
use dezent_home::forecast::Forecasts;
use dezent_home::state::{
    AgentFolder, Households, Learning, Settings, credentials_in, device_tables,
};
use dezent_market::MemberName;
use dezent_net::{Guest, Invitation};
use dezent_trust::Token;

use super::homes::Meters;
use super::register::Register;
use super::trade::Stop;
use super::{Args, trade};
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
    let is_first_meter = settings.meters.is_empty() && settings.gateway.is_none() && kept.is_some();
    take_meter_flags(args, &members, &mut settings).bad_input()?;
    take_device_flags(args, &members, &mut settings).bad_input()?;
    if settings.gateway.is_some() && joining.is_none() && kept.is_none() {
        return Err(anyhow!("[gateway] in agent.toml needs a token; give --join")).bad_input();
    }
    let meters = Meters::start(&members, &settings).bad_input()?;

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

    keep_trading(args, (seat, credentials), meters, &settings, home).await
}

/// Opens a new stream whenever the members change.
async fn keep_trading(
    args: &Args,
    (seat, credentials): (Seat, Option<Credentials>),
    meters: Meters,
    settings: &Settings,
    home: Option<&AgentFolder>,
) -> CommandResult {
    let (address, mut end) = (seat.target().address(), std::pin::pin!(args.end()?));
    let mut households = Households::load(home);
    let (mut homes, mut register) = (meters.into_homes(&households), None);
    if let Some(own) = &credentials {
        tokio::spawn(own.keep_renewed_at(address.clone()));
    }
    if let Some(own) = credentials.clone().filter(|_| settings.gateway.is_some()) {
        let opened = Register::open(seat.clone(), own, args.place.member.is_some()).await;
        homes.follow(&opened.members, settings, &households);
        register = Some(opened);
    }
    loop {
        let trading: Vec<_> = homes.trading.clone().into_iter().collect();
        let (members, live): (Vec<_>, Vec<_>) = trading.iter().cloned().unzip();
        let learning = Learning::load(home, settings.learner().bad_input()?);
        let forecasts = Forecasts::load(home, &members);
        let trader = |member: usize| learning.trader(&members[member]);
        let seat = Seat::new(seat.target().clone(), seat.group().cloned(), members.clone());
        let agent = Agent::new(seat, trader, LiveHomes(live));
        let change = async {
            match &mut register {
                Some(register) => register.change().await,
                None => std::future::pending().await,
            }
        };
        let stop = async {
            tokio::select! {
                () = &mut end => Stop::End,
                () = change => Stop::NewMembers,
            }
        };
        let announcer = settings.announcer().bad_input()?;
        let stopped = tokio::select! {
            stopped = trade::run(agent, learning, forecasts, announcer, args.json, stop) => stopped,
            never = households.keep(&trading) => match never {},
        };
        households.save(&trading).await;
        drop(trading);
        match (&stopped, &register, &credentials) {
            (Ok(Stop::NewMembers), Some(register), _) => {
                homes.follow(&register.members, settings, &households);
            }
            (Err(_), _, Some(own)) if homes.drop_revoked(own, address).await => {}
            _ => {
                homes.release().await;
                return stopped.map(drop);
            }
        }
    }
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
    // The flags are the gateway's unless they are one member's.
    let is_for_all = args.gateway
        || members.len() > 1
        || (into.gateway.is_some() && args.place.member.is_none());
    let for_all = args.meter.over(into.gateway.as_ref())?;
    if let Some(meter) =
        for_all.filter(|meter| args.gateway || (is_for_all && meter.source.has_wildcard()))
    {
        into.gateway = Some(meter);
        return Ok(());
    }
    let [member] = members else {
        bail!(
            "this agent is for {} members, and each needs a meter of its own: give a topic with a + \
             where the meter's id stands, as in mqtt://HOST/tele/+/SENSOR, or say whose meter this \
             is with --member NAME, and add the others later with --save",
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
