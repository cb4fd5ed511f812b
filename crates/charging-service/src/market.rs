//! A seat in a group: outcomes come in, and orders go out.

use std::convert::Infallible;
use std::path::{Path, PathBuf};
use std::time::Duration;

use dezent_charging::roles::Traded;
use dezent_client::{
    Address, ClientError, Credentials, Next, PeriodOutcome, Seat, Session, Target, Update,
};
use dezent_market::{Fill, GroupName, MemberName, NetPower, Order, Rules};
use dezent_net::Backoff;
use serde::Deserialize;
use tokio::sync::mpsc;

use crate::telemetry::Telemetry;
use crate::{Result, ServiceError};

const LONGEST_WAIT: Duration = Duration::from_secs(5);
/// Changes are told a minute ahead, unless the operator has chosen a shorter notice.
const ASK_TARIFF_EVERY: Duration = Duration::from_secs(5);
/// How long a stopping station waits to hear that its orders are gone.
const LEAVE_WITHIN: Duration = Duration::from_millis(1_500);

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct MarketTable {
    credentials: Option<PathBuf>,
    server: Option<Address>,
    group: Option<GroupName>,
    member: Option<MemberName>,
}

#[derive(Debug)]
pub(crate) enum News {
    Period(Box<Announced>),
    /// The group's rules, each from its time on.
    Tariff(Vec<(i64, Rules)>),
}

/// A period's first outcome.
#[derive(Debug)]
pub(crate) struct Announced {
    pub(crate) traded: Traded,
    /// What the group expects to be short of.
    pub(crate) forecast: Option<NetPower>,
    pub(crate) next: Next,
}

pub(crate) struct Market {
    seat: Seat,
    credentials: Option<Credentials>,
}

impl MarketTable {
    pub(crate) fn open(&self, folder: &Path) -> Result<Market> {
        let refuse = |cause: &str| Err(ServiceError::setup(cause).at("market"));
        let Some(file) = &self.credentials else {
            let (Some(server), Some(member)) = (&self.server, &self.member) else {
                return refuse("give credentials, or server and member");
            };
            if !server.is_loopback() {
                return refuse("plain text is for this machine only; give credentials");
            }
            let target = Target::plain_text(server.clone());
            let seat = Seat::new(target, self.group.clone(), vec![member.clone()]);
            return Ok(Market { seat, credentials: None });
        };
        let own = Credentials::load(&folder.join(file)).map_err(ServiceError::setup)?;
        let mut members = own.members();
        members.retain(|member| self.member.as_ref().is_none_or(|wanted| wanted == member));
        if members.len() != 1 || self.group.is_some() && self.group != own.group() {
            return refuse("name one member that the credentials are for, and no other group");
        }
        let target = self.server.clone().map_or_else(|| own.target(), |moved| own.target_at(moved));
        Ok(Market { seat: Seat::new(target, own.group(), members), credentials: Some(own) })
    }
}

impl Market {
    /// Runs until `news` closes, and then withdraws the orders. It fails only if trying again cannot help.
    pub(crate) async fn run(
        self,
        news: mpsc::Sender<News>,
        mut orders: mpsc::Receiver<Vec<Order>>,
        telemetry: Telemetry,
    ) -> Result {
        let renewing = async {
            match &self.credentials {
                Some(own) => own.keep_renewed_at(self.seat.target().address().clone()).await,
                None => std::future::pending().await,
            }
        };
        let mut session = None;
        tokio::select! {
            never = renewing => match never {},
            never = self.follow_tariff(&news, &telemetry) => match never {},
            () = news.closed() => {}
            error = self.trade(&mut session, &news, &mut orders, &telemetry) => {
                return Err(ServiceError::run(error).at("market"));
            }
        }
        if let Some(session) = session {
            drop(tokio::time::timeout(LEAVE_WITHIN, withdraw(session)).await);
        }
        Ok(())
    }

    async fn follow_tariff(&self, news: &mpsc::Sender<News>, telemetry: &Telemetry) -> Infallible {
        let mut complaint = None;
        loop {
            match self.seat.coming_rules().await {
                Ok(coming) => {
                    let start = |it: &Next| it.period.start(it.rules.period).as_millisecond();
                    let changes = coming.iter().map(|it| (start(it), it.rules)).collect();
                    news.send(News::Tariff(changes)).await.ok();
                    complaint = None;
                }
                Err(error) if complaint.replace(error.to_string()) != complaint => {
                    tracing::warn!("{}: cannot ask for the tariff: {error}", telemetry.agent());
                }
                Err(_) => {}
            }
            tokio::time::sleep(ASK_TARIFF_EVERY).await;
        }
    }

    async fn trade(
        &self,
        session: &mut Option<Session>,
        news: &mpsc::Sender<News>,
        orders: &mut mpsc::Receiver<Vec<Order>>,
        telemetry: &Telemetry,
    ) -> ClientError {
        let mut backoff = Backoff::new(LONGEST_WAIT, dezent_net::fresh_seed());
        let mut complaint = None;
        loop {
            telemetry.set("dezent_charging_market_linked", 0.0);
            let error = match self.seat.join().await {
                Ok((joined, told)) => {
                    tracing::info!("{}: trading in group \"{}\"", telemetry.agent(), told.group);
                    telemetry.set("dezent_charging_market_linked", 1.0);
                    complaint = None;
                    relay(session.insert(joined), news, orders, &mut backoff, telemetry).await
                }
                Err(error) => error,
            };
            *session = None;
            if error.is_final() {
                return error;
            }
            if complaint.replace(error.to_string()) != complaint {
                tracing::warn!("{}: {error}; trying the market again", telemetry.agent());
            }
            tokio::time::sleep(backoff.next_wait()).await;
        }
    }
}

async fn relay(
    session: &mut Session,
    news: &mpsc::Sender<News>,
    orders: &mut mpsc::Receiver<Vec<Order>>,
    backoff: &mut Backoff,
    telemetry: &Telemetry,
) -> ClientError {
    let mut complaint = None;
    loop {
        let update = tokio::select! {
            update = session.next() => update,
            Some(orders) = orders.recv() => match session.place([(0, orders)]) {
                Ok(()) => continue,
                Err(error) => Err(error),
            },
        };
        match update {
            // Devices act on a period's first outcome.
            Ok(Update::Outcome(outcome, next)) if !outcome.is_correction => {
                backoff.reset();
                news.try_send(News::Period(Box::new(announced(&outcome, next)))).ok();
            }
            Ok(Update::Refused { reason, .. }) => {
                if complaint.replace(reason.clone()) != complaint {
                    tracing::warn!("{}: the orders were not taken: {reason}", telemetry.agent());
                }
            }
            Ok(_) => {}
            Err(error) => return error,
        }
    }
}

async fn withdraw(mut session: Session) -> Result<(), ClientError> {
    session.place([(0, [])])?;
    while !matches!(session.next().await?, Update::Outcome(told, _) if told.orders.is_empty()) {}
    Ok(())
}

fn announced(outcome: &PeriodOutcome, next: Next) -> Announced {
    let (totals, rules) = (&outcome.totals, outcome.rules);
    let mut bought = Fill::at(totals.bought, totals.mean_buy_price.unwrap_or_default());
    bought += Fill::at(
        totals.ordered_to_buy - totals.bought.min(totals.ordered_to_buy),
        rules.reserve_price,
    );
    let outcomes = outcome.orders.iter().map(|(_, outcome)| *outcome).collect();
    let traded =
        Traded { period: outcome.period, rules, outcomes, going_price: bought.mean_price() };
    Announced { traded, forecast: outcome.forecast, next }
}
