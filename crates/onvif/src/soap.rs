//! SOAP 1.2 envelopes and faults, and ONVIF's namespaces.

use crate::xml::{Element, XmlError, label};

/// The media type of a message.
pub const MEDIA_TYPE: &str = "application/soap+xml; charset=utf-8";
/// The namespace of the envelope.
pub const ENVELOPE: &str = "http://www.w3.org/2003/05/soap-envelope";
/// The namespace of WS-Addressing, which events use.
pub const ADDRESSING: &str = "http://www.w3.org/2005/08/addressing";
/// The namespace of the types that ONVIF's services share.
pub const SCHEMA: &str = "http://www.onvif.org/ver10/schema";
/// The namespace of the Device service.
pub const DEVICE: &str = "http://www.onvif.org/ver10/device/wsdl";
/// The namespace of the Media service.
pub const MEDIA: &str = "http://www.onvif.org/ver10/media/wsdl";
/// The namespace of the Media2 service.
pub const MEDIA2: &str = "http://www.onvif.org/ver20/media/wsdl";
/// The namespace of the PTZ service.
pub const PTZ: &str = "http://www.onvif.org/ver20/ptz/wsdl";
/// The namespace of the Events service.
pub const EVENTS: &str = "http://www.onvif.org/ver10/events/wsdl";
/// The namespace of WS-BaseNotification, in which subscriptions are renewed and ended.
pub const NOTIFICATION: &str = "http://docs.oasis-open.org/wsn/b-2";

/// A document with this XML as its header and its body, in which the prefix `tt` stands for [`SCHEMA`].
pub fn envelope(header: &str, body: &str) -> String {
    let header = if header.is_empty() { String::new() } else { format!("<s:Header>{header}</s:Header>") };
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?><s:Envelope xmlns:s=\"{ENVELOPE}\" xmlns:tt=\"{SCHEMA}\">\
         {header}<s:Body>{body}</s:Body></s:Envelope>"
    )
}

/// A request or a reply.
#[derive(Clone, Debug)]
pub struct Message {
    /// The header, which may be empty.
    pub header: Element,
    /// The first element of the body: an operation, its response or a fault. It is empty if the body is.
    pub content: Element,
}

impl Message {
    /// Reads an envelope of SOAP 1.2 or 1.1.
    pub fn parse(document: &[u8]) -> Result<Self, XmlError> {
        let root = Element::parse(document)?;
        let body = root.at("Body").filter(|_| root.name() == "Envelope").ok_or(XmlError::Malformed)?;
        Ok(Self {
            header: root.at("Header").cloned().unwrap_or_default(),
            content: body.children().first().cloned().unwrap_or_default(),
        })
    }

    /// The fault, if the message is one.
    pub fn fault(&self) -> Option<Fault> {
        let fault = Some(&self.content).filter(|content| content.name() == "Fault")?;
        let codes = fault.descendants().filter(|it| matches!(it.name(), "Value" | "faultcode"));
        let reason = fault.find("Text").or_else(|| fault.find("faultstring"));
        Some(Fault {
            codes: codes.map(|code| label(code.text().rsplit(':').next().unwrap_or_default())).collect(),
            reason: label(reason.map_or("", Element::text)),
        })
    }
}

/// A refusal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    /// The code and its subcodes, the most general first, without their prefixes.
    pub codes: Vec<String>,
    /// The sender's own words, which may repeat any part of the request.
    pub reason: String,
}

impl Fault {
    /// Whether the login was refused, by ONVIF's code, one of WS-Security's, or in words alone.
    pub fn is_about_login(&self) -> bool {
        self.mentions(&[
            "notauthorized",
            "unauthorized",
            "failedauthentication",
            "invalidsecurity",
            "failedcheck",
            "messageexpired",
            "authorityfailure",
            "couldnotbeauthenticated",
        ])
    }

    /// Whether the operation is not offered.
    pub fn is_unsupported(&self) -> bool {
        self.mentions(&["actionnotsupported", "notimplemented", "nosuchservice", "ptznotsupported"])
    }

    fn mentions(&self, phrases: &[&str]) -> bool {
        let squeezed = (self.codes.join(",") + "," + &self.reason).replace(' ', "").to_ascii_lowercase();
        phrases.iter().any(|phrase| squeezed.contains(phrase))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fault(inside: &str) -> Fault {
        let document = envelope("", &format!("<s:Fault>{inside}</s:Fault>"));
        Message::parse(document.as_bytes()).unwrap().fault().unwrap()
    }

    #[test]
    fn faults_of_both_soap_versions_are_told_apart() {
        let coded = fault(
            "<Code><Value>s:Sender</Value><Subcode><Value> ter:NotAuthorized </Value></Subcode></Code>",
        );
        assert_eq!(coded.codes, ["Sender", "NotAuthorized"]);
        assert!(coded.is_about_login() && !coded.is_unsupported());
        let worded = fault("<faultcode>Client</faultcode><faultstring>Method not implemented</faultstring>");
        assert!(worded.is_unsupported() && !worded.is_about_login());
    }

    #[test]
    fn page_is_not_a_message() {
        assert!(Message::parse(b"<html><Body>Welcome</Body></html>").is_err());
    }
}
