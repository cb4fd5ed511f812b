//! Winzent: groups find each other over tie lines and trade blocks of power, with no common
//! parent.
//!
//! A [`Node`] is the protocol as a state machine. A [`Bridge`] steers a group's node from what the
//! group's periods leave over. A [`Mesh`] joins nodes over virtual time. `docs/guide/winzent.md` has the
//! rules, and why both ends of a deal always come to agree.
//!
//! ```
//! use dezent_market::{NetPower, Watts};
//! use dezent_winzent::{Constraints, Line, Mesh, Node, Outlook, Window};
//!
//! let at = |second| jiff::Timestamp::from_second(second);
//! let node = |name: &str, watts| -> Result<Node, Box<dyn std::error::Error>> {
//!     let mut node = Node::new(name.parse()?, Constraints::default(), 0, []);
//!     node.set_outlook(Outlook::constant(NetPower(watts), Window::ALWAYS));
//!     Ok(node)
//! };
//! let mut mesh = Mesh::new(vec![node("short", 30_000)?, node("over", -30_000)?], at(0)?);
//! mesh.connect([0, 1], Line::new(Watts(20_000)));
//!
//! let (window, answer_until) = (Window::new(at(60)?, at(120)?)?, at(1)?);
//! mesh.with(0, |node, now| node.demand(now, window, answer_until));
//! mesh.run_until(at(2)?, &mut ());
//! assert_eq!(mesh.node(0).deals().next().map(|deal| deal.terms.watts), Some(Watts(20_000)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bookings;
mod bridge;
mod cache;
mod deal;
mod ids;
mod links;
mod mesh;
mod message;
mod node;
mod outlook;
mod path;
mod risk;
mod validity;
mod window;

pub use bridge::{Bridge, BridgeFlow, BridgeSettings, BridgeStanding, Experience};
pub use deal::{Deal, DealKey, DealState, DealTerms, Delivery};
pub use ids::{MessageId, SenderId};
pub use links::{Line, LinkId, LinkStatus};
pub use mesh::{Mesh, Wire};
pub use message::{Acceptance, Body, Declined, Message, Reply, Request};
pub use node::{Node, Output};
pub use outlook::{Constraints, Outlook};
pub use path::{Loss, Path};
pub use risk::RiskLimit;
pub use validity::MessageError;
pub use window::Window;
