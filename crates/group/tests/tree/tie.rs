//! Two groups with one tie, a member each, and books of the test's own.

use std::time::Duration;

use dezent_group::*;
use dezent_market::{Account, Level, Money, MoneyRate, NetPower, Rules, Side, Watts};
use dezent_winzent::{Body, BridgeSettings, Line, Loss, Message};
use jiff::Timestamp;

pub const TICK_MS: u64 = 125;
const PERIOD_MS: u64 = 500;
const LINK: dezent_winzent::LinkId = dezent_winzent::LinkId(0);

pub struct End {
    pub config: GroupConfig,
    /// None while the process is down.
    pub group: Option<Group>,
    pub memory: Memory,
    pub heard: Vec<Message>,
    pub is_deaf: bool,
    /// What its member has gained against the reserve.
    pub members_gain: Money,
    pub bridge_gain: Money,
    /// What the deals have moved in the latest period, and the watt-milliseconds of all periods.
    pub block: Watts,
    pub bought_wms: i128,
}

pub struct Tie {
    pub ends: [End; 2],
    pub ms: u64,
    line: Line,
}

impl Tie {
    pub fn new() -> Self {
        Self::with_settings(0, BridgeSettings::default())
    }

    pub fn with_settings(loss_bp: u32, settings: BridgeSettings) -> Self {
        let end = |name: &str| {
            let terms = Some(Terms::constant(Level::FIRST, Rules::default()));
            let mut config = GroupConfig::new(name.parse().unwrap(), Level::FIRST, false, terms);
            config.winzent = settings;
            End {
                config,
                group: None,
                memory: Memory::default(),
                heard: Vec::new(),
                is_deaf: false,
                members_gain: Money::ZERO,
                bridge_gain: Money::ZERO,
                block: Watts::ZERO,
                bought_wms: 0,
            }
        };
        let line = Line { loss: Loss::new(loss_bp).unwrap(), ..Line::new(Watts(20_000)) };
        let mut tie = Self { ends: ["west", "east"].map(end), ms: 0, line };
        (0..2).for_each(|end| tie.start(end));
        tie
    }

    /// Starts from the records that a new segment would carry, which is all that retention leaves.
    pub fn start(&mut self, end: usize) {
        let (now, mut memory) = (self.now(), Memory::default());
        let End { config, group, memory: whole, .. } = &mut self.ends[end];
        whole.live_records().into_iter().for_each(|record| memory.apply(record).unwrap());
        *group = Some(Group::new(config.clone(), memory, now).unwrap());
        if let [End { group: Some(west), .. }, End { group: Some(east), .. }] = &mut self.ends {
            west.handle_peer_up(now, LINK, east.name().clone(), self.line);
            east.handle_peer_up(now, LINK, west.name().clone(), self.line);
        }
    }

    pub fn kill(&mut self, end: usize) {
        self.ends[end].group = None;
        self.with(1 - end, |group, _| group.handle_peer_gone(LINK));
    }

    pub fn stop(&mut self, end: usize) {
        self.with(end, Group::handle_stop);
    }

    /// Lets time pass in which each member draws so many watts, or feeds them in if negative.
    pub fn run(&mut self, ms: u64, powers: [i64; 2]) {
        for _ in 0..ms / TICK_MS {
            self.ms += TICK_MS;
            for (end, power) in powers.into_iter().enumerate() {
                let order = NetPower(power)
                    .to_trade()
                    .map(|(side, watts)| super::order(Account::FIRST_MEMBER.0, side, watts.0).1);
                self.with(end, |group, now| {
                    let (account, orders) = (Account::FIRST_MEMBER, order.as_slice());
                    group.order_desk(now).place(account, orders, DEFAULT_LIFETIME).unwrap();
                });
            }
            while (0..2).filter(|&end| self.serve(end)).count() > 0 {}
            for end in 0..2 {
                if self.ends[end].group.as_ref().is_some_and(Group::has_stopped) {
                    self.kill(end);
                }
            }
        }
    }

    pub fn heard(&self, end: usize, is_meant: impl Fn(&Body) -> bool) -> usize {
        self.ends[end].heard.iter().filter(|message| is_meant(&message.body)).count()
    }

    fn now(&self) -> Now {
        let steady = Duration::from_millis(self.ms);
        Now { wall: Timestamp::constant(1_700_000_000, 0) + steady, steady }
    }

    fn with(&mut self, end: usize, handle: impl FnOnce(&mut Group, Now)) {
        let now = self.now();
        if let Some(group) = &mut self.ends[end].group {
            handle(group, now);
        }
    }

    /// Whether the group had anything to write or say.
    fn serve(&mut self, at: usize) -> bool {
        let (now, end) = (self.now(), &mut self.ends[at]);
        let Some(group) = &mut end.group else { return false };
        if let Some(numbered) = group.poll_record() {
            group.handle_committed(now, numbered.number);
            if let Record::Cleared(cleared) = &numbered.record {
                end.book(cleared);
            }
            end.memory.apply(numbered).unwrap();
            return true;
        }
        match group.poll_action() {
            None => return false,
            Some(Action::ToPeer(link, message)) if !self.ends[1 - at].is_deaf => {
                self.with(1 - at, |peer, now| peer.handle_peer(now, link, &message));
                self.ends[1 - at].heard.push(*message);
            }
            Some(_) => {}
        }
        true
    }
}

impl End {
    /// Every trade counts by what it gains against the reserve. For the bridge, deals come on top.
    fn book(&mut self, Cleared { inputs, clearing, deliveries, .. }: &Cleared) {
        let gain = |side, rate: MoneyRate, ms: u64| {
            Money(i128::from(if side == Side::Sell { rate.0 } else { -rate.0 }) * i128::from(ms))
        };
        let at_reserve = |side, watts| MoneyRate::of(watts, inputs.rules.reserve_for(side));
        for (entry, fill) in inputs.book.entries().iter().zip(clearing.fills()) {
            let (side, is_bridge) = (entry.order.side(), entry.account == Account::BRIDGE);
            let whose = if is_bridge { &mut self.bridge_gain } else { &mut self.members_gain };
            *whose += gain(side, fill.value - at_reserve(side, fill.watts), PERIOD_MS);
        }
        for it in deliveries {
            let (ms, paid) = (it.millis(PERIOD_MS), MoneyRate::of(it.fed, it.price));
            self.bridge_gain += gain(it.side, paid - at_reserve(it.side.opposite(), it.watts), ms);
            let wms = it.energy(ms).0.cast_signed();
            self.bought_wms += if it.side == Side::Buy { wms } else { -wms };
        }
        self.block = deliveries.iter().filter(|it| it.is_due).map(|it| it.watts).sum();
    }
}
