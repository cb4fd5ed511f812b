//! The agents' topics and payloads. `docs/reference/charging-protocols.md` describes each.

mod access;
mod envelope;
mod grid;
mod names;
mod stay;
mod topic;

pub use access::{Party, Provider, access_list};
pub use envelope::{Envelope, Reason, Refusal};
pub use grid::{
    Availability, Booking, Confidence, DayRequest, Location, MeterReading, Plug, Profile, Prosumer,
    Schedule, SetPoint, StationInfo,
};
pub use names::{Id, Prefix, RequestId};
pub use stay::{
    Action, Authenticate, Change, Decision, Recommendation, Recommendations, Reservation, Reserve,
    StayRequest, StayState, Wish,
};
pub use topic::{Channel, Topic};
