//! Turns what live meters send into power that may be traded.
//!
//! A [`Feed`] is one meter. It is handed MQTT messages, HTTP bodies or a stream's bytes, and
//! says what the power is now, or why there is none. There is no I/O and no clock here.
//!
//! ```
//! use dezent_home::feeds::{Feed, Now, Options};
//! use dezent_market::NetPower;
//!
//! let now = Now { instant: std::time::Instant::now(), clock: jiff::Timestamp::now() };
//! let mut feed = Feed::new(Options::default());
//! feed.handle_payload(br#"{"em:0":{"total_act_power":-840.2}}"#, now);
//! assert_eq!(feed.power(now.instant), Ok(NetPower(-840)));
//! ```

mod channels;
mod checks;
mod decode;
mod device;
mod feed;
mod frames;
mod options;
mod p1;
mod path;
mod quantity;
mod replay;
mod sample;
mod template;
mod topics;
mod wildcard;

pub use device::{DeviceFault, PlugStates, read_percent, read_power};
pub use feed::{Feed, NoReading, Note, Now};
pub use options::Options;
pub use path::{JsonPath, PathError};
pub use quantity::Unit;
pub use replay::Replay;
pub use template::{Example, Template};
pub(crate) use wildcard::WildcardTopic;

/// The largest message, body, line or telegram that is read.
pub const MAX_PAYLOAD_BYTES: usize = 1 << 20;
