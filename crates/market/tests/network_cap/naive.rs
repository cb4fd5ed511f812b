//! A power flow that shares nothing with the real one: Gauss's iteration on the inverted admittance
//! matrix, in real volts, with a node in the middle of each transformer.

use std::ops::{Add, Div, Mul, Sub};

use dezent_powerflow::{End, Layout, Power};

#[derive(Debug, Clone, Copy, Default)]
struct Complex(f64, f64);

impl Add for Complex {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1)
    }
}

impl Sub for Complex {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0, self.1 - other.1)
    }
}

impl Mul for Complex {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self(self.0 * other.0 - self.1 * other.1, self.0 * other.1 + self.1 * other.0)
    }
}

impl Div for Complex {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let size = other.0 * other.0 + other.1 * other.1;
        self * Self(other.0 / size, -other.1 / size)
    }
}

impl Complex {
    fn abs(self) -> f64 {
        self.0.hypot(self.1)
    }
}

fn real(value: f64) -> Complex {
    Complex(value, 0.0)
}

/// A current that leaves `node`: the sum of admittances times voltages.
struct Terminal {
    node: usize,
    terms: [(usize, Complex); 2],
}

pub struct State {
    pub voltages_pu: Vec<f64>,
    /// Of the lines, and then of the transformers.
    pub loadings_percent: Vec<f64>,
    pub slack: Power,
}

/// For a layout without switches or dead buses, whose first bus is the slack.
pub struct Solver {
    nominal_v: Vec<f64>,
    admittances: Vec<Vec<Complex>>,
    /// The inverse of the admittances, once the slack's row only fixes its voltage.
    impedances: Vec<Vec<Complex>>,
    /// Both ends of each branch, with their rated currents.
    ends: Vec<[(Terminal, f64); 2]>,
}

impl Solver {
    pub fn new(layout: &Layout) -> Self {
        let bus = |name: &String| layout.buses.iter().position(|it| it.name == *name).unwrap();
        let (mut spare_nodes, mut ends, mut inner) = (layout.buses.len().., Vec::new(), Vec::new());
        let terminal = |node, own, other, mutual| Terminal {
            node,
            terms: [(node, own), (other, real(0.0) - mutual)],
        };
        for line in &layout.lines {
            let circuits = f64::from(line.parallel);
            let series = real(circuits) / Complex(line.r_ohm, line.x_ohm);
            let own = series + Complex(line.g_siemens, line.b_siemens) * real(circuits / 2.0);
            let [from, to] = [(End::From, &line.from), (End::To, &line.to)].map(|(end, name)| {
                if line.open == Some(end) { spare_nodes.next().unwrap() } else { bus(name) }
            });
            let end = |node, other| (terminal(node, own, other, series), line.rated_a * circuits);
            ends.push([end(from, to), end(to, from)]);
        }
        for unit in &layout.transformers {
            let rated_va = unit.rated_va * f64::from(unit.parallel);
            let (z, r) = (unit.impedance_percent / 100.0, unit.resistance_percent / 100.0);
            let (y, g) = (unit.no_load_percent / 100.0, unit.iron_loss_w / unit.rated_va);
            // The middle node's voltage is in per unit.
            let half = real(2.0 * rated_va) / Complex(r, (z * z - r * r).sqrt());
            let iron = Complex(g, -(y * y - g * g).sqrt()) * real(rated_va / 2.0);
            let middle = spare_nodes.next().unwrap();
            let sides = [
                (&unit.high, unit.rated_high_v, unit.high_tap_percent),
                (&unit.low, unit.rated_low_v, unit.low_tap_percent),
            ];
            ends.push(sides.map(|(name, rated_v, tap_percent)| {
                let turns = real(rated_v * (1.0 + tap_percent / 100.0));
                inner.push(terminal(middle, half + iron, bus(name), half / turns));
                let outer = terminal(bus(name), half / turns / turns, middle, half / turns);
                (outer, rated_va / rated_v / 3f64.sqrt())
            }));
        }

        let mut admittances = vec![vec![real(0.0); spare_nodes.start]; spare_nodes.start];
        for Terminal { node, terms } in ends.iter().flatten().map(|end| &end.0).chain(&inner) {
            for &(other, admittance) in terms {
                admittances[*node][other] = admittances[*node][other] + admittance;
            }
        }
        let mut impedances = admittances.clone();
        impedances[0].fill(real(0.0));
        impedances[0][0] = real(1.0);
        invert(&mut impedances);
        let nominal_v = layout.buses.iter().map(|bus| bus.nominal_v).collect();
        Self { nominal_v, admittances, impedances, ends }
    }

    /// None if the iteration does not settle.
    pub fn solve(&self, slack_pu: f64, loads: &[Power]) -> Option<State> {
        let times = |row: &Vec<Complex>, column: &[Complex]| {
            row.iter().zip(column).fold(real(0.0), |sum, (&a, &b)| sum + a * b)
        };
        let mut sources = vec![real(slack_pu * self.nominal_v[0])];
        let mut voltages: Vec<_> = self.impedances.iter().map(|it| times(it, &sources)).collect();
        for _ in 0..300 {
            sources.truncate(1);
            let at_buses = loads.iter().zip(&voltages).skip(1);
            sources
                .extend(at_buses.map(|(it, v)| Complex(-it.watts, it.vars) / Complex(v.0, -v.1)));
            let next: Vec<_> = self.impedances.iter().map(|row| times(row, &sources)).collect();
            let is_settled = next.iter().zip(&voltages).all(|(&a, &b)| (a - b).abs() < 1e-8);
            voltages = next;
            if !is_settled {
                continue;
            }
            let loading = |(Terminal { terms: [a, b], .. }, rated_a): &(Terminal, f64)| {
                100.0 * (a.1 * voltages[a.0] + b.1 * voltages[b.0]).abs() / 3f64.sqrt() / rated_a
            };
            let fed = times(&self.admittances[0], &voltages) * voltages[0];
            return Some(State {
                voltages_pu: voltages
                    .iter()
                    .zip(&self.nominal_v)
                    .map(|(v, n)| v.abs() / n)
                    .collect(),
                loadings_percent: self
                    .ends
                    .iter()
                    .map(|[a, b]| loading(a).max(loading(b)))
                    .collect(),
                slack: Power { watts: fed.0 + loads[0].watts, vars: loads[0].vars - fed.1 },
            });
        }
        None
    }
}

/// Gauss-Jordan elimination, in place.
fn invert(matrix: &mut [Vec<Complex>]) {
    for pivot in 0..matrix.len() {
        let divisor = std::mem::replace(&mut matrix[pivot][pivot], real(1.0));
        let scaled: Vec<_> = matrix[pivot].iter().map(|&value| value / divisor).collect();
        for row in matrix.iter_mut() {
            let factor = std::mem::take(&mut row[pivot]);
            row.iter_mut().zip(&scaled).for_each(|(value, &it)| *value = *value - factor * it);
        }
        matrix[pivot] = scaled;
    }
}
