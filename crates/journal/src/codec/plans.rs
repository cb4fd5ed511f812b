//! A group's plan of clusters, both ways.

use dezent_base::ClockTime;
use dezent_market::{Account, DailyPlan, GroupPlan, PlanWindow};
use jiff::SignedDuration;

use super::decode::Decoded;
use super::stored;

impl From<&GroupPlan> for stored::Plan {
    fn from(GroupPlan { daily, lead }: &GroupPlan) -> Self {
        let cluster = |accounts: &Vec<Account>| stored::PlanCluster {
            accounts: accounts.iter().map(|account| account.0).collect(),
        };
        let window = |window: &PlanWindow<Account>| stored::PlanWindow {
            start_s: window.start.seconds(),
            end_s: window.end.seconds(),
            clusters: window.clusters.iter().map(cluster).collect(),
        };
        Self {
            timezone: daily.zone_name().to_owned(),
            windows: daily.windows().iter().map(window).collect(),
            lead_ms: lead.as_millis() as i64,
        }
    }
}

impl stored::Plan {
    pub(super) fn read(&self) -> Decoded<Option<GroupPlan>> {
        if self.windows.is_empty() {
            return Ok(None);
        }
        let time = |seconds| ClockTime::new(seconds).ok_or("a time of day is out of range");
        let cluster = |it: &stored::PlanCluster| it.accounts.iter().copied().map(Account).collect();
        let window = |it: &stored::PlanWindow| {
            let clusters = it.clusters.iter().map(cluster).collect();
            Ok(PlanWindow { start: time(it.start_s)?, end: time(it.end_s)?, clusters })
        };
        let windows = self.windows.iter().map(window).collect::<Decoded<_>>()?;
        let daily = DailyPlan::new(&self.timezone, windows)?;
        Ok(Some(GroupPlan { daily, lead: SignedDuration::from_millis(self.lead_ms) }))
    }
}

#[cfg(test)]
mod tests {
    use dezent_group::Record;

    use crate::codec::{decode, encode};

    #[test]
    fn version_1_reads_and_writes_the_same_bytes() {
        let window = b"\x08\x3c\x10\x78\x1a\x04\x0a\x02\x11\x10";
        let bytes = [b"\x3a\x13\x0a\x03UTC\x12\x0a", &window[..], b"\x18\x01\x78\x01"].concat();
        let record = decode(&bytes, None).unwrap();
        let Record::Plan(Some(plan)) = &record else { panic!("{record:?}") };
        let window = &plan.daily.windows()[0];
        assert_eq!([window.start.to_string(), window.end.to_string()], ["00:01", "00:02"]);
        assert_eq!(window.clusters, [[17, 16].map(dezent_market::Account)]);
        assert_eq!((plan.lead.as_millis(), encode(&record)), (-1, bytes));
    }
}
