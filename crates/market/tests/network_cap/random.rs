//! Random fills of random books on random networks.

use dezent_powerflow::End;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::naive::{Solver, State};
use super::*;

const SEEDS: u64 = 10_000;
/// In these, an export's reactive losses move a voltage the wrong way.
const HARD_SEEDS: [u64; 7] = [11_718, 13_598, 14_295, 32_954, 45_701, 55_066, 81_838];

struct Case {
    layout: Layout,
    wishes: Vec<Wish>,
    inputs: Inputs,
    solver: Solver,
    rng: Pcg64,
}

/// Up to three feeders, of which most have a transformer. One in three networks has the little
/// resistance of a higher voltage level.
fn random_layout(rng: &mut Pcg64) -> Layout {
    let (buses, has_transformer) = (rng.random_range(3..14), rng.random_bool(0.8));
    let (is_reactive, length) = (rng.random_bool(0.3), rng.random_range(0.01..0.15));
    let first = usize::from(has_transformer);
    let mut lines = Vec::new();
    for to in first + 1..buses {
        let from = if rng.random() { to - 1 } else { rng.random_range(first..to) };
        let (from, to) = if rng.random() { (from, to) } else { (to, from) };
        for _ in 0..if rng.random_bool(0.1) { 2 } else { 1 } {
            let ohm = length * rng.random_range(0.1..1.0);
            let mut line = cable(from, to, ohm, rng.random_range(40.0..300.0));
            line.x_ohm = ohm * rng.random_range(0.1..if is_reactive { 2.0 } else { 0.8 });
            line.b_siemens = rng.random_range(0.0..0.005);
            line.parallel = if rng.random_bool(0.1) { 2 } else { 1 };
            lines.push(line);
        }
    }
    let tie = cable(rng.random_range(first..buses), buses - 1, 0.05, 100.0);
    lines.push(Line { b_siemens: 0.004, open: [End::From, End::To].choose(rng).copied(), ..tie });

    let taps = [rng.random_range(-2.5..2.5), rng.random_range(-1.5..1.5)];
    let units = if has_transformer { rng.random_range(1..3) } else { 0 };
    let unit = |_| Transformer {
        impedance_percent: rng.random_range(4.0..if is_reactive { 18.0 } else { 6.0 }),
        resistance_percent: if is_reactive { 0.3 } else { 1.2 },
        high_tap_percent: taps[0],
        low_tap_percent: taps[1],
        ..transformer(rng.random_range(40e3..250e3))
    };
    let mut nominal_v = vec![400.0; buses];
    nominal_v[..first].fill(20_000.0);
    let mut layout = layout(&nominal_v, lines, (0..units).map(unit).collect());
    let band = rng.random_range(0.04..0.1);
    for bus in &mut layout.buses {
        (bus.min_pu, bus.max_pu) = (1.0 - band, 1.0 + band);
    }
    Layout { slack_pu: rng.random_range(0.98..1.03), ..layout }
}

impl Case {
    fn new(seed: u64) -> Self {
        let mut rng = Pcg64::seed_from_u64(seed);
        let layout = random_layout(&mut rng);
        let buses = layout.buses.len() as u32;
        let sizes = [rng.random_range(2..30_000), rng.random_range(2..80_000)];
        let buying = [rng.random(), rng.random()];
        let wish = |_| {
            let kind = usize::from(rng.random_bool(0.6));
            let sign = if rng.random_bool(buying[kind]) { 1 } else { -1 };
            let limit_ct = (kind == 1).then(|| rng.random_range(10..15));
            (rng.random_range(0..buses), sign * rng.random_range(1..sizes[kind]), limit_ct)
        };
        let wishes: Vec<_> = (0..2 * buses).map(wish).collect();
        let mut inputs = group("village", layout.clone(), &wishes);
        site(&mut inputs).power_factor = PowerFactor::new(900 + 50 * (seed % 3) as u32).unwrap();
        if rng.random_bool(0.3) {
            let [low, expected, high] =
                [-0.004, 0.0, 0.007].map(|it| Voltage::from_pu(layout.slack_pu + it));
            grid(&mut inputs).supply = Some(Supply { expected, low, high, ..Supply::default() });
        }
        if rng.random_bool(0.3) {
            inputs.unbooked = Unbooked::margin(Watts(8_000), Watts(5_000));
            site(&mut inputs).unbooked = vec![(BusId(buses - 1), 1)];
        }
        Self { solver: Solver::new(&layout), layout, wishes, inputs, rng }
    }

    /// Fills the orders in many ways, up to `most` each, and describes the first harm that it does.
    fn harm(&mut self, most: &[u64]) -> Option<String> {
        let power_factor = f64::from(site(&mut self.inputs).power_factor.thousandths()) / 1e3;
        let Self { layout, wishes, inputs, solver, rng } = self;
        let slacks = match grid(inputs).supply {
            Some(Supply { expected, low, high, .. }) => {
                vec![low.as_pu() - 0.005, expected.as_pu(), high.as_pu() + 0.005]
            }
            None => vec![layout.slack_pu],
        };
        let Unbooked { least: NetPower(feed), most: NetPower(draw), .. } = inputs.unbooked;
        for _ in 0..40 {
            let (slack_pu, unbooked) = (*slacks.choose(rng)?, *[feed, 0, draw].choose(rng)?);
            let last_bus = layout.buses.len() as u32 - 1;
            let wishes = [wishes.as_slice(), &[(last_bus, unbooked, None)]].concat();
            let most = [most, &[unbooked.unsigned_abs()]].concat();
            let solve = |share: &mut dyn FnMut(&Wish) -> f64| {
                let flowing = wishes.iter().zip(&most).map(|(wish, &watts)| match wish.2 {
                    Some(_) => (watts as f64 * share(wish)) as u64,
                    None => watts,
                });
                let watts: Vec<_> = flowing.collect();
                solver.solve(slack_pu, &loads(layout.buses.len(), &wishes, &watts, power_factor))
            };
            let Some(firm) = solve(&mut |_| 0.0) else { continue };
            // The worst cases fill one side in a part of the network, and the other in the rest.
            let part = rng.random_range(0..=last_bus)..=rng.random_range(0..=2 * last_bus);
            let manners: [[u8; 2]; 2] = [(); 2].map(|()| [(); 2].map(|()| rng.random_range(0..6)));
            let filled = solve(&mut |&(bus, watts, _)| match manners
                [usize::from(part.contains(&bus))][usize::from(watts > 0)]
            {
                0 | 1 => 0.0,
                2 | 3 => 1.0,
                4 => rng.random(),
                _ => f64::from(rng.random_range(0..2)),
            });
            let harm = filled.map_or(Some("a collapse".into()), |it| harm(layout, &firm, &it));
            if harm.is_some() {
                return harm;
            }
        }
        None
    }
}

