//! The live agent's controller through whole days of `village`, in periods of 500 ms.
//! `--nocapture` prints the figures.

use dezent_agent::{Device, Wiring};
use dezent_home::{Knob, Knobs, SetPoint};
use dezent_market::{Energy, Money, NetPower};
use dezent_scenario::{Override, Scenario};
use dezent_sim::{Compared, Plan, Simulation, Wishes, both};

/// The defaults of a live wallbox.
const LIVE: &str = "hold='60s',lag='10s',changes_per_day=48";
/// With and without a solar roof, by night and by day.
const CARS: [(&str, &str); 6] = [
    ("church-street-06", "kw=11,phases=3,need_kwh=20,arrive='18:00',depart='07:00'"),
    ("forest-edge-13", "kw=3.7,phases=1,need_kwh=10,arrive='16:00',depart='08:00'"),
    ("station-road-05", "kw=11,phases=3,need_kwh=30,arrive='08:00',depart='17:00'"),
    ("ridge-way-28", "kw=11,phases=3,need_kwh=20,arrive='09:00',depart='07:00'"),
    ("school-lane-28", "kw=7.4,phases=1,need_kwh=25,arrive='08:00',depart='18:00'"),
    ("mill-lane-02", "kw=22,phases=3,need_kwh=60,arrive='08:00',depart='07:30'"),
];
/// An OCPP profile is renewed no sooner than this after the latest write.
const RENEWAL_MS: i64 = 45 * 60_000;

/// What one wallbox is sent on each way.
struct Writes {
    wiring: Option<Wiring>,
    /// A current alone, as on MQTT or in an OCPP profile; and a current with a switch.
    knobs: [Knobs; 2],
    counts: [usize; 2],
    renewals: usize,
    power: Option<NetPower>,
    written_at: i64,
}

impl Writes {
    fn new(wiring: Option<Wiring>) -> Self {
        let knobs = [vec![Knob::Current], vec![Knob::Current, Knob::Switch]].map(Knobs::new);
        Self { wiring, knobs, counts: [0; 2], renewals: 0, power: None, written_at: 0 }
    }

    fn follow(&mut self, power: NetPower, now_ms: i64) {
        if self.power.replace(power) != Some(power) {
            let set_point = SetPoint::new(power, self.wiring);
            for (knobs, count) in self.knobs.iter_mut().zip(&mut self.counts) {
                *count += knobs.turn(set_point).len();
            }
            self.written_at = now_ms;
        } else if now_ms - self.written_at >= RENEWAL_MS {
            (self.renewals, self.written_at) = (self.renewals + 1, now_ms);
        }
    }

    fn most(&self) -> usize {
        self.counts[1].max(self.counts[0] + self.renewals)
    }
}

fn village(cars: &[(String, &str)], more: &[&str], [from, to]: [&str; 2]) -> (Scenario, Plan) {
    let cars = cars.iter().map(|(name, keys)| format!("member.{name}.wallbox={{{keys},{LIVE}}}"));
    let changes = cars.chain(more.iter().map(|it| it.to_string()));
    let changes: Vec<Override> = changes.map(|it| it.parse().unwrap()).collect();
    let scenario = Scenario::load("village", &changes).unwrap();
    let [from, to] = [from, to].map(|time| Some(scenario.parse_time(time).unwrap()));
    let plan = Plan::choose(&scenario, Wishes { from, to, period: Some(scenario.rules.period) });
    let plan = plan.unwrap();
    assert_eq!((plan.period.millis(), plan.sampling), (500, None));
    (scenario, plan)
}

fn kwh(energy: Energy) -> f64 {
    energy.0 as f64 / Energy::KWH.0 as f64
}

