//! The extremes of each cable, transformer and bus.

use std::sync::Arc;

use dezent_powerflow::Network;
use dezent_scenario::{Group, Scenario};
use dezent_sim::{Step, most_percents};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Extreme {
    pub(crate) value: f64,
    /// When it was first reached, in Unix milliseconds.
    pub(crate) at: i64,
}

/// What one element went through. A loading is in percent, and a voltage in pu.
#[derive(Debug, Clone, Copy, Default)]
struct Course {
    /// The lowest and the highest; none if it was never solved.
    extremes: Option<[Extreme; 2]>,
    violated_millis: i64,
    firm_violated_millis: i64,
}

impl Course {
    fn note(&mut self, value: f64, at: i64) {
        let now = Extreme { value, at };
        let [lowest, highest] = self.extremes.get_or_insert([now; 2]);
        if value < lowest.value {
            *lowest = now;
        } else if value > highest.value {
            *highest = now;
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Line,
    Transformer,
    Bus,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Element<'a> {
    pub(crate) kind: Kind,
    pub(crate) name: &'a str,
    pub(crate) group: &'a Group,
    /// The least and the most that it may have.
    pub(crate) limits: [f64; 2],
    pub(crate) lowest: Extreme,
    pub(crate) highest: Extreme,
    pub(crate) violated_hours: f64,
    pub(crate) firm_violated_hours: f64,
}

impl Element<'_> {
    /// The extreme that came closest to its limit, and the room that it left.
    pub(crate) fn worst(&self) -> (Extreme, f64) {
        let [below, above] =
            [self.lowest.value - self.limits[0], self.limits[1] - self.highest.value];
        if self.kind == Kind::Bus && below < above {
            (self.lowest, below)
        } else {
            (self.highest, above)
        }
    }
}

#[derive(Debug)]
pub(crate) struct Networks<'a> {
    /// Each has a course for its lines, its transformers and its buses, in that order.
    all: Vec<(usize, &'a Group, Arc<Network>, Vec<Course>)>,
}

impl<'a> Networks<'a> {
    pub(crate) fn new(scenario: &'a Scenario) -> Self {
        let with_network = scenario.groups.iter().enumerate().filter_map(|(position, group)| {
            let network = group.network.clone()?;
            let count = most_percents(network.layout()).count() + network.layout().buses.len();
            Some((position, group, network, vec![Course::default(); count]))
        });
        Self { all: with_network.collect() }
    }

    pub(crate) fn add(&mut self, step: &Step<'_>) {
        let (at, millis) = (step.millis.start, step.millis.end - step.millis.start);
        for (group, _, network, courses) in &mut self.all {
            let Some(flows) = step.network(*group) else { continue };
            if let Some(state) = flows.real.filter(|_| flows.has_changed) {
                let values = state.percents.iter().copied().map(Some);
                for (course, value) in
                    courses.iter_mut().zip(values.chain(state.voltages_pu.iter().copied()))
                {
                    let Some(value) = value else { continue };
                    course.note(value, at);
                }
            }
            if !flows.is_violated {
                continue;
            }
            let spent = |excess: f64| if excess > 0.0 { millis } else { 0 };
            let [real, firm] = [flows.real, flows.firm]
                .map(|state| state.into_iter().flat_map(|it| it.excesses(network.layout())));
            courses
                .iter_mut()
                .zip(real)
                .for_each(|(it, excess)| it.violated_millis += spent(excess));
            courses
                .iter_mut()
                .zip(firm)
                .for_each(|(it, excess)| it.firm_violated_millis += spent(excess));
        }
    }

    pub(crate) fn count(&self) -> usize {
        self.all.len()
    }

    /// The elements of one `kind` that were ever solved, those with the least room first.
    pub(crate) fn worst_first(&self, kind: Kind) -> Vec<Element<'_>> {
        let hours = |millis: i64| millis as f64 / 3_600_000.0;
        let all = self.all.iter().flat_map(|(_, group, network, courses)| {
            let layout = network.layout();
            let lines = layout.lines.iter().map(|it| (Kind::Line, &it.name));
            let transformers = layout.transformers.iter().map(|it| (Kind::Transformer, &it.name));
            let branches = lines.chain(transformers).zip(most_percents(layout).map(|it| [0.0, it]));
            let buses =
                layout.buses.iter().map(|it| ((Kind::Bus, &it.name), [it.min_pu, it.max_pu]));
            branches.chain(buses).zip(courses).filter_map(
                move |(((kind, name), limits), course)| {
                    let [lowest, highest] = course.extremes?;
                    Some(Element {
                        kind,
                        name,
                        group,
                        limits,
                        lowest,
                        highest,
                        violated_hours: hours(course.violated_millis),
                        firm_violated_hours: hours(course.firm_violated_millis),
                    })
                },
            )
        });
        let mut elements: Vec<_> = all.filter(|it| it.kind == kind).collect();
        elements.sort_by(|a, b| a.worst().1.total_cmp(&b.worst().1));
        elements
    }
}
