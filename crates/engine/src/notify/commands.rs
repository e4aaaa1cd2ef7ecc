//! Commands that come by MQTT.

use genlock_config::Fault;
use genlock_raster::words::quoted;
use serde_json::{Value, json};

use super::topics::NO_SOLO;
use crate::{CommandError, Engine};

/// Whether a topic under ours is one that others write to.
pub(super) fn is_command(topic: &str) -> bool {
    topic.ends_with("/set") || topic.ends_with("/call-up")
}

/// Carries out a command, or logs why not.
pub(super) async fn obey(engine: &Engine, topic: &str, payload: &[u8]) {
    if let Err(refusal) = carry_out(engine, topic, String::from_utf8_lossy(payload).trim()).await {
        tracing::warn!("MQTT command {}: {refusal}", quoted(topic));
    }
}

async fn carry_out(engine: &Engine, topic: &str, text: &str) -> Result<(), CommandError> {
    let json =
        || serde_json::from_str::<Value>(text).map_err(|error| Fault::new("", format!("not JSON: {error}")));
    let json_or = |key: &str| if text.starts_with('{') { json() } else { Ok(json!({ key: text })) };
    match topic.split('/').skip(1).collect::<Vec<_>>()[..] {
        ["pattern", "set"] => {
            engine.change_pattern(crate::PatternCommand::parse(&json_or("pattern")?)?);
            Ok(())
        }
        ["camera", id, "set"] => {
            engine.change_camera(id, crate::CameraCommand::parse(&json()?)?).await.map(drop)
        }
        ["mosaic", id, "set"] => {
            engine.change_mosaic(id, crate::MosaicCommand::parse(&json()?)?).await.map(drop)
        }
        ["mosaic", id, "layout", "set"] => {
            engine.change_mosaic(id, crate::MosaicCommand::parse(&json!({ "layout": text }))?).await.map(drop)
        }
        ["mosaic", id, "solo", "set"] => {
            let solo = Some(text).filter(|text| !["", NO_SOLO].contains(text));
            engine.change_mosaic(id, crate::MosaicCommand::parse(&json!({ "solo": solo }))?).await.map(drop)
        }
        ["mosaic", id, "call-up"] => {
            engine.call_up(id, crate::CallUp::parse(&json_or("source")?)?).await.map(drop)
        }
        _ => Err(CommandError::NotFound("there is no such command".into())),
    }
}
