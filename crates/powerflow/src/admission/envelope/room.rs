//! The room that an envelope leaves: for requests, and for the slack's voltage.

use super::{BEYOND_FIRST_ORDER, BOTH, DRAWING, Envelope, FEEDING, FIRM, SAFE_LOADING};
use crate::admission::spread::Spread;
use crate::complex::Complex;
use crate::{Direction, Network, Request, Strain, VoltageBand};

/// Rooms aim below what is safe, so that an estimate which is slightly off is safe too.
const AIMED_LOADING: f64 = 0.995;

impl Envelope {
    /// Sets `wanted` to zero for the requests that can only make a firm violation worse.
    pub(crate) fn refuse_what_worsens(
        &self,
        network: &Network,
        requests: &[Request],
        wanted: &mut [u32],
    ) {
        let branches = network.branches.iter().zip(&self.loadings);
        let loadings = branches.filter_map(|(it, [firm, _])| Some((it.as_ref()?.node, *firm)));
        let mut overloaded = loadings.filter(|it| it.1 > SAFE_LOADING).peekable();
        let is_out = |node: usize| self.is_beyond(node, self.squares[node]);
        if overloaded.peek().is_none()
            && (1..network.nodes.len()).all(|it| is_out(it) == [false; 2])
        {
            return;
        }
        let strain = Strain::new(network, &self.corners[FIRM], overloaded, is_out);
        for (request, wanted) in requests.iter().zip(wanted) {
            if strain.grows_with(network, request.bus, request.direction) {
                *wanted = 0;
            }
        }
    }

    /// Lowers each node's room to the watts of `direction` that would just fill its branches.
    pub(crate) fn narrow_rooms(
        &self,
        network: &Network,
        spreads: &[Spread; 2],
        direction: Direction,
        asked: &Spread,
        rooms: &mut [u64],
    ) {
        let admitted = &spreads[direction as usize].watts;
        for branch in network.branches.iter().flatten().filter(|it| asked.watts[it.node] > 0) {
            let node = branch.node;
            let per_watt = asked.behind[node] * (1.0 / asked.watts[node] as f64);
            let corners: &[usize] = match direction {
                Direction::Draw => &[DRAWING],
                Direction::Feed => &[FEEDING, BOTH],
            };
            for &corner in corners {
                let (solution, sag) = (self.corner(corner), self.sag(corner, node, spreads));
                let step = branch.share * (per_watt * solution.voltages[node].inverse()).conj();
                let ends = solution.end_currents(network, branch).into_iter().zip(branch.rated);
                for (current, rated) in ends {
                    let aim = AIMED_LOADING * branch.max_loading * rated / sag;
                    let room = admitted[node] as f64 + steps_to_circle(current, step, aim);
                    rooms[node] = rooms[node].min(room as u64);
                }
            }
        }
    }

    pub(crate) fn narrow_to_bearable(
        &self,
        network: &Network,
        expected_pu: f64,
        band: &mut VoltageBand,
    ) {
        let [low_pu, high_pu] = self.slack;
        let at_slack =
            |spare_v: f64| spare_v.min(spare_v / BEYOND_FIRST_ORDER) / network.slack_base_v;
        let mut bear_drop = |spare_v: f64| {
            let needed = low_pu - at_slack(spare_v);
            band.low_pu = band.low_pu.max(if needed > expected_pu { low_pu } else { needed });
        };
        for (branch, [_, loading]) in network.branches.iter().zip(&self.loadings) {
            if let Some(branch) = branch {
                bear_drop((1.0 - loading) * self.voltages(branch.node)[0]);
            }
        }
        for node in 0..network.nodes.len() {
            let [low, high] = self.voltages(node);
            bear_drop(low - self.limits.lowest[node]);
            let needed = high_pu + at_slack(self.limits.highest[node] - high);
            band.high_pu = band.high_pu.min(if needed < expected_pu { high_pu } else { needed });
        }
    }
}

/// The most steps from `start` that end within `radius` of zero, or else as close as can be.
fn steps_to_circle(start: Complex, step: Complex, radius: f64) -> f64 {
    let along = start.dot(step);
    let reach = along * along - step.squared() * (start.squared() - radius * radius);
    (reach.max(0.0).sqrt() - along) / step.squared()
}
