//! Protobuf for tonic, with buffers that begin small and are read and written whole.

use std::marker::PhantomData;

use prost::Message;
use prost::bytes::{Buf, BufMut};
use tonic::Status;
use tonic::codec::{BufferSettings, Codec, DecodeBuf, Decoder, EncodeBuf, Encoder};

/// Enough for one member's outcome, and they grow as needed. Tonic's own 8 KiB each way would be a
/// third of a connection's memory.
const FIRST_BYTES: usize = 256;
/// As in tonic: messages that are ready go out together up to this size.
const BATCH_BYTES: usize = 32 << 10;

/// Messages go through plain slices, because tonic's buffers cost a call for every byte.
#[derive(Debug)]
pub struct Protobuf<Sent, Received>(PhantomData<(Sent, Received)>);

impl<Sent, Received> Default for Protobuf<Sent, Received> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

impl<Sent, Received> Codec for Protobuf<Sent, Received>
where
    Sent: Message + Send + 'static,
    Received: Message + Default + Send + 'static,
{
    type Encode = Sent;
    type Decode = Received;
    type Encoder = Self;
    type Decoder = Self;

    fn encoder(&mut self) -> Self {
        Self::default()
    }

    fn decoder(&mut self) -> Self {
        Self::default()
    }
}

impl<Sent: Message, Received> Encoder for Protobuf<Sent, Received> {
    type Item = Sent;
    type Error = Status;

    fn encode(&mut self, message: Sent, buffer: &mut EncodeBuf<'_>) -> Result<(), Status> {
        buffer.put_slice(&message.encode_to_vec());
        Ok(())
    }

    fn buffer_settings(&self) -> BufferSettings {
        BufferSettings::new(FIRST_BYTES, BATCH_BYTES)
    }
}

impl<Sent, Received: Message + Default> Decoder for Protobuf<Sent, Received> {
    type Item = Received;
    type Error = Status;

    fn decode(&mut self, buffer: &mut DecodeBuf<'_>) -> Result<Option<Received>, Status> {
        let bytes = buffer.copy_to_bytes(buffer.remaining());
        // gRPC prescribes this code for a message that cannot be parsed.
        Received::decode(&bytes[..]).map(Some).map_err(|error| Status::internal(error.to_string()))
    }

    fn buffer_settings(&self) -> BufferSettings {
        BufferSettings::new(FIRST_BYTES, BATCH_BYTES)
    }
}
