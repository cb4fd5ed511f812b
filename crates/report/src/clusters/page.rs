//! One HTML file that needs no other, and runs no script.

use std::fmt::{self, Display, Formatter};

use dezent_base::{Distance, Location};
use dezent_clusters::{Cluster, Mismatch};

use super::map::Map;
use super::{AGREEMENTS, GEOJSON, Study, Window};
use crate::page::table::{ranking, table};
use crate::page::{cards, head, terms, warnings};
use crate::text::{Escaped, counted, grouped, local_time, rounded};

const STYLE: &str = include_str!("style.css");
/// Maps stop after this many dots in all, because browsers get slow.
const MOST_DOTS: usize = 130_000;

#[derive(Debug)]
pub(super) struct Page<'a>(pub &'a Study<'a>);

impl Display for Page<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.header(f)?;
        self.overview(f)?;
        warnings(f, &self.0.warnings)?;
        self.comparison(f)?;
        self.maps(f)?;
        self.indicators(f)?;
        self.assumptions(f)?;
        writeln!(f, "</main></body></html>")
    }
}

impl Page<'_> {
    fn start(&self, window: &Window) -> String {
        local_time(window.range.start.as_millisecond(), &self.0.scenario.timezone)
    }

    fn header(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Study { scenario, windows, .. } = self.0;
        let name = Escaped(&scenario.name);
        let end = windows[windows.len() - 1].range.end.as_millisecond();
        head(f, format_args!("{name}: clusters"), STYLE)?;
        writeln!(
            f,
            "<header><p>dezent clusters</p><h1>Who should share power with whom in {name}</h1>\
             <p>{} in {}, from {} to {}</p></header><main>",
            counted(scenario.members.len(), "member"),
            counted(windows.len(), "window"),
            self.start(&windows[0]),
            local_time(end, &scenario.timezone)
        )
    }

    fn overview(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (study, scores) = (self.0, self.0.scores());
        let (demand, least) = (scores[0].shortage_kwh, scores[scores.len() - 1].shortage_kwh);
        let shared = demand - study.total(Mismatch::shortage_kwh);
        let percent = |whole: f64| match whole {
            0.0 => "–".to_owned(),
            _ => format!("{}\u{a0}%", grouped(100.0 * shared / whole, 1)),
        };
        let clusters = study.windows.iter().flat_map(|window| &window.clusters);
        let shared_ones = clusters.filter(|cluster| cluster.members.len() > 1).count();
        let mean = grouped(shared_ones as f64 / study.windows.len() as f64, 0);
        let of_bound = match study.within_groups {
            true => "of what whole groups could share",
            false => "of what could be shared without limits",
        };
        cards(
            f,
            &[
                (mean, "clusters of two or more, in the mean window"),
                (format!("{}\u{a0}kWh", rounded(shared)), "can be shared within clusters"),
                (percent(demand), "of demand can be met within clusters"),
                (percent(demand - least), of_bound),
            ],
        )
    }

    fn comparison(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "<section><h2>What is left for the grid</h2><p>The <strong>absolute mismatch</strong> \
             is all that clusters draw from the grid and feed into it. The \
             <strong>shortage</strong> is what they draw.</p>"
        )?;
        let scores = self.0.scores();
        let row = |score: &super::Score| {
            let share =
                100.0 * score.absolute_mismatch_kwh / scores[0].absolute_mismatch_kwh.max(1e-9);
            format!(
                r#"<th>{}</th><td>{}<span class="bar good"><i style="width:{share:.0}%"></i></span></td><td>{}</td>"#,
                self.0.label(score.way),
                rounded(score.absolute_mismatch_kwh),
                rounded(score.shortage_kwh)
            )
        };
        let rows: Vec<_> = scores.iter().map(row).collect();
        table(f, "<th></th><th>Absolute mismatch, kWh</th><th>Shortage, kWh</th>", &rows)?;
        writeln!(f, "</section>")
    }

    fn maps(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (study, map) = (self.0, Map::new(self.0));
        let hint = match map {
            Some(_) => {
                "Each colour is a cluster, with lines to its coordinator. Grey members stay \
                        alone. Point at a cluster to see it by itself."
            }
            None => "There is no map, because no member has a latitude and a longitude.",
        };
        writeln!(f, "<section><h2>The clusters</h2><p>{hint}</p>")?;
        let shown = (MOST_DOTS / study.scenario.members.len()).max(1);
        let most_clustered = study.windows.iter().take(shown).min_by_key(|it| it.clusters.len());
        for window in study.windows.iter().take(shown) {
            let is_open = most_clustered.is_some_and(|it| it.range == window.range);
            let (open, start) = (if is_open { " open" } else { "" }, self.start(window));
            writeln!(
                f,
                r#"<details class="window" name="window"{open}><summary>From {start}</summary>"#
            )?;
            map.iter().try_for_each(|map| map.draw(f, study, window))?;
            self.clusters(f, window)?;
            writeln!(f, "</details>")?;
        }
        if study.windows.len() > shown {
            writeln!(
                f,
                r#"<p>The later windows are in <a href="{AGREEMENTS}">{AGREEMENTS}</a>.</p>"#
            )?;
        }
        writeln!(f, "</section>")
    }

    /// Those who share most come first.
    fn clusters(&self, f: &mut Formatter<'_>, window: &Window) -> fmt::Result {
        let shared = window
            .agreements
            .iter()
            .map(|all| all.iter().map(|it| it.from_cluster_kwh).sum::<f64>());
        let mut clusters: Vec<_> =
            window.clusters.iter().zip(&window.indicators.clusters).zip(shared).collect();
        clusters.retain(|((cluster, _), _)| cluster.members.len() > 1);
        clusters.sort_by(|a, b| b.1.total_cmp(&a.1));
        let rows: Vec<_> = clusters
            .into_iter()
            .map(|((it, mismatch), shared)| self.row(it, *mismatch, shared))
            .collect();
        if rows.is_empty() {
            return writeln!(f, "<p>Everybody stays alone.</p>");
        }
        let head = r#"<th>Coordinator</th><th class="wide">Span, m</th><th>Shared, kWh</th><th>Surplus, kWh</th><th>Shortage, kWh</th>"#;
        ranking(f, head, &rows, "cluster", AGREEMENTS)
    }

    fn row(&self, cluster: &Cluster, mismatch: Mismatch, shared_kwh: f64) -> String {
        let names: Vec<_> = cluster.members.iter().map(|&member| self.0.name(member)).collect();
        let places = cluster.members.iter().filter_map(|&it| self.0.scenario.members[it].location);
        format!(
            r#"<th>{}<details><summary>{}</summary><small>{}</small></details></th><td class="wide">{}</td><td>{}</td><td>{}</td><td>{}</td>"#,
            Escaped(self.0.name(cluster.coordinator)),
            counted(names.len(), "member"),
            Escaped(&names.join(", ")),
            grouped(Location::span_metres(places), 0),
            rounded(shared_kwh),
            rounded(mismatch.surplus_kwh()),
            rounded(mismatch.shortage_kwh())
        )
    }

    fn indicators(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "<section><h2>Window by window</h2><p>A mismatch is supply less demand. The first \
             average is over all clusters, and the second over those that are short at the time. \
             A member who stays alone counts as a cluster.</p>"
        )?;
        let row = |window: &Window| {
            let it = &window.indicators;
            let figures =
                [it.average_mismatch_kw, it.average_negative_mismatch_kw, it.total.absolute_kwh()];
            let cells = figures.map(|figure| format!("<td>{}</td>", rounded(figure))).concat();
            format!(
                "<th>{}</th><td>{}</td>{cells}",
                self.start(window),
                grouped(it.clusters.len() as f64, 0)
            )
        };
        let rows: Vec<_> = self.0.windows.iter().map(row).collect();
        let head = "<th>From</th><th>Clusters</th><th>Average mismatch, kW</th>\
                    <th>Average negative mismatch, kW</th><th>Absolute mismatch, kWh</th>";
        ranking(f, head, &rows, "window", AGREEMENTS)?;
        writeln!(f, "</section>")
    }

    fn assumptions(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let settings = self.0.settings;
        let apart = match settings.max_distance {
            Distance::Unlimited => String::new(),
            limit => format!(", at most {limit} apart"),
        };
        let group = if self.0.within_groups { ", all of one group" } else { "" };
        let files = [AGREEMENTS, GEOJSON].map(|file| format!(r#"<a href="{file}">{file}</a>"#));
        terms(
            f,
            &[
                ("Mechanism", format!("{}, seed {}", settings.mechanism, settings.seed)),
                (
                    "A cluster",
                    format!("up to {}{apart}{group}", counted(settings.max_size, "member")),
                ),
                (
                    "A member",
                    format!(
                        "knows {}, and its own power in advance",
                        counted(settings.view, "neighbour")
                    ),
                ),
                ("Left out", "batteries, prices, and the lines between members".to_owned()),
                ("Files", files.join(", ")),
            ],
        )
    }
}
