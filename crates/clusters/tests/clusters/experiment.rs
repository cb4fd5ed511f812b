//! The paper's findings, on a few runs.

use dezent_clusters::experiment::*;
use dezent_clusters::{Mechanism, Settings};

use crate::with;

const MIX: Mix = Mix { prosumer_percent: 30, producer_percent: 2 };

fn shortage_kwh(mechanism: Mechanism, hours: usize) -> f64 {
    Run::new(500, with(mechanism))
        .day(MIX, hours)
        .windows
        .iter()
        .map(|window| window.shortage_kwh)
        .sum()
}

#[test]
fn shorter_windows_leave_less_shortage_and_swaps_less_still() {
    let [daily, thrice, hourly] = WINDOW_HOURS.map(|it| shortage_kwh(Mechanism::Paper, it));
    assert!(daily > thrice && thrice > hourly, "{daily}, {thrice}, {hourly}");
    assert!(shortage_kwh(Mechanism::Swaps, 24) < hourly);
}

#[test]
fn with_swaps_a_shorter_window_never_does_worse_than_the_day() {
    for seed in 1..=5 {
        let run = Run::new(300, Settings { max_size: 8, seed, ..Settings::default() });
        let shortage =
            |hours| run.day(MIX, hours).windows.iter().map(|it| it.shortage_kwh).sum::<f64>();
        assert!(shortage(8) < shortage(24) && shortage(1) < shortage(24), "seed {seed}");
    }
}

#[test]
fn per_member_swaps_leave_less_negative_mismatch_than_the_paper_at_any_size() {
    for (max_size, hours) in [(2, 24), (3, 8), (50, 24), (50, 8), (50, 1)] {
        let [paper, swaps] = MECHANISMS.map(|mechanism| {
            let day = Run::new(300, Settings { max_size, ..with(mechanism) }).day(MIX, hours);
            Figures::mean(&day.windows).average_negative_mismatch_per_member_kw
        });
        assert!(paper < swaps && swaps < 0.0, "{max_size}, {hours}h: {paper}, {swaps}");
    }
}

#[test]
fn the_hours_of_a_day_add_up_to_its_windows() {
    let DayFigures { windows, hours } = Run::new(100, with(Mechanism::Paper)).day(MIX, 8);
    assert_eq!((windows.len(), hours.len()), (3, 24));
    for (window, hours) in windows.iter().zip(hours.chunks(8)) {
        let mean = Figures::mean(hours);
        assert!((mean.shortage_kwh * 8.0 - window.shortage_kwh).abs() < 1e-9);
        assert!(
            (mean.average_negative_mismatch_kw - window.average_negative_mismatch_kw).abs() < 1e-9
        );
    }
}

#[test]
fn the_thirds_of_the_day_have_the_signs_of_table_2() {
    let thirds = Run::new(500, with(Mechanism::Paper)).day(MIX, 8).windows;
    let [night, noon, evening] = [0, 1, 2].map(|third| thirds[third].average_mismatch_kwh);
    assert!(noon > night && night > 0.0 && evening < 0.0, "{night}, {noon}, {evening}");
}

#[test]
fn messages_per_agent_stay_level_in_a_larger_town() {
    let [small, large] = [500, 4_000].map(|agents| {
        let run = Run::new(agents, Settings::default());
        run.gossip_per_agent() + run.daily(MIX).messages_per_agent
    });
    assert!(large < 1.3 * small, "{small}, {large}");
}

#[test]
fn the_sweep_picks_the_least_surplus_that_is_enough() {
    let mixes = sweep();
    let figures =
        [-0.1, 3.0, 0.5].map(|kwh| Figures { average_mismatch_kwh: kwh, ..Figures::default() });
    assert_eq!(
        (mixes.len(), most_balanced(mixes.iter().copied().zip(figures))),
        (45, Some(mixes[2]))
    );
}
