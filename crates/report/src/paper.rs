//! The pictures of the paper's experiment.

use std::path::Path;

use dezent_market::{Energy, Rules, Side};
use dezent_sim::Tally;
use dezent_sim::paper::Findings;
use maud::{Markup, html};

use crate::svg::{
    Axis, BLUE, Chart, Colours, GREEN, GREY, Heat, INK, Mark, ORANGE, PURPLE, Series, document,
};
use crate::text::{counted, grouped};
use crate::{WriteError, files};

/// Writes six SVG files into `folder`, which must be there.
pub fn write_pictures(folder: &Path, findings: &Findings) -> Result<(), WriteError> {
    let charts = [
        ("trade.svg", trade(findings)),
        ("neighbourhoods.svg", neighbourhoods(findings)),
        ("level-1.svg", levels(findings, "Trade on level 1", &[0])),
        ("levels-2-3.svg", levels(findings, "Trade on levels 2 and 3", &[1, 2])),
    ];
    for (name, chart) in charts {
        files::write(&folder.join(name), chart.file())?;
    }
    files::write(&folder.join("price-relief.svg"), relief(findings))?;
    files::write(&folder.join("preferences.svg"), preferences(findings))
}

fn periods(findings: &Findings) -> Axis {
    Axis::over("period", 0.0..findings.experiment.periods as f64)
}

/// Each stretch's value, at its middle period.
fn points(curve: &[Tally], value: impl Fn(&Tally) -> f64) -> impl Iterator<Item = (f64, f64)> {
    curve.iter().scan(0, move |before, tally| {
        *before += tally.periods;
        Some((*before as f64 - tally.periods as f64 / 2.0, value(tally)))
    })
}

fn kw(
    findings: &Findings,
    curve: &[Tally],
    energy: impl Fn(&Tally) -> Energy,
) -> impl Iterator<Item = (f64, f64)> {
    let hours = findings.plan.period.duration().as_secs_f64() / 3_600.0;
    points(curve, move |tally| energy(tally).as_kwh() / (hours * tally.periods as f64))
}

fn trade(findings: &Findings) -> Chart {
    let Findings { ladder, fixed, .. } = findings;
    let traded = |curve| kw(findings, curve, |it| it.totals.traded());
    let series = vec![
        Series::new("demand", INK, Mark::Dashed, kw(findings, ladder, |it| it.totals.demand)),
        Series::new("supply", PURPLE, Mark::Dashed, kw(findings, ladder, |it| it.totals.supply)),
        Series::new("ideal", GREY, Mark::Dots, kw(findings, ladder, |it| it.ideal).step_by(3)),
        Series::new("ladder", GREEN, Mark::Line, traded(ladder)),
        Series::new("DECOLEARN", BLUE, Mark::Line, traded(findings.decolearn())),
        Series::new("STATIC", ORANGE, Mark::Line, traded(fixed)),
    ];
    Chart::new("Power traded before the reserve", periods(findings), "kW", 60.0, series)
}

fn neighbourhoods(findings: &Findings) -> Chart {
    let series =
        findings.by_k.iter().zip([GREEN, BLUE, PURPLE, ORANGE]).map(|((k, curve), colour)| {
            let shares = points(curve, |tally| tally.percent_of_ideal().unwrap_or(0.0));
            Series::new(format!("k = {k}"), colour, Mark::Line, shares)
        });
    let title = "DECOLEARN's trade by the width k of its neighbourhood";
    Chart::new(title, periods(findings), "% of the ideal", 100.0, series.collect())
}

/// `indices` are positions in a list by level.
fn levels(findings: &Findings, title: &str, indices: &[usize]) -> Chart {
    let learners = [("DECOLEARN", BLUE, findings.decolearn()), ("STATIC", ORANGE, &findings.fixed)];
    let mut series = Vec::new();
    for (&index, mark) in indices.iter().zip([Mark::Line, Mark::Dashed]) {
        for (name, colour, curve) in learners {
            let points = kw(findings, curve, |tally| tally.totals.traded_by_level[index]);
            series.push(Series::new(format!("{name}, level {}", index + 1), colour, mark, points));
        }
    }
    Chart::new(title, periods(findings), "kW", 0.0, series)
}

fn relief(findings: &Findings) -> Markup {
    let (grid, rules, colours) = (&findings.grid, &Rules::default(), &Colours(11.0..21.0));
    let heat = Heat { grid, rules, side: Side::Buy, colours, cell: (62, 24) };
    let markets = counted(findings.experiment.seeds as usize, "market");
    let body = html! {
        (heat.map(72, 44, &findings.relief))
        (axis_titles(164, 316, "opening bid, ct/kWh"))
        (colours.key(72, 330, &format!("ct/kWh, the mean of {markets}")))
    };
    document("What each strategy costs one consumer", 720, 370, body)
}

fn preferences(findings: &Findings) -> Markup {
    let (grid, rules, colours) = (&findings.grid, &Rules::default(), &Colours(0.0..1.0));
    let heat = Heat { grid, rules, side: Side::Sell, colours, cell: (13, 13) };
    let when = |periods_of_shortage| match periods_of_shortage {
        0 => "in balance".to_owned(),
        periods => format!("short for {} periods", grouped(periods as f64, 0)),
    };
    let body = html! {
        @for (x, maps) in (62_u32..).step_by(168).zip(&findings.preferences) {
            text x=(x + 65) y="50" text-anchor="middle" { (when(maps.periods_of_shortage)) } "\n"
            (heat.map(x, 58, &maps.one)) (heat.map(x, 216, &maps.mean))
        }
        (axis_titles(202, 380, "opening offer, ct/kWh"))
        (colours.key(62, 394, "preference"))
    };
    document("Preferences of one producer (above) and the mean of all (below)", 720, 434, body)
}

/// The slopes' title at the height `middle`, and the opening prices' at `bottom`.
fn axis_titles(middle: u32, bottom: u32, openings: &str) -> Markup {
    html! {
        g fill=(GREY) text-anchor="middle" {
            text transform={ "translate(22 " (middle) ") rotate(-90)" } {
                "slope (larger concedes less)"
            }
            text x="380" y=(bottom) { (openings) }
        }
    }
}
