//! The device's messages in WS-Discovery (April 2005).

use super::Identity;
use crate::discovery::{ADDRESSING, DISCOVERY, TYPES};
use crate::security::random_uuid;
use crate::soap::{self, Message};
use crate::xml::escape;

/// An answer repeats the id of its request, which is therefore limited.
const MAX_ID_BYTES: usize = 128;

/// Writes the messages of one device at one address.
#[derive(Debug)]
pub(super) struct Announcer {
    pub(super) identity: Identity,
    /// The address of the Device service.
    pub(super) url: String,
    /// When the device started, in Unix seconds.
    pub(super) instance: i64,
    pub(super) messages_sent: u32,
}

impl Announcer {
    /// The `Hello` or `Bye` that is sent to everyone.
    pub(super) fn greeting(&mut self, action: &str) -> String {
        let to = "<a:To>urn:schemas-xmlsoap-org:ws:2005:04:discovery</a:To>";
        self.envelope(action, to, &format!("<d:{action}>{}</d:{action}>", self.description()))
    }

    /// The answer to a datagram, if it asks for this device.
    pub(super) fn answer(&mut self, datagram: &[u8]) -> Option<String> {
        let Message { header, content } = Message::parse(datagram).ok()?;
        let id = header.text_at("MessageID").filter(|id| id.len() <= MAX_ID_BYTES)?;
        let listed = |name| content.text_at(name).unwrap_or_default().split_whitespace();
        // Windows asks for a `Device` too, in a namespace of its own.
        let is_our_type = |asked: &str| {
            let is_declared = |namespace| String::from_utf8_lossy(datagram).contains(namespace);
            TYPES
                .iter()
                .any(|(_, namespace, name)| asked.rsplit(':').next() == Some(name) && is_declared(namespace))
        };
        let is_our_scope = |asked: &str| {
            let prefix = asked.trim_end_matches('/').to_ascii_lowercase() + "/";
            self.identity.scopes().iter().any(|own| (own.to_ascii_lowercase() + "/").starts_with(&prefix))
        };
        let kind = content.name();
        let is_for_us = match kind {
            "Probe" => listed("Types").all(is_our_type) && listed("Scopes").all(is_our_scope),
            "Resolve" => content.text_at("EndpointReference/Address") == Some(&self.identity.endpoint()),
            _ => false,
        };
        is_for_us.then(|| {
            let headers =
                format!("<a:RelatesTo>{}</a:RelatesTo><a:To>{ADDRESSING}/role/anonymous</a:To>", escape(id));
            let body = format!(
                "<d:{kind}Matches><d:{kind}Match>{}</d:{kind}Match></d:{kind}Matches>",
                self.description()
            );
            self.envelope(&format!("{kind}Matches"), &headers, &body)
        })
    }

    fn description(&self) -> String {
        format!(
            "<a:EndpointReference><a:Address>{}</a:Address></a:EndpointReference><d:Types>{}</d:Types>\
             <d:Scopes>{}</d:Scopes><d:XAddrs>{}</d:XAddrs><d:MetadataVersion>1</d:MetadataVersion>",
            self.identity.endpoint(),
            TYPES.map(|(prefix, _, name)| format!("{prefix}:{name}")).join(" "),
            self.identity.scopes().join(" "),
            self.url,
        )
    }

    fn envelope(&mut self, action: &str, headers: &str, body: &str) -> String {
        self.messages_sent = self.messages_sent.wrapping_add(1);
        let header = format!(
            "<a:MessageID>urn:uuid:{}</a:MessageID>{headers}<a:Action>{DISCOVERY}/{action}</a:Action>\
             <d:AppSequence InstanceId=\"{}\" MessageNumber=\"{}\"/>",
            random_uuid(),
            self.instance,
            self.messages_sent,
        );
        let types = TYPES.map(|(prefix, namespace, _)| format!(" xmlns:{prefix}=\"{namespace}\"")).concat();
        let root = format!("<s:Envelope xmlns:a=\"{ADDRESSING}\" xmlns:d=\"{DISCOVERY}\"{types}");
        soap::envelope(&header, body).replacen("<s:Envelope", &root, 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_probe_whose_every_type_and_scope_fits_is_answered() {
        let mut announcer =
            Announcer { identity: Identity([7; 16]), url: String::new(), instance: 1, messages_sent: 0 };
        let mut answers = |namespace: &str, types: &str, scopes: &str| {
            let body = format!(
                "<Probe xmlns:x=\"{namespace}\"><Types>{types}</Types><Scopes>{scopes}</Scopes></Probe>"
            );
            let answer = announcer.answer(soap::envelope("<MessageID>a&amp;b</MessageID>", &body).as_bytes());
            answer.inspect(|answer| assert!(answer.contains("<a:RelatesTo>a&amp;b<"))).is_some()
        };
        assert!(answers("", "", "") && answers(soap::DEVICE, "x:Device", "onvif://www.onvif.org/Profile"));
        assert!(!answers("http://schemas.xmlsoap.org/ws/2006/02/devprof", "x:Device", ""));
        assert!(
            !answers(soap::DEVICE, "x:Device x:Printer", "")
                && !answers("", "", "onvif://www.onvif.org/Prof")
        );
    }
}
