//! TEMPORARY: call `Stream::begin` and `Stream::publish`.
#![allow(missing_docs)]

use std::sync::Arc;

use genlock_av::{Error, Packet, Track};
use genlock_raster::RasterTime;

use crate::stream::Stream;

pub struct Publisher(Arc<Stream>, i64);

impl Publisher {
    pub fn new(stream: Arc<Stream>, track: Arc<Track>, origin: RasterTime) -> Result<Self, Error> {
        stream.begin(vec![track]);
        Ok(Self(stream, origin.as_timestamp()))
    }

    pub fn publish(&mut self, packet: &Packet) -> Result<(), Error> {
        self.0.publish(Packet { pts: packet.pts + self.1, dts: packet.dts + self.1, ..packet.clone() });
        Ok(())
    }
}
