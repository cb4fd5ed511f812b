//! What each member gains by a plan of clusters. Learners and devices answer to what they get, so
//! only a second run can say what a member would have saved without the plan.

use std::cmp::Reverse;

use dezent_market::{Energy, Money, MoneyRate};
use dezent_scenario::Scenario;

use crate::Step;

/// Each member's sums over one run, in the scenario's order.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct MemberSums {
    members: Vec<MemberGain>,
}

impl MemberSums {
    pub fn new(scenario: &Scenario) -> Self {
        let nothing = |member| MemberGain { member, ..MemberGain::default() };
        Self { members: (0..scenario.members.len()).map(nothing).collect() }
    }

    pub fn add(&mut self, step: &Step<'_>) {
        let members = &mut self.members;
        let millis = step.millis_within(&step.millis);
        let mut save = |member: usize, rate: MoneyRate| {
            members[member].savings += Money(i128::from(rate.0) * i128::from(millis));
        };
        step.for_each_billed_outcome(|member, outcome| save(member, outcome.savings(step.rules)));
        step.owners().for_each(|(_, delivery)| save(delivery.member, delivery.shifted));
        members.iter_mut().zip(step.billed).for_each(|(it, billed)| it.savings += billed.savings);
        for (owner, _) in step.owners().take_while(|_| step.is_last) {
            members[owner.member()].cost_beside_bill = owner.cost_beside_bill(step.rules);
        }

        for (group, home) in step.homes.iter().enumerate() {
            let (inputs, clearing) = step.market(group);
            let member = |order: u32| home.member_of(inputs.book.entries()[order as usize].account);
            for contract in clearing.contracts().iter().take_while(|it| it.kind.is_in_cluster()) {
                let energy = Energy(u128::from(contract.watts.0) * u128::from(millis));
                members[member(contract.buyer)].bought_in_cluster += energy;
                members[member(contract.seller)].sold_in_cluster += energy;
            }
        }
    }

    pub fn members(&self) -> &[MemberGain] {
        &self.members
    }

    /// Compares these sums of a run with a plan with those of the same run without it.
    pub fn against(mut self, without: &Self) -> PlanGains {
        for (member, without) in self.members.iter_mut().zip(&without.members) {
            member.savings_without_plan = without.savings;
        }
        PlanGains(self.members)
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct MemberGain {
    /// A position in the scenario's members.
    pub member: usize,
    /// Against the reserve, with the plan.
    pub savings: Money,
    pub savings_without_plan: Money,
    /// See [`Owner::cost_beside_bill`](crate::Owner::cost_beside_bill).
    pub cost_beside_bill: Money,
    pub bought_in_cluster: Energy,
    pub sold_in_cluster: Energy,
}

impl MemberGain {
    /// Below zero, the member loses by the plan.
    pub fn gain(&self) -> Money {
        self.savings - self.savings_without_plan
    }
}

/// One for each member, in the scenario's order.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PlanGains(Vec<MemberGain>);

impl PlanGains {
    /// The mean of several runs of one scenario; none of none.
    pub fn mean(runs: &[&Self]) -> Option<Self> {
        let mean = |member: usize| {
            let each = || runs.iter().map(|run| &run.0[member]);
            let money = |of: fn(&MemberGain) -> Money| {
                Money(each().map(of).sum::<Money>().0 / runs.len() as i128)
            };
            let energy = |of: fn(&MemberGain) -> Energy| {
                Energy(each().map(of).sum::<Energy>().0 / runs.len() as u128)
            };
            MemberGain {
                member,
                savings: money(|it| it.savings),
                savings_without_plan: money(|it| it.savings_without_plan),
                cost_beside_bill: money(|it| it.cost_beside_bill),
                bought_in_cluster: energy(|it| it.bought_in_cluster),
                sold_in_cluster: energy(|it| it.sold_in_cluster),
            }
        };
        Some(Self((0..runs.first()?.0.len()).map(mean).collect()))
    }

    /// Among equals, those who trade the most in their clusters come first.
    pub fn best_first(&self) -> Vec<MemberGain> {
        let mut members = self.0.clone();
        members.sort_by_key(|it| Reverse((it.gain(), it.bought_in_cluster + it.sold_in_cluster)));
        members
    }
}
