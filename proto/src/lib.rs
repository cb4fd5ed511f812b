//! The `dezent.v1` gRPC API, and its conversions to and from the market's types.
//!
//! Whatever comes from the wire is checked on its way into a market type.

mod codec;
mod convert;

pub use convert::chunks::{DownAssembler, ReportAssembler, down_chunks, report_chunks};
pub use convert::{WireError, required};

/// The generated messages, clients and servers.
#[expect(clippy::large_enum_variant, reason = "nearly every response is the large one")]
pub mod v1 {
    tonic::include_proto!("dezent.v1");
}

/// The encoded `FileDescriptorSet`, for reflection.
pub const DESCRIPTORS: &[u8] = tonic::include_file_descriptor_set!("descriptors");
