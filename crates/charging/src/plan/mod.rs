//! When the cars of one station charge and discharge.
//!
//! Time is cut at every slot's edge, arrival and departure, so a limit holds at every instant.
//! `sharing` first gives each car its need. For V2G, `programme` then improves each car's plan in
//! turn, within what the others leave, and `budget` holds that back to what the station can risk.

mod budget;
mod course;
mod planner;
mod programme;
mod scheduler;
mod sharing;
mod site;

pub use self::course::Course;
pub use self::planner::{CarPlan, unmanaged};
pub use self::scheduler::Scheduler;
use self::site::Step;
pub use self::site::{Budget, Site, Visit};
