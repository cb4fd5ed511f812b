//! A town and its two villages, judged by a power flow of the whole grid.

use super::naive::{Solver, State};
use super::*;

const NAMES: [&str; 2] = ["east", "west"];

/// One cable at 20 kV, with both villages at its end.
fn town(r_ohm: f64, rated_a: f64) -> Layout {
    layout(&[20_000.0; 2], vec![cable(0, 1, r_ohm, rated_a)], Vec::new())
}

fn village() -> Layout {
    layout(&[20_000.0, 400.0, 400.0], vec![cable(1, 2, 0.06, 400.0)], vec![transformer(400e3)])
}

struct Family {
    town: Layout,
    /// Of each village.
    wishes: Vec<Wish>,
    supplies: [Option<Supply>; 2],
    /// The flexible watts that the villages have matched themselves in the latest period.
    matched_w: u64,
}

impl Family {
    fn new(town: Layout, wishes: &[Wish]) -> Self {
        Self { town, wishes: wishes.to_vec(), supplies: [None; 2], matched_w: 0 }
    }

    /// Runs a period, and fills all that the town admits. The state's buses are the town's, and
    /// then each village's two.
    fn period(&mut self) -> State {
        let mut parent = group("town", self.town.clone(), &[]);
        (parent.level, parent.top) = (Level::new(2).unwrap(), true);
        let (mut leftovers, mut wishes, mut watts) = (Vec::new(), Vec::new(), Vec::new());
        self.matched_w = 0;
        for ((name, supply), offset) in NAMES.into_iter().zip(self.supplies).zip([1, 3]) {
            let mut child = group(name, village(), &self.wishes);
            grid(&mut child).supply = supply;
            let clearing = run_period(&child).unwrap();
            for (&(bus, wished, limit), fill) in self.wishes.iter().zip(clearing.fills()) {
                wishes.push((bus + offset, wished, limit));
                watts.push(fill.watts.0);
                self.matched_w += limit.map_or(0, |_| fill.watts.0);
            }
            leftovers.push(child.book.leftovers(&clearing));
            let (groups, report) = (vec![name.parse().unwrap()], clearing.grid().unwrap().report);
            grid(&mut parent).children.push(ChildFlow { bus: BusId(1), groups, report });
        }
        parent.book = Book::merge(&leftovers).unwrap();
        let clearing = run_period(&parent).unwrap();
        self.supplies = [0, 1].map(|at| Some(clearing.grid().unwrap().supplies[at]));

        let mut whole = self.town.clone();
        for first in [2, 4] {
            whole.buses.extend([first, first + 1].map(|at| Bus::new(at.to_string(), 400.0)));
            whole.lines.push(cable(first, first + 1, 0.06, 400.0));
            let (high, low) = ("1".into(), first.to_string());
            whole.transformers.push(Transformer { high, low, ..transformer(400e3) });
        }
        let wish = |position| {
            let key = parent.book.key(position).unwrap();
            let (bus, watts, limit) =
                self.wishes[(key.account.0 - Account::FIRST_MEMBER.0) as usize];
            (bus + if key.group.as_str() == NAMES[0] { 1 } else { 3 }, watts, limit)
        };
        wishes.extend((0..parent.book.entries().len()).map(wish));
        watts.extend(admitted(&parent));
        Solver::new(&whole).solve(1.0, &loads(6, &wishes, &watts, 0.95)).unwrap()
    }
}

#[test]
fn a_village_hears_the_voltage_of_the_whole_grid_after_one_exchange() {
    let mut family = Family::new(town(10.0, 100.0), &[(2, 100_000, None)]);
    family.period();
    let state = family.period();
    assert!(state.voltages_pu[1] < 0.995);
    assert!((family.supplies[0].unwrap().expected.as_pu() - state.voltages_pu[1]).abs() < 2e-5);
}

#[test]
fn the_towns_cable_has_room_for_the_villages_losses() {
    let mut family = Family::new(town(1.0, 9.0), &[(2, 20_000, None), (2, 170_000, Some(15))]);
    assert!(family.period().loadings_percent[0] < 100.0, "before a voltage is heard");
    for _ in 0..3 {
        let loading = family.period().loadings_percent[0];
        assert!((95.0..100.0).contains(&loading), "{loading}");
    }
}

