//! One window's clusters as SVG: a dot for each member, with a line to its coordinator.

use dezent_base::Location;
use dezent_clusters::Cluster;
use maud::{Markup, html};

use super::{ClusteredWindow, Study};
use crate::html::words;
use crate::svg::{GREY, INK, closed};
use crate::text::{counted, rounded};

const WIDTH: f64 = 2_000.0;
const MOST_HEIGHT: f64 = 2_200.0;
const MARGIN: f64 = 70.0;
/// Keeps the scale finite where everybody has one address.
const LEAST_METRES: f64 = 100.0;

#[derive(Debug)]
pub(super) struct Map {
    /// Where each member is drawn, if it has coordinates.
    spots: Vec<Option<[f64; 2]>>,
    height: f64,
    units_per_metre: f64,
    dot: f64,
}

/// Each cluster with its colour. A member who stays alone is grey.
pub(super) fn coloured(window: &ClusteredWindow) -> impl Iterator<Item = (&Cluster, String)> {
    let mut colours = (0..).map(|number| format!("hsl({} 70% 40%)", (210 + 137 * number) % 360));
    window.clusters.iter().map(move |cluster| {
        let colour = (cluster.members.len() > 1).then(|| colours.next()).flatten();
        (cluster, colour.unwrap_or_else(|| GREY.to_owned()))
    })
}

impl Map {
    /// `None` if nobody has coordinates.
    pub fn new(study: &Study<'_>) -> Option<Self> {
        let locations = || study.scenario.members.iter().map(|member| member.location);
        let centre = Location::centre(locations().flatten())?;
        let offsets: Vec<_> = locations().map(|it| Some(it?.offset_from(centre))).collect();
        let [(east, width), (north, height)] = [0, 1].map(|axis| {
            let values = || offsets.iter().flatten().map(|offset| offset[axis]);
            let (low, high) =
                (values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max));
            (low.midpoint(high), (high - low).max(LEAST_METRES))
        });
        let scale = ((WIDTH - 2.0 * MARGIN) / width).min(MOST_HEIGHT / height);
        let height = height * scale + 3.0 * MARGIN;
        let spot = |[x, y]: [f64; 2]| {
            [WIDTH / 2.0 + (x - east) * scale, (height - MARGIN) / 2.0 - (y - north) * scale]
        };
        let spots = offsets.iter().map(|offset| offset.map(spot)).collect();
        let dot = (350.0 / (offsets.len() as f64).sqrt()).clamp(6.0, 30.0);
        Some(Self { spots, height, units_per_metre: scale, dot })
    }

    pub fn draw(&self, study: &Study<'_>, window: &ClusteredWindow) -> Markup {
        let clusters = coloured(window).zip(&window.indicators.clusters);
        let frame = format!("0 0 {WIDTH} {:.0}", self.height);
        html! {
            svg.map role="img" aria-label="A map of the clusters" viewBox=(frame)
                stroke-linecap="round" { "\n"
                @for ((cluster, colour), mismatch) in clusters {
                    g color=(colour) {
                        title {
                            (words(study.name(cluster.coordinator))) ": "
                            (counted(cluster.members.len(), "member"))
                            ", supply less demand " (rounded(mismatch.net_kwh())) " kWh"
                        } "\n"
                        (self.cluster(cluster))
                    } "\n"
                }
                (self.scale_bar()) "\n"
            } "\n"
            ul.legend {
                li { i.dot.member {} "a member, with a line to its coordinator" }
                li { i.dot.coordinator {} "a coordinator" }
                li { i.dot style=(format!("color:{GREY}")) {} "a member who stays alone" }
            } "\n"
        }
    }

    fn cluster(&self, cluster: &Cluster) -> Markup {
        let spots = || cluster.members.iter().filter_map(|&member| self.spots[member]);
        let hub = self.spots[cluster.coordinator].filter(|_| cluster.members.len() > 1);
        let dots: String = spots().map(|[x, y]| format!("M{x:.0} {y:.0}h0")).collect();
        let dots = closed(html! { path stroke-width=(format!("{:.0}", self.dot)) d=(dots); });
        let Some([x, y]) = hub else { return dots };
        let [x, y, radius] = [x, y, 4.0 + 0.8 * self.dot].map(|it| format!("{it:.0}"));
        let spokes: String = spots().map(|[a, b]| format!("M{x} {y} {a:.0} {b:.0}")).collect();
        html! {
            (closed(html! { path.spokes d=(spokes); })) (dots)
            (closed(html! { circle cx=(x) cy=(y) r=(radius); }))
        }
    }

    fn scale_bar(&self) -> Markup {
        let lengths = (0..8).flat_map(|power| [1, 2, 5].map(|it| it * 10_u32.pow(power)));
        let fits = |metres: &u32| f64::from(*metres) * self.units_per_metre <= WIDTH / 4.0;
        let metres = lengths.take_while(fits).last().unwrap_or(1);
        let label =
            if metres < 1_000 { format!("{metres} m") } else { format!("{} km", metres / 1_000) };
        let (length, y) = (f64::from(metres) * self.units_per_metre, self.height - MARGIN / 2.0);
        let [x, y, length] = [MARGIN + length + 16.0, y, length].map(|it| format!("{it:.0}"));
        let bar = format!("M{MARGIN} {y}h{length}");
        html! {
            (closed(html! { path d=(bar) stroke=(INK) stroke-width="4"; }))
            text x=(x) y=(y) dy="10" font-size="32" { (label) }
        }
    }
}
