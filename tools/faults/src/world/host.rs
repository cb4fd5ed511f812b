//! One group's machine, and the loop that drives the group as the server's does.

use std::time::Duration;

use dezent_group::{Action, Group, Now, State};

use super::World;
use super::parts::{Host, Input, Packet};
use crate::Bug;
use crate::fault::Moment;
use crate::trace::{Announced, Written};

/// The server's timers run on the steady clock, in milliseconds.
const SHORTEST_SLEEP: Duration = Duration::from_millis(1);
const LONGEST_SLEEP: Duration = Duration::from_millis(500);

impl World<'_> {
    pub(super) fn take(&mut self, group: usize, input: Input) {
        let host = &mut self.hosts[group];
        if let Some((_, waiting)) = &mut host.halted {
            return waiting.push(input);
        }
        match input {
            Input::Wake { timer } if timer == host.timer.0 => self.wake(group),
            Input::Wake { .. } => {}
            Input::CommitEnds => self.end_commit(group),
            Input::StopEnds => self.exit(group),
            Input::Dial { link } => self.dial(link),
            Input::Tend(connection) => self.tend(group, connection),
            Input::Packet { link, end, connection, packet } => {
                self.receive(link, end, connection, packet);
            }
            Input::Orders { member, stream } => self.place_orders(member, stream),
        }
    }

    /// Hands the group to `job` if it is running, and then does what the group asks for.
    pub(super) fn with_group(&mut self, index: usize, job: impl FnOnce(&mut Group, Now)) {
        let host = &mut self.hosts[index];
        let Some(group) = host.group.as_mut().filter(|_| host.halted.is_none()) else { return };
        let now = host.clock.read(self.time);
        job(group, now);
        while let Some(numbered) = group.poll_record() {
            if self.bug == Some(Bug::AnnounceBeforeCommit) {
                group.handle_committed(now, numbered.number);
            }
            host.disk.pending.push(Written { numbered, decided_at: self.time, clock: now.wall });
        }
        host.trace.longest_backlog = host.trace.longest_backlog.max(host.disk.backlog());

        let sleep = Duration::try_from(group.next_wakeup(now).duration_since(now.wall));
        let (has_stopped, state) = (group.has_stopped(), group.state());
        for action in std::iter::from_fn(|| group.poll_action()).collect::<Vec<_>>() {
            self.carry_out(index, now, action);
        }
        self.sleep(index, sleep.unwrap_or_default());
        self.begin_commit(index);
        if has_stopped && state == State::Stopping {
            self.exit(index);
        }
    }

    fn wake(&mut self, index: usize) {
        let mut spins = false;
        self.hosts[index].forget_timer();
        self.with_group(index, |group, now| {
            group.handle_time(now);
            spins = group.next_wakeup(now) <= now.wall;
        });
        if spins {
            self.hosts[index].trace.spun_at.get_or_insert(self.time);
        }
    }

    /// An earlier timer stays: a group may be woken too often.
    fn sleep(&mut self, index: usize, wanted: Duration) {
        let sleep = wanted.clamp(SHORTEST_SLEEP, LONGEST_SLEEP);
        let (timer, fires_at) = self.hosts[index].timer;
        if fires_at == Duration::ZERO || self.time + sleep < fires_at {
            self.hosts[index].timer = (timer + 1, self.time + sleep);
            self.plan_own(index, sleep, Input::Wake { timer: timer + 1 });
        }
    }

    fn begin_commit(&mut self, index: usize) {
        if let Some(takes) = self.hosts[index].disk.begin(&mut self.dice)
            && !self.crashes_at(index, Moment::InCommit)
        {
            self.plan_own(index, takes, Input::CommitEnds);
        }
    }

    fn end_commit(&mut self, index: usize) {
        match self.hosts[index].disk.finish() {
            Err(retry_after) => self.plan_own(index, retry_after, Input::CommitEnds),
            Ok(_) if self.crashes_at(index, Moment::AfterCommit) => {}
            Ok(number) => {
                self.with_group(index, |group, now| group.handle_committed(now, number));
                self.crashes_at(index, Moment::AfterTelling);
            }
        }
    }

    fn carry_out(&mut self, index: usize, now: Now, action: Action) {
        match action {
            Action::ToParent(report) => self.send_up(index, report),
            Action::ToChild(link, down) => self.send_on(index, link.0, Packet::Down(down)),
            Action::ToPeer(link, message) => self.send_on(index, link.0, Packet::Peer(message)),
            Action::Event(event) => self.hosts[index].trace.events.push((self.time, event)),
            Action::Announce(announcement) => {
                if !(announcement.is_correction && self.bug == Some(Bug::UntoldCorrection)) {
                    self.tell_agents(index, &announcement);
                }
                let Host { trace, disk, life, .. } = &mut self.hosts[index];
                let (life, edition, durable) = (*life, trace.editions.len(), disk.last_durable());
                let clock = now.wall;
                trace.announced.push(Announced { announcement, clock, life, edition, durable });
            }
        }
    }
}
