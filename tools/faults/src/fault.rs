//! What can go wrong.

use std::time::Duration;

use jiff::SignedDuration;
use rand::RngExt;

use crate::Dice;
use crate::grid::Grid;

/// Each names its link, group or member by its place in the [`Grid`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Fault {
    /// With the ends whose packets it strikes.
    Link(usize, [bool; 2], LinkFault),
    Process(usize, ProcessFault),
    Disk(usize, DiskFault),
    Clock(usize, ClockFault),
    Agent(usize, AgentFault),
    /// No fault, but the operator may change the rules in the middle of one.
    NewRules(usize),
}

/// A number is the share of the packets that it strikes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum LinkFault {
    Lose(f64),
    Double(f64),
    /// Packets are held back, and others overtake them.
    Reorder(f64),
    Delay(Duration),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ProcessFault {
    /// After a kill the kernel resets the connections. After a power cut they fall silent.
    Crash { at: Moment, is_power_cut: bool },
    /// An orderly stop, and a start.
    Stop,
    /// SIGSTOP: the process stands still, and its clocks do not.
    Stall,
    /// A paused virtual machine: its steady clock stands still too.
    Suspend,
    /// The disk is lost, and the group starts from a backup of this age.
    Restore(Duration),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Moment {
    AtOnce,
    /// In the next commit. Any first part of it may have reached the disk.
    InCommit,
    /// When the next commit is durable, before the group hears of it.
    AfterCommit,
    /// When the group has sent what rests on the next commit.
    AfterTelling,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum DiskFault {
    Slow(Duration),
    Fail,
    /// The records reach the disk, which reports an error.
    SucceedSilently,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ClockFault {
    Drift { per_mille: i32 },
    Jump(SignedDuration),
    Stand,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum AgentFault {
    Slow(Duration),
    Away,
}

pub(crate) type Kind = (&'static str, fn(&mut Dice, &Grid) -> Fault);

pub(crate) const KINDS: [Kind; 24] = [
    ("messages lost", |dice, grid| on_link(dice, grid, |dice| LinkFault::Lose(share(dice)))),
    ("messages doubled", |dice, grid| on_link(dice, grid, |dice| LinkFault::Double(share(dice)))),
    ("messages reordered", |dice, grid| on_link(dice, grid, |it| LinkFault::Reorder(share(it)))),
    ("messages delayed", |dice, grid| on_link(dice, grid, |dice| LinkFault::Delay(lag(dice)))),
    ("partition", |dice, grid| Fault::Link(link(dice, grid), [true; 2], LinkFault::Lose(1.0))),
    ("one-way partition", |dice, grid| {
        let is_up = dice.random();
        Fault::Link(link(dice, grid), [is_up, !is_up], LinkFault::Lose(1.0))
    }),
    ("crash at any time", |dice, grid| crash(dice, grid, Moment::AtOnce)),
    ("crash in a commit", |dice, grid| crash(dice, grid, Moment::InCommit)),
    ("crash after a commit", |dice, grid| crash(dice, grid, Moment::AfterCommit)),
    ("crash after telling", |dice, grid| crash(dice, grid, Moment::AfterTelling)),
    ("orderly restart", |dice, grid| Fault::Process(group(dice, grid), ProcessFault::Stop)),
    ("process stalled", |dice, grid| Fault::Process(group(dice, grid), ProcessFault::Stall)),
    ("machine paused", |dice, grid| Fault::Process(group(dice, grid), ProcessFault::Suspend)),
    ("backup restored", |dice, grid| {
        Fault::Process(group(dice, grid), ProcessFault::Restore(span(dice, 100, 60_000)))
    }),
    ("slow commits", |dice, grid| Fault::Disk(group(dice, grid), DiskFault::Slow(lag(dice)))),
    ("failing commits", |dice, grid| Fault::Disk(group(dice, grid), DiskFault::Fail)),
    ("silent commits", |dice, grid| Fault::Disk(group(dice, grid), DiskFault::SucceedSilently)),
    ("clock drifts", |dice, grid| {
        let per_mille = dice.random_range(-100..=100);
        Fault::Clock(group(dice, grid), ClockFault::Drift { per_mille })
    }),
    ("clock jumps by under 10 s", |dice, grid| jump(dice, grid, 20, 9_000)),
    ("clock jumps by up to a day", |dice, grid| jump(dice, grid, 20_000, 86_400_000)),
    ("clock stands", |dice, grid| Fault::Clock(group(dice, grid), ClockFault::Stand)),
    ("slow agent", |dice, grid| Fault::Agent(member(dice, grid), AgentFault::Slow(lag(dice)))),
    ("agent away", |dice, grid| Fault::Agent(member(dice, grid), AgentFault::Away)),
    ("rules change", |_, _| Fault::NewRules(0)),
];

impl Fault {
    /// The group whose own machine it strikes.
    pub(crate) fn machine(self) -> Option<usize> {
        match self {
            Self::Process(group, _) | Self::Disk(group, _) | Self::Clock(group, _) => Some(group),
            Self::Link(..) | Self::Agent(..) | Self::NewRules(_) => None,
        }
    }

    /// Whether both strike the same part, which has one fault at a time.
    pub(crate) fn shares_part_with(self, other: Self) -> bool {
        match (self, other) {
            (Self::Link(a, ..), Self::Link(b, ..))
            | (Self::Process(a, _), Self::Process(b, _))
            | (Self::Disk(a, _), Self::Disk(b, _))
            | (Self::Clock(a, _), Self::Clock(b, _))
            | (Self::Agent(a, _), Self::Agent(b, _)) => a == b,
            _ => false,
        }
    }
}

/// Each doubling of the span is as likely as the next.
pub(crate) fn span(dice: &mut Dice, shortest_ms: u64, longest_ms: u64) -> Duration {
    let doublings = dice.random_range(0..=(longest_ms / shortest_ms).ilog2());
    let from = shortest_ms << doublings;
    Duration::from_millis(dice.random_range(from..=(2 * from).min(longest_ms)))
}

fn lag(dice: &mut Dice) -> Duration {
    span(dice, 30, 2_000)
}

fn share(dice: &mut Dice) -> f64 {
    dice.random_range(0.1..0.7)
}

fn group(dice: &mut Dice, grid: &Grid) -> usize {
    dice.random_range(0..grid.groups.len())
}

fn link(dice: &mut Dice, grid: &Grid) -> usize {
    dice.random_range(0..grid.links.len())
}

fn member(dice: &mut Dice, grid: &Grid) -> usize {
    dice.random_range(0..grid.members.len())
}

fn on_link(dice: &mut Dice, grid: &Grid, fault: fn(&mut Dice) -> LinkFault) -> Fault {
    let ends = [[true, true], [true, false], [false, true]][dice.random_range(0..3)];
    Fault::Link(link(dice, grid), ends, fault(dice))
}

fn crash(dice: &mut Dice, grid: &Grid, at: Moment) -> Fault {
    Fault::Process(group(dice, grid), ProcessFault::Crash { at, is_power_cut: dice.random() })
}

fn jump(dice: &mut Dice, grid: &Grid, shortest_ms: u64, longest_ms: u64) -> Fault {
    let by = SignedDuration::from_millis(span(dice, shortest_ms, longest_ms).as_millis() as i64);
    Fault::Clock(group(dice, grid), ClockFault::Jump(if dice.random() { by } else { -by }))
}
