//! One window's clusters as SVG: a dot for each member, with a line to its coordinator.

use std::fmt::{self, Formatter};

use dezent_base::Location;
use dezent_clusters::Cluster;

use super::{Study, Window};
use crate::svg::{GREY, INK};
use crate::text::{Escaped, counted, rounded};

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

    pub fn draw(&self, f: &mut Formatter<'_>, study: &Study<'_>, window: &Window) -> fmt::Result {
        writeln!(
            f,
            r#"<svg class="map" role="img" aria-label="A map of the clusters" viewBox="0 0 {WIDTH} {:.0}" stroke-linecap="round">"#,
            self.height
        )?;
        let clusters = window.clusters.iter().zip(&window.indicators.clusters);
        let mut hues = (0..).map(|number| (210 + 137 * number) % 360);
        for (cluster, mismatch) in clusters {
            let hue = (cluster.members.len() > 1).then(|| hues.next()).flatten();
            writeln!(
                f,
                r#"<g color="{}"><title>{}: {}, supply less demand {} kWh</title>"#,
                hue.map_or(GREY.to_owned(), |hue| format!("hsl({hue} 70% 40%)")),
                Escaped(study.name(cluster.coordinator)),
                counted(cluster.members.len(), "member"),
                rounded(mismatch.net_kwh())
            )?;
            self.cluster(f, cluster)?;
            writeln!(f, "</g>")?;
        }
        self.scale_bar(f)?;
        writeln!(f, "</svg>")
    }

    fn cluster(&self, f: &mut Formatter<'_>, cluster: &Cluster) -> fmt::Result {
        let spots = || cluster.members.iter().filter_map(|&member| self.spots[member]);
        let hub = self.spots[cluster.coordinator].filter(|_| cluster.members.len() > 1);
        if let Some([hub_x, hub_y]) = hub {
            write!(f, r#"<path class="spokes" d=""#)?;
            spots().try_for_each(|[x, y]| write!(f, "M{hub_x:.0} {hub_y:.0} {x:.0} {y:.0}"))?;
            write!(f, r#""/>"#)?;
        }
        write!(f, r#"<path stroke-width="{:.0}" d=""#, self.dot)?;
        spots().try_for_each(|[x, y]| write!(f, "M{x:.0} {y:.0}h0"))?;
        write!(f, r#""/>"#)?;
        let radius = 4.0 + 0.8 * self.dot;
        hub.map_or(Ok(()), |[x, y]| {
            write!(f, r#"<circle cx="{x:.0}" cy="{y:.0}" r="{radius:.0}"/>"#)
        })
    }

    fn scale_bar(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let lengths = (0..8).flat_map(|power| [1, 2, 5].map(|it| it * 10_u32.pow(power)));
        let fits = |metres: &u32| f64::from(*metres) * self.units_per_metre <= WIDTH / 4.0;
        let metres = lengths.take_while(fits).last().unwrap_or(1);
        let label =
            if metres < 1_000 { format!("{metres} m") } else { format!("{} km", metres / 1_000) };
        let (length, y) = (f64::from(metres) * self.units_per_metre, self.height - MARGIN / 2.0);
        writeln!(
            f,
            r#"<path d="M{MARGIN} {y:.0}h{length:.0}" stroke="{INK}" stroke-width="4"/><text x="{:.0}" y="{y:.0}" dy="10" font-size="32">{label}</text>"#,
            MARGIN + length + 16.0
        )
    }
}
