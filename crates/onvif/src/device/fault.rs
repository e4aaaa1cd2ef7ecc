//! The faults with which requests are refused (ONVIF Core section 5.8.2).

use crate::soap;
use crate::xml::escape;

/// Why a request is refused.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Refusal {
    /// Whether the request is at fault, and not the device.
    is_senders: bool,
    /// ONVIF's subcodes, the most general first.
    subcodes: &'static [&'static str],
    reason: std::borrow::Cow<'static, str>,
}

impl Refusal {
    /// The request is not SOAP.
    pub const MALFORMED: Self = Self::sender(&["WellFormed"], "The request is not a SOAP envelope");
    /// The login is missing or wrong. Clients look for these words.
    pub const NOT_AUTHORIZED: Self = Self::sender(&["NotAuthorized"], "Sender not authorized");
    /// The device could not do as it was asked.
    pub const FAILED: Self = Self::receiver(&["Action"], "The action failed");
    pub(super) const NOT_SUPPORTED: Self =
        Self::receiver(&["ActionNotSupported"], "Optional action not implemented");
    pub(super) const NO_PROFILE: Self =
        Self::sender(&["InvalidArgVal", "NoProfile"], "There is no such profile");
    pub(super) const NO_CONFIG: Self =
        Self::sender(&["InvalidArgVal", "NoConfig"], "There is no such configuration");

    pub(super) const fn sender(subcodes: &'static [&'static str], reason: &'static str) -> Self {
        Self { is_senders: true, subcodes, reason: std::borrow::Cow::Borrowed(reason) }
    }

    pub(super) const fn receiver(subcodes: &'static [&'static str], reason: &'static str) -> Self {
        Self { is_senders: false, subcodes, reason: std::borrow::Cow::Borrowed(reason) }
    }

    /// This refusal, with its cause added to its reason.
    pub fn because(self, cause: impl std::fmt::Display) -> Self {
        Self { reason: format!("{}: {cause}", self.reason).into(), ..self }
    }

    /// The reply's HTTP status (SOAP 1.2 part 2, section 7.5.2.2).
    pub fn status(&self) -> u16 {
        if self.is_senders { 400 } else { 500 }
    }

    /// The whole envelope.
    pub fn document(&self) -> String {
        let nest = |inner: String, code: &&str| {
            format!("<s:Subcode><s:Value>ter:{code}</s:Value>{inner}</s:Subcode>")
        };
        let fault = format!(
            "<s:Fault xmlns:ter=\"http://www.onvif.org/ver10/error\"><s:Code><s:Value>s:{}</s:Value>{}</s:Code>\
             <s:Reason><s:Text xml:lang=\"en\">{}</s:Text></s:Reason></s:Fault>",
            if self.is_senders { "Sender" } else { "Receiver" },
            self.subcodes.iter().rfold(String::new(), nest),
            escape(&self.reason),
        );
        soap::envelope("", &fault)
    }
}
