//! How one track's packets travel, as SETUP agrees it (RFC 2326 section 12.39).

use super::client::Client;
use super::message::{Head, parameter};
use super::socket::io_failure;
use super::udp::UdpPair;
use crate::error::{Fault, SessionError};
use crate::{Cause, Transport};

pub(super) struct TrackTransport {
    pub(super) udp: Option<UdpPair>,
    /// The interleaved channel for RTP, which is 0 over UDP.
    pub(super) channel: u8,
    /// The interleaved channel for RTCP.
    pub(super) report_channel: u8,
}

impl TrackTransport {
    /// What is to be asked for: a pair of ports, or `channel` and the next.
    pub(super) fn new(
        client: &Client,
        transport: Option<Transport>,
        channel: u8,
    ) -> Result<Self, SessionError> {
        let udp = (transport == Some(Transport::Udp)).then(|| UdpPair::bind(client.socket.peer));
        let udp = udp.transpose().map_err(|error| io_failure(&error))?;
        let channel = if udp.is_some() { 0 } else { channel };
        Ok(Self { udp, channel, report_channel: channel + 1 })
    }

    pub(super) fn request_header(&self) -> String {
        match &self.udp {
            Some(udp) => format!("Transport: RTP/AVP;unicast;client_port={}-{}\r\n", udp.port, udp.port + 1),
            None => format!(
                "Transport: RTP/AVP/TCP;unicast;interleaved={}-{}\r\n",
                self.channel, self.report_channel
            ),
        }
    }

    /// Takes what the reply to SETUP grants, unless that is another transport.
    pub(super) async fn granted(&mut self, reply: &Head) -> Result<(), SessionError> {
        let granted = reply.get("Transport").unwrap_or_default();
        let channels = parameter(granted, "interleaved").unwrap_or_default();
        let mut channels = channels.split('-').map_while(|channel| channel.trim().parse::<u8>().ok());
        match (&mut self.udp, channels.next()) {
            (Some(udp), _) => udp.connect(granted).await,
            (None, Some(channel)) => {
                self.channel = channel;
                self.report_channel = channels.next().unwrap_or(channel.wrapping_add(1));
            }
            (None, None) if granted.contains("_port=") => {
                return Err(SessionError::new(Cause::of_status(461), Fault::Transport));
            }
            (None, None) => {}
        }
        Ok(())
    }

    /// Waits for a datagram, which never comes if the packets are interleaved.
    pub(super) async fn readable(&self) {
        match &self.udp {
            Some(udp) => udp.readable().await,
            None => std::future::pending().await,
        }
    }
}
