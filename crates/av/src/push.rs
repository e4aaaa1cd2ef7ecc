//! Sending a stream to an address through libavformat.
