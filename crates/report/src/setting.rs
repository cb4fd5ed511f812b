use dezent_market::Price;
use dezent_scenario::Scenario;
use dezent_sim::Plan;

/// The run that a report is about.
#[derive(Debug, Clone, Copy)]
pub struct Setting<'a> {
    pub scenario: &'a Scenario,
    pub plan: &'a Plan,
    pub seed: u64,
    /// As the page names it.
    pub learner: &'a str,
    /// The fixed price of the pro-rata sharing that the market is compared with. Without one, it
    /// is the middle of each quarter hour's frame.
    pub sharing_price: Option<Price>,
}
