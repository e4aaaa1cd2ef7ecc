//! The PTZ service. Nothing moves: its presets switch what a mosaic shows.

use super::media::{configuration, with_token};
use super::{Action, Device, Mosaic, Refusal, Reply, m, tt};
use crate::security::whole_seconds;
use crate::xml::{Element, escape};

pub(super) const CAPABILITIES: &str =
    "<m:Capabilities EFlip=\"false\" Reverse=\"false\" GetCompatibleConfigurations=\"true\"/>";
const NOT_OPERATOR: Refusal =
    Refusal::sender(&["InvalidArgVal", "NoPTZProfile"], "Only an operator's token can switch a mosaic");
/// A name in ONVIF's schema has at most this many characters.
const MAX_NAME_CHARS: usize = 64;

pub(super) fn answer(operation: &Element, device: &Device<'_>) -> Reply {
    let switchable = || device.mosaics.iter().filter(|mosaic| mosaic.presets.is_some());
    let named = |key: &str| {
        let mosaic = device.named(operation, key)?;
        mosaic.presets.as_deref().map(|presets| (mosaic, presets)).ok_or(NOT_OPERATOR)
    };
    let settings_of = |mosaic| configuration("m:PTZConfiguration", mosaic, settings).unwrap_or_default();
    let content = match operation.name() {
        "GetServiceCapabilities" => CAPABILITIES.to_owned(),
        "GetNodes" => switchable().map(node).collect(),
        "GetNode" => node(named("NodeToken")?.0),
        "GetConfigurations" => switchable().map(settings_of).collect(),
        "GetConfiguration" => settings_of(named("PTZConfigurationToken")?.0),
        "GetCompatibleConfigurations" => settings_of(named("ProfileToken")?.0),
        "GetConfigurationOptions" => {
            named("ConfigurationToken")?;
            m!(PTZConfigurationOptions: tt!(Spaces: "", PTZTimeout: tt!(Min: "PT1S", Max: "PT1S")))
        }
        "GetStatus" => {
            named("ProfileToken").map(|_| m!(PTZStatus: tt!(UtcTime: whole_seconds(device.now))))?
        }
        "Stop" => named("ProfileToken").map(|_| String::new())?,
        "GetPresets" => named("ProfileToken")?.1.iter().map(preset).collect(),
        "GotoPreset" => {
            let (mosaic, presets) = named("ProfileToken")?;
            let token = operation.text_at("PresetToken").unwrap_or_default();
            let by_number = presets.iter().find(|(number, _)| token.parse() == Ok(*number));
            let (number, _) = (by_number.or_else(|| presets.iter().find(|(_, name)| name == token)))
                .ok_or(Refusal::sender(&["InvalidArgVal", "NoToken"], "There is no such preset"))?;
            return Ok((String::new(), Some((mosaic.id.clone(), Action::GoTo(*number)))));
        }
        "GotoHomePosition" => {
            return Ok((String::new(), Some((named("ProfileToken")?.0.id.clone(), Action::GoHome))));
        }
        _ => return Err(Refusal::NOT_SUPPORTED),
    };
    Ok((content, None))
}

/// The content of a mosaic's PTZ configuration, if the caller may switch it.
pub(super) fn settings(mosaic: &Mosaic) -> Option<String> {
    mosaic.presets.as_ref().map(|_| tt!(NodeToken: mosaic.id))
}

fn node(mosaic: &Mosaic) -> String {
    let content =
        tt!(Name: mosaic.id, SupportedPTZSpaces: "", MaximumNumberOfPresets: 255, HomeSupported: true);
    with_token("m:PTZNode", mosaic, &content)
}

fn preset((number, name): &(u32, String)) -> String {
    let name: String = name.chars().take(MAX_NAME_CHARS).collect();
    format!("<m:Preset token=\"{number}\">{}</m:Preset>", tt!(Name: escape(&name)))
}
