//! The paper's experiment: a sweep over the share of suppliers, and then daily, 8-hourly and
//! hourly windows for the mix that is closest to balance.

mod town;

pub use self::town::{Mix, Town};
use crate::{Forecast, Formed, Mechanism, Neighbourhoods, Settings};

/// The lengths of the windows, in hours.
pub const WINDOW_HOURS: [usize; 3] = [24, 8, 1];
pub const MECHANISMS: [Mechanism; 2] = [Mechanism::Paper, Mechanism::Swaps];

/// 10 to 90 % prosumers, each with 0 to 4 % producers.
pub fn sweep() -> Vec<Mix> {
    let row = |tenths: u8| {
        (0..=4).map(move |producer_percent| Mix { prosumer_percent: 10 * tenths, producer_percent })
    };
    (1..=9).flat_map(row).collect()
}

/// Of the mixes with enough supply for the day, the one whose average mismatch is closest to zero.
pub fn most_balanced(daily: impl IntoIterator<Item = (Mix, Figures)>) -> Option<Mix> {
    let enough = daily.into_iter().filter(|it| it.1.average_mismatch_kwh >= 0.0);
    enough
        .min_by(|a, b| a.1.average_mismatch_kwh.total_cmp(&b.1.average_mismatch_kwh))
        .map(|it| it.0)
}

/// What the paper's tables say of a window, and more.
#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize)]
pub struct Figures {
    /// Supply less demand over the whole window, for the mean cluster.
    pub average_mismatch_kwh: f64,
    pub average_negative_mismatch_kw: f64,
    pub average_negative_mismatch_per_member_kw: f64,
    pub shortage_kwh: f64,
    pub absolute_mismatch_kwh: f64,
    pub clusters: f64,
    pub average_size: f64,
    pub smallest_size: f64,
    pub largest_size: f64,
    /// Besides those of the gossip.
    pub messages_per_agent: f64,
}

impl Figures {
    pub fn mean(all: &[Self]) -> Self {
        let mean =
            |figure: fn(&Self) -> f64| all.iter().map(figure).sum::<f64>() / all.len() as f64;
        Self {
            average_mismatch_kwh: mean(|it| it.average_mismatch_kwh),
            average_negative_mismatch_kw: mean(|it| it.average_negative_mismatch_kw),
            average_negative_mismatch_per_member_kw: mean(|it| {
                it.average_negative_mismatch_per_member_kw
            }),
            shortage_kwh: mean(|it| it.shortage_kwh),
            absolute_mismatch_kwh: mean(|it| it.absolute_mismatch_kwh),
            clusters: mean(|it| it.clusters),
            average_size: mean(|it| it.average_size),
            smallest_size: mean(|it| it.smallest_size),
            largest_size: mean(|it| it.largest_size),
            messages_per_agent: mean(|it| it.messages_per_agent),
        }
    }
}

/// A day's clusters, measured in two ways.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct DayFigures {
    /// For each window, as in the paper's tables.
    pub windows: Vec<Figures>,
    /// For each of the 24 hours, as in its Figure 2. Messages count for the windows alone.
    pub hours: Vec<Figures>,
}

/// One seed's town, after its gossip.
#[derive(Debug)]
pub struct Run {
    town: Town,
    neighbourhoods: Neighbourhoods,
    settings: Settings,
}

impl Run {
    pub fn new(agents: usize, settings: Settings) -> Self {
        let town = Town::new(agents, settings.seed);
        Self { neighbourhoods: Neighbourhoods::gossip(&town.sites, &settings), town, settings }
    }

    pub fn gossip_per_agent(&self) -> f64 {
        self.neighbourhoods.messages() as f64 / self.town.sites.len() as f64
    }

    pub fn day(&self, mix: Mix, window_hours: usize) -> DayFigures {
        let Self { town, neighbourhoods, settings } = self;
        let daily = (window_hours < 24 && settings.mechanism.starts_from_the_day())
            .then(|| neighbourhoods.form(&town.forecast(mix, 0..24), settings));
        let mut day = DayFigures::default();
        for start in (0..24).step_by(window_hours) {
            let forecast = town.forecast(mix, start..start + window_hours);
            let formed = match &daily {
                Some(daily) => neighbourhoods.adapt(&forecast, &daily.clusters, settings),
                None => neighbourhoods.form(&forecast, settings),
            };
            day.windows.push(self.figures(&forecast, &formed));
            let formed = Formed { messages: 0, ..formed };
            let hour = |hour| self.figures(&town.forecast(mix, hour..hour + 1), &formed);
            day.hours.extend((start..start + window_hours).map(hour));
        }
        day.windows[0].messages_per_agent +=
            daily.map_or(0.0, |it| it.messages as f64 / town.sites.len() as f64);
        day
    }

    pub fn daily(&self, mix: Mix) -> Figures {
        let forecast = self.town.forecast(mix, 0..24);
        self.figures(&forecast, &self.neighbourhoods.form(&forecast, &self.settings))
    }

    fn figures(&self, forecast: &Forecast, formed: &Formed) -> Figures {
        let indicators = forecast.indicators(&formed.clusters);
        let (agents, clusters) = (self.town.sites.len() as f64, formed.clusters.len() as f64);
        let sizes = formed.clusters.iter().map(|cluster| cluster.members.len());
        Figures {
            average_mismatch_kwh: indicators.total.net_kwh() / clusters,
            average_negative_mismatch_kw: indicators.average_negative_mismatch_kw,
            average_negative_mismatch_per_member_kw: indicators
                .average_negative_mismatch_per_member_kw,
            shortage_kwh: indicators.total.shortage_kwh(),
            absolute_mismatch_kwh: indicators.total.absolute_kwh(),
            clusters,
            average_size: agents / clusters,
            smallest_size: sizes.clone().min().unwrap_or(0) as f64,
            largest_size: sizes.max().unwrap_or(0) as f64,
            messages_per_agent: formed.messages as f64 / agents,
        }
    }
}
