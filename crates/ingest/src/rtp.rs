//! Receiving RTP (RFC 3550): choosing the session's packets, ordering them, reporting on them and making
//! frames of them. Nothing here does I/O or reads a clock.

pub(crate) mod audio;
pub(crate) mod h26x;
pub(crate) mod jpeg;
pub(crate) mod packet;
pub(crate) mod receiver;
mod report;
mod sequence;
pub(crate) mod source;
