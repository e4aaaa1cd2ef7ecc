//! What tells this Genlock from every other device.

use crate::security::{format_uuid, random_bytes};

/// Random bytes, from which the device's UUID, serial number and hardware address are made. Recorders know a
/// camera by these, so they must outlast a restart and a change of machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Identity(pub [u8; 16]);

impl Identity {
    /// A new identity.
    pub fn random() -> Self {
        Self(random_bytes())
    }

    pub(super) fn endpoint(self) -> String {
        format!("urn:uuid:{}", format_uuid(self.0))
    }

    pub(super) fn serial_number(self) -> String {
        self.0[..8].iter().map(|byte| format!("{byte:02X}")).collect()
    }

    /// A locally administered address (IEEE 802 section 8.2), which no real interface has. The machine's own would
    /// be shared with other containers, and recorders refuse two cameras with one address.
    pub(super) fn hardware_address(self) -> String {
        self.0[11..].iter().fold("02".to_owned(), |address, byte| format!("{address}:{byte:02x}"))
    }

    pub(super) fn scopes(self) -> [String; 5] {
        let mac = format!("MAC/{}", self.hardware_address());
        ["type/video_encoder", "Profile/Streaming", "name/Genlock", "hardware/Multiviewer", &mac]
            .map(|scope| format!("onvif://www.onvif.org/{scope}"))
    }
}