#[test]
fn villages_that_move_their_shared_voltage_together_stay_within_their_limits() {
    for (sign, limit_pu) in [(1, 0.9), (-1, 1.1)] {
        let wishes = [(2, sign * 20_000, None), (2, sign * 900_000, Some(12))];
        let mut family = Family::new(town(30.0, 100.0), &wishes);
        let spare = |_| (family.period().voltages_pu[3] - limit_pu) * sign as f64;
        let spare_pu: Vec<_> = (0..12).map(spare).collect();
        assert!(spare_pu.iter().all(|&spare| spare >= 0.0), "{spare_pu:?}");
        assert!(spare_pu[11] < 0.01, "{spare_pu:?}");
    }
}

/// In each village, firm power nearly cancels out, and a battery competes for the smaller side.
fn batteries_beside_firm_power(sign: i64, rated_a: f64) -> Family {
    let limit_ct = Some(12 + 7 * sign as i32);
    let wishes =
        [(1, sign * 120_000, None), (1, -sign * 100_000, None), (1, sign * 90_000, limit_ct)];
    Family::new(town(1.0, rated_a), &wishes)
}

#[test]
fn what_villages_could_match_themselves_does_not_overload_the_towns_cable() {
    for sign in [1, -1] {
        let mut family = batteries_beside_firm_power(sign, 4.0);
        assert!(family.period().loadings_percent[0] > 105.0, "before the town has answered");
        for _ in 0..4 {
            let loading = family.period().loadings_percent[0];
            assert!((90.0..100.0).contains(&loading), "{loading}");
            let pass_up = PassUp { buys: sign > 0, sells: sign < 0 };
            assert_eq!(family.supplies[0].unwrap().pass_up, pass_up);
        }
    }
}

#[test]
fn villages_match_their_own_orders_again_once_the_town_has_room() {
    let mut family = batteries_beside_firm_power(1, 4.0);
    for (rated_a, is_matching) in [(4.0, false), (10.0, true)] {
        family.town = town(1.0, rated_a);
        family.period();
        family.period();
        assert_eq!(family.matched_w > 0, is_matching);
    }
}

#[test]
fn a_group_that_passes_orders_up_has_its_children_do_so() {
    let mut district = group("district", town(1.0, 100.0), &[]);
    let (pass_up, nominal) = (PassUp { buys: false, sells: true }, Voltage::from_pu(1.0));
    let grid = grid(&mut district);
    grid.supply = Some(Supply { expected: nominal, low: nominal, high: nominal, pass_up });
    grid.children.push(ChildFlow { bus: BusId(1), groups: Vec::new(), report: None });
    assert_eq!(run_period(&district).unwrap().grid().unwrap().supplies[0].pass_up, pass_up);
}

#[test]
fn a_child_counts_by_its_report_or_else_by_its_firm_leftovers() {
    let mut parent = group("town", town(1.0, 10.0), &[(1, 900_000, Some(12))]);
    let own = parent.book.clone();
    let alone = admitted(&parent)[0];
    let mut lost_kw = |leftovers: &[Wish], watts: Option<i64>| {
        let settled = |watts| Flow { watts, vars: watts * 33 / 100 };
        let report = watts.map(|watts| FlowReport {
            settled: settled(watts),
            highest: Voltage::from_pu(2.0),
            ..FlowReport::default()
        });
        let groups = vec!["west".parse().unwrap()];
        grid(&mut parent).children = vec![ChildFlow { bus: BusId(1), groups, report }];
        parent.book = Book::merge([&own, &group("west", village(), leftovers).book]).unwrap();
        (alone - admitted(&parent)[0] + 500) / 1_000
    };
    assert_eq!(lost_kw(&[(2, 50_000, None)], None), 50);
    assert_eq!(lost_kw(&[(2, 50_000, None)], Some(80_000)), 80);
    assert_eq!(lost_kw(&[], Some(80_000)), 80);
}

#[test]
fn nonsense_from_a_neighbour_admits_nothing() {
    let extreme = Flow { watts: i64::MAX, vars: i64::MIN };
    let reports = [
        FlowReport { settled: extreme, buying: extreme, ..FlowReport::default() },
        FlowReport { lowest: Voltage(u32::MAX), ..FlowReport::default() },
    ];
    let fresh = || group("town", town(1.0, 10.0), &[(1, 1_000, Some(12)), (1, -1_000, Some(15))]);
    for report in reports.map(Some) {
        let mut parent = fresh();
        grid(&mut parent).children.push(ChildFlow { bus: BusId(1), groups: Vec::new(), report });
        assert_eq!(admitted(&parent), [0, 0]);
    }
    let mut child = fresh();
    grid(&mut child).supply = Some(Supply::default());
    assert_eq!(admitted(&child), [0, 0]);
}