/// A limit that `filled` passes, and by more than `firm` does.
fn harm(layout: &Layout, firm: &State, filled: &State) -> Option<String> {
    let mut loadings = firm.loadings_percent.iter().zip(&filled.loadings_percent);
    let overload = loadings.find(|&(firm, filled)| *filled > (firm + 1e-4).max(100.0));
    let mut voltages = layout.buses.iter().zip(firm.voltages_pu.iter().zip(&filled.voltages_pu));
    let excursion = voltages.find(|(bus, (firm, filled))| {
        !(bus.min_pu.min(*firm - 1e-6)..=bus.max_pu.max(*firm + 1e-6)).contains(*filled)
    });
    (overload.is_some() || excursion.is_some()).then(|| format!("{overload:?} {excursion:?}"))
}

#[test]
fn no_way_to_fill_what_is_admitted_makes_a_violation_or_worsens_one() {
    let harm = |seed| {
        let mut case = Case::new(seed);
        let harm = case.harm(&admitted(&case.inputs))?;
        Some(format!("seed {seed}: {harm}"))
    };
    let harms: Vec<_> = (0..SEEDS).chain(HARD_SEEDS).filter_map(harm).collect();
    assert!(harms.is_empty(), "{}", harms.join("\n"));
}

/// This shows that the judge can fail, and that the cap is not needlessly tight.
#[test]
fn a_tenth_more_than_is_admitted_does_harm_in_most_books_that_were_cut() {
    let (mut cut, mut harmed) = (0, 0);
    for mut case in (0..500).map(Case::new) {
        let admitted = admitted(&case.inputs);
        let more = admitted.iter().zip(&case.wishes);
        let more = more.map(|(watts, wish)| (watts + watts / 10 + 500).min(wish.1.unsigned_abs()));
        let more: Vec<_> = more.collect();
        if more != admitted {
            cut += 1;
            harmed += usize::from(case.harm(&more).is_some());
        }
    }
    assert!(cut > 250 && harmed * 10 > cut * 8, "{harmed} of {cut}");
}

#[test]
fn the_sweep_agrees_with_the_naive_solver() {
    let (mut solution, mut solved) = (Solution::default(), 0);
    for Case { layout, mut inputs, solver, .. } in (0..500).map(Case::new) {
        let (loads, network) = (inputs.bus_loads(|_| Watts(500)), &site(&mut inputs).network);
        let Some(naive) = solver.solve(layout.slack_pu, &loads) else { continue };
        solution.solve(network, layout.slack_pu, &loads).unwrap();
        solved += 1;
        for (bus, pu) in (0..).map(BusId).zip(naive.voltages_pu) {
            assert!((solution.voltage_pu(network, bus).unwrap() - pu).abs() < 1e-7);
        }
        let lines = (0..layout.lines.len()).map(|at| solution.line_loading_percent(network, at));
        let units = 0..layout.transformers.len();
        let loadings =
            lines.chain(units.map(|at| solution.transformer_loading_percent(network, at)));
        assert!(
            loadings.zip(naive.loadings_percent).all(|(ours, naive)| (ours - naive).abs() < 1e-4)
        );
        let losses_w = naive.slack.watts - loads.iter().map(|load| load.watts).sum::<f64>();
        assert!((solution.losses_w() - losses_w).abs() < 0.01);
        assert!((solution.slack_power().vars - naive.slack.vars).abs() < 0.01);
    }
    assert!(solved > 450);
}

/// Journals replay by these bits, so a change in them needs a new version of the rule.
#[test]
fn a_period_comes_to_the_same_bits_everywhere_and_whatever_came_before() {
    let (mut engine, mut clearing, mut words) =
        (Engine::default(), Clearing::default(), Vec::new());
    for Case { inputs, .. } in (0..300).map(Case::new) {
        engine.run_period(&inputs, &mut clearing).unwrap();
        let stored = Clearing::from_contracts(&inputs, clearing.contracts().to_vec());
        assert_eq!(stored.as_ref(), Some(&clearing));
        words.extend(clearing.all_withheld().iter().map(|watts| watts.0));
        let outcome = clearing.grid().unwrap();
        words.push(outcome.report.unwrap().buying.vars.cast_unsigned());
        words.extend(outcome.violations.iter().map(|violation| match *violation {
            Violation::Line { percent, .. } | Violation::Transformer { percent, .. } => {
                percent.to_bits()
            }
            Violation::Voltage { pu, .. } => pu.to_bits(),
        }));
    }
    assert_eq!(fingerprint(words), 13_725_518_281_263_198_718);
}
