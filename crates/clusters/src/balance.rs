//! The sums by which agents judge a cluster.

use std::ops::{AddAssign, SubAssign};

use dezent_base::Generation;

use crate::Member;

/// Of one member or of many.
#[derive(Debug, Clone)]
pub(crate) struct Balance {
    /// Joules in each sample.
    surplus: Vec<i64>,
    /// How many members feed in, by kind of generation.
    sources: [i64; Generation::COUNT],
    /// What it costs to lack each kind, in joules.
    wishes: [i64; Generation::COUNT],
}

impl Balance {
    pub fn of(member: &Member) -> Self {
        let mut balance = Self { surplus: member.surplus.clone(), ..Self::zero(0) };
        if let Some(kind) = member.generates.filter(|_| balance.supply() > 0) {
            balance.sources[kind as usize] = 1;
        }
        if let Some(kind) = member.prefers {
            // More than its own move can cost, yet too little to break up others' good clusters.
            balance.wishes[kind as usize] = 2 * balance.mismatch() + 1;
        }
        balance
    }

    pub fn zero(samples: usize) -> Self {
        let none = [0; Generation::COUNT];
        Self { surplus: vec![0; samples], sources: none, wishes: none }
    }

    pub fn samples(&self) -> usize {
        self.surplus.len()
    }

    pub fn supply(&self) -> i64 {
        self.surplus.iter().map(|&it| it.max(0)).sum()
    }

    /// The paper's absolute mismatch, its Equation 3.
    pub fn mismatch(&self) -> i64 {
        absolute_sum(self.surplus.iter().copied())
    }

    pub fn mismatch_with(&self, other: &Self) -> i64 {
        absolute_sum(self.surplus.iter().zip(&other.surplus).map(|(a, b)| a.wrapping_add(*b)))
    }

    /// Whether `other` has a kind of generation that is wished for here.
    pub fn wishes_for(&self, other: &Self) -> bool {
        self.wishes.iter().zip(other.sources).any(|(&wish, sources)| wish > 0 && sources > 0)
    }

    /// The mismatch, and the weight of the wishes that are not met.
    pub fn cost(&self) -> i64 {
        self.mismatch() + unmet(|kind| (self.sources[kind], self.wishes[kind]))
    }

    pub fn cost_after(&self, coming: &Self, going: &Self) -> i64 {
        let changes = coming.surplus.iter().zip(&going.surplus);
        let sums = self.surplus.iter().zip(changes);
        let sums = sums.map(|(own, (plus, minus))| own.wrapping_add(*plus).wrapping_sub(*minus));
        let wishes = unmet(|kind| {
            let sources = self.sources[kind] + coming.sources[kind] - going.sources[kind];
            (sources, self.wishes[kind] + coming.wishes[kind] - going.wishes[kind])
        });
        absolute_sum(sums) + wishes
    }

    /// What being one cluster would save. No way of sharing out the members saves more.
    pub fn gain_with(&self, other: &Self) -> i64 {
        let wishes = unmet(|kind| {
            (self.sources[kind] + other.sources[kind], self.wishes[kind] + other.wishes[kind])
        });
        self.cost() + other.cost() - self.mismatch_with(other) - wishes
    }

    fn add(&mut self, other: &Self, sign: i64) {
        let add = |own: &mut [i64], other: &[i64]| {
            own.iter_mut().zip(other).for_each(|(own, other)| *own += sign * other);
        };
        add(&mut self.surplus, &other.surplus);
        add(&mut self.sources, &other.sources);
        add(&mut self.wishes, &other.wishes);
    }
}

/// A forecast's limit rules out an overflow, and checks for one would keep this from vectorising.
#[inline]
fn absolute_sum(joules: impl Iterator<Item = i64>) -> i64 {
    joules.fold(0, |sum, joules| sum.wrapping_add(joules.wrapping_abs()))
}

fn unmet(sources_and_wishes: impl Fn(usize) -> (i64, i64)) -> i64 {
    let kinds = (0..Generation::COUNT).map(sources_and_wishes);
    kinds.map(|(sources, wishes)| if sources == 0 { wishes } else { 0 }).sum()
}

impl AddAssign<&Self> for Balance {
    fn add_assign(&mut self, other: &Self) {
        self.add(other, 1);
    }
}

impl SubAssign<&Self> for Balance {
    fn sub_assign(&mut self, other: &Self) {
        self.add(other, -1);
    }
}