/// Returns what the owners gain together, as a part of what they pay when they charge at once.
fn a_day(seed: u64, day: [&str; 2]) -> f64 {
    let (scenario, plan) =
        village(&CARS.map(|(name, keys)| (name.into(), keys)), &["ties=false"], day);
    let wallbox = |member: usize| scenario.members[member].wallbox.as_ref().unwrap().spec;
    let run = |mut simulation: Simulation| {
        let mut writes: Vec<_> =
            simulation.owners().map(|it| Writes::new(wallbox(it.member()).wiring)).collect();
        while let Some(step) = simulation.step().unwrap() {
            for ((owner, _), writes) in step.owners().zip(&mut writes) {
                writes.follow(owner.set_point(Device::Wallbox), step.millis.start);
            }
        }
        simulation.owners().map(|it| (it.member(), it.account())).zip(writes).collect::<Vec<_>>()
    };
    let new = || Simulation::new(&scenario, &plan, seed);
    let (trading, at_once) = both(|| run(new()), || run(new().with_plain_owners()));
    let owners = trading.into_iter().zip(at_once);
    let owners: Vec<_> = owners
        .map(|(((member, with), writes), ((_, plain), _))| {
            (Compared { member, with, plain }, writes)
        })
        .collect();
    assert_eq!(owners.len(), CARS.len());
    for (owner @ Compared { member, with, plain }, writes) in &owners {
        println!(
            "{} {:<17} writes: MQTT {:2}, OCPP {:2}, Home Assistant {:2}; {:4.1} kWh; at once \
             {:4.0} ct, gain {:4.0} ct, settlement {:4.1} ct",
            day[0],
            scenario.members[*member].name.as_str(),
            writes.counts[0],
            writes.counts[0] + writes.renewals,
            writes.counts[1],
            kwh(with.car_charged),
            plain.bill.as_ct(),
            owner.gain().as_ct(),
            with.settlement.as_ct(),
        );
    }
    for (owner, writes) in &owners {
        assert!(writes.most() < 100);
        assert!(kwh(owner.with.car_missed) < 0.05, "{owner:?}");
        assert!(owner.with.settlement.as_ct().abs() < 0.3 * kwh(owner.with.car_charged));
    }
    let sum = |of: fn(&Compared) -> Money| owners.iter().map(|it| of(&it.0)).sum::<Money>().as_ct();
    sum(Compared::gain) / sum(|it| it.plain.bill)
}

#[test]
fn a_summer_day_writes_a_wallbox_fewer_than_100_times_and_the_owners_gain() {
    assert!(a_day(1, ["2016-06-21T08:00", "2016-06-22T08:00"]) > 0.02);
}

#[test]
fn so_does_a_spring_day() {
    assert!(a_day(2, ["2016-04-20T08:00", "2016-04-21T08:00"]) > 0.02);
}

#[test]
fn a_winter_day_without_cheap_power_costs_them_next_to_nothing() {
    assert!(a_day(4, ["2016-01-20T08:00", "2016-01-21T08:00"]) > -0.01);
}

#[test]
fn cars_that_hold_their_current_keep_to_a_transformers_cap() {
    let keys = "kw=11,phases=3,need_kwh=30,arrive='10:00',depart='07:00'";
    let cars: Vec<_> = (1..=10).map(|nth| (format!("church-street-{nth:02}"), keys)).collect();
    let rating = ["group.church-street.rating_kw=40", "ties=false"];
    let (scenario, plan) = village(&cars, &rating, ["2016-06-21T10:00", "2016-06-21T14:00"]);
    let street = scenario.groups.iter().position(|it| it.name.as_str() == "church-street").unwrap();
    let mut simulation = Simulation::new(&scenario, &plan, 1);
    let (mut over_ms, mut longest_ms, mut peak) = (0, 0, 0);
    while let Some(step) = simulation.step().unwrap() {
        let flow = step.flow(street).0;
        // Each owner may order 200 W less than it draws.
        over_ms = if flow > 42_000 { over_ms + step.millis.end - step.millis.start } else { 0 };
        (longest_ms, peak) = (longest_ms.max(over_ms), peak.max(flow));
    }
    let charged = kwh(simulation.owners().map(|it| it.account().car_charged).sum());
    let over = simulation.finish().unwrap().overload;
    println!(
        "{charged:.1} kWh charged; peak {peak} W; longest overload of 5 % {longest_ms} ms; {over:?}"
    );
    // A car bears a cut for 10 s and takes 10 s to follow, and the homes' load may rise meanwhile.
    assert!(charged > 100.0 && longest_ms <= 30_000 && kwh(over.energy) < 0.01 * charged);
}
