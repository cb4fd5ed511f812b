//! The loop of reading, ordering and learning, over a stream that may break.

use std::collections::VecDeque;
use std::time::Duration;

use dezent_agent::Trader;
use dezent_market::Order;
use dezent_net::Backoff;
use tokio::time::Instant;

use crate::{ClientError, Joined, Meter, Next, PeriodOutcome, Seat, Session, Update};

/// Trade resumes within ten periods of a group's return.
const LONGEST_WAIT: Duration = Duration::from_secs(3);
/// How long [`Agent::leave`] waits to hear that the orders are gone.
const LEAVE_WITHIN: Duration = Duration::from_millis(1_500);

#[derive(Debug)]
#[non_exhaustive]
pub enum Event {
    Joined(Joined),
    /// The agent has already learnt from it, and placed its next orders.
    Outcome(Box<PeriodOutcome>),
    /// The power of the member at this position could not be ordered.
    Refused {
        member: usize,
        reason: String,
    },
    /// The next call of [`Agent::next`] waits a little and tries again.
    Disconnected(ClientError),
}

#[derive(Debug)]
pub struct Agent<M> {
    seat: Seat,
    traders: Vec<Trader>,
    meter: M,
    session: Option<Session>,
    backoff: Backoff,
    retry_at: Instant,
    /// At most one per member, and emptied before the stream is read again.
    events: VecDeque<Event>,
}

impl<M: Meter> Agent<M> {
    /// `trader` makes the learner for the member at each position of the seat.
    pub fn new(seat: Seat, trader: impl FnMut(usize) -> Trader, meter: M) -> Self {
        Self {
            traders: (0..seat.members().len()).map(trader).collect(),
            seat,
            meter,
            session: None,
            backoff: Backoff::new(LONGEST_WAIT, dezent_net::fresh_seed()),
            retry_at: Instant::now(),
            events: VecDeque::new(),
        }
    }

    /// Trades until there is something to tell; call it in a loop. It fails only when trying
    /// again cannot help. Cancelling it loses nothing.
    pub async fn next(&mut self) -> Result<Event, ClientError> {
        if let Some(event) = self.events.pop_front() {
            return Ok(event);
        }
        match self.step().await {
            Err(error) if !error.is_final() => {
                self.session = None;
                self.retry_at = Instant::now() + self.backoff.next_wait();
                Ok(Event::Disconnected(error))
            }
            result => result,
        }
    }

    /// Withdraws all orders, which would otherwise stand until their lifetime ends.
    pub async fn leave(self) {
        let Some(mut session) = self.session else { return };
        let withdrawn = async {
            session.place((0..self.traders.len()).map(|member| (member, None)))?;
            while !matches!(session.next().await?, Update::Outcome(announced, _) if announced.orders.is_empty())
            {
            }
            Ok::<_, ClientError>(())
        };
        // If this fails, the orders lapse by themselves.
        drop(tokio::time::timeout(LEAVE_WITHIN, withdrawn).await);
    }

    pub fn seat(&self) -> &Seat {
        &self.seat
    }

    /// In the order of the seat's members.
    pub fn traders(&self) -> &[Trader] {
        &self.traders
    }

    pub fn meter_mut(&mut self) -> &mut M {
        &mut self.meter
    }

    async fn step(&mut self) -> Result<Event, ClientError> {
        let Some(session) = &mut self.session else {
            tokio::time::sleep_until(self.retry_at).await;
            let (session, joined) = self.seat.join().await?;
            self.session = Some(session);
            self.place_orders(&joined.next)?;
            return Ok(Event::Joined(joined));
        };
        match session.next().await? {
            Update::Refused { member, reason } => Ok(Event::Refused { member, reason }),
            // Devices and learners act on a period's first outcome.
            Update::Outcome(outcome, _) if outcome.is_correction => Ok(Event::Outcome(outcome)),
            Update::Outcome(outcome, next) => {
                self.backoff.reset();
                for (member, order) in &outcome.orders {
                    self.traders[*member].learn(order, &outcome.rules);
                }
                self.meter.deliver(&outcome);
                self.place_orders(&next)?;
                Ok(Event::Outcome(outcome))
            }
        }
    }

    fn place_orders(&mut self, next: &Next) -> Result<(), ClientError> {
        let orders: Vec<_> = (0..self.traders.len())
            .map(|member| (member, self.orders(member, next).into_iter().flatten()))
            .collect();
        self.session.as_ref().map_or(Ok(()), |session| session.place(orders))
    }

    fn orders(&mut self, member: usize, next: &Next) -> [Option<Order>; 3] {
        let Some(power) = self.meter.power(member, next) else { return [None; 3] };
        match self.traders[member].order(power, &next.rules) {
            Ok(firm) => {
                let [buy, sell] = self.meter.flexible(member);
                [firm, buy, sell]
            }
            Err(error) => {
                self.events.push_back(Event::Refused { member, reason: error.to_string() });
                [None; 3]
            }
        }
    }
}
