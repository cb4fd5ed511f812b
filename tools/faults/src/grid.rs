//! The trees, ties and members of one run.

use dezent_group::{GroupConfig, Terms, Wiring};
use dezent_market::{Account, GroupName, Level, Rules, Watts};
use dezent_winzent::{Line, Loss};
use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::Dice;

#[derive(Debug, Default)]
pub(crate) struct Grid {
    pub(crate) groups: Vec<Seat>,
    pub(crate) links: Vec<Link>,
    pub(crate) members: Vec<Member>,
}

#[derive(Debug)]
pub(crate) struct Seat {
    pub(crate) config: GroupConfig,
    pub(crate) parent: Option<usize>,
    /// A process takes one or the other.
    pub(crate) wirings: [Wiring; 2],
}

#[derive(Debug)]
pub(crate) struct Link {
    /// The group that dials, and the one that listens.
    pub(crate) ends: [usize; 2],
    /// None between a child and its parent.
    pub(crate) tie: Option<Line>,
}

#[derive(Debug)]
pub(crate) struct Member {
    pub(crate) group: usize,
    pub(crate) account: Account,
    /// Its usual power: positive if it buys.
    pub(crate) watts: i64,
    pub(crate) is_battery: bool,
}

impl Grid {
    pub(crate) fn draw(dice: &mut Dice) -> Self {
        let mut grid = Self::default();
        let level = *[2, 3, 3, 3, 4].choose(dice).expect("there are levels");
        let top = grid.add_group(dice, level, None);
        for _ in 0..dice.random_range(2..=6) {
            let groups = top..grid.groups.len();
            let parents: Vec<_> = groups.filter(|&group| grid.level(group) > 1).collect();
            let parent = *parents.choose(dice).expect("the top is above level 1");
            let step = if dice.random_bool(0.8) { 1 } else { 2 };
            grid.add_group(dice, grid.level(parent).saturating_sub(step).max(1), Some(parent));
        }
        for _ in 0..dice.random_range(0..=2) {
            grid.add_group(dice, 1, None);
        }
        for _ in 0..dice.random_range(0..=5) {
            grid.add_tie(dice);
        }
        // On a copy of the dice, so that a seed has the same storms with and without networks.
        let dice = &mut dice.clone();
        if dice.random_bool(0.4) {
            grid.draw_networks(dice);
        }
        grid
    }

    pub(crate) fn name(&self, group: usize) -> &GroupName {
        &self.groups[group].config.name
    }

    fn level(&self, group: usize) -> u64 {
        self.groups[group].config.level.number().into()
    }

    fn add_group(&mut self, dice: &mut Dice, level: u64, parent: Option<usize>) -> usize {
        let group = self.groups.len();
        let level = Level::new(level).expect("a level from 1 to 4");
        // The letter keeps the order of names from following the tree.
        let name = format!("{}{group}", dice.random_range('a'..='z')).parse().expect("a name");
        let terms = parent.is_none().then(|| Terms::constant(level, Rules::default()));
        let mut config = GroupConfig::new(name, level, parent.is_some(), terms);
        config.rating = dice.random_bool(0.3).then(|| Watts(dice.random_range(1_000..8_000)));
        self.groups.push(Seat { config, parent, wirings: Default::default() });
        self.links.extend(parent.map(|parent| Link { ends: [group, parent], tie: None }));

        // Groups that lean one way have something to trade upwards and sideways.
        let share_of_buyers = if dice.random_bool(0.5) { 0.85 } else { 0.15 };
        for nth in 0..dice.random_range(2..=4) {
            let sign = if dice.random_bool(share_of_buyers) { 1 } else { -1 };
            self.members.push(Member {
                group,
                account: Account(Account::FIRST_MEMBER.0 + nth),
                watts: sign * dice.random_range(100..3_000),
                is_battery: nth > 0 && dice.random_bool(0.3),
            });
        }
        group
    }

    fn add_tie(&mut self, dice: &mut Dice) {
        let [a, b] = [(); 2].map(|()| dice.random_range(0..self.groups.len()));
        if a != b && self.tie_between(a, b).is_none() {
            let loss = Loss::new(dice.random_range(0..300)).expect("a loss under 3 %");
            let line = Line { loss, ..Line::new(Watts(dice.random_range(500..5_000))) };
            self.links.push(Link { ends: [a, b], tie: Some(line) });
        }
    }

    pub(crate) fn tie_between(&self, a: usize, b: usize) -> Option<Line> {
        let mut links = self.links.iter().filter(|it| it.ends == [a, b] || it.ends == [b, a]);
        links.find_map(|link| link.tie)
    }
}
