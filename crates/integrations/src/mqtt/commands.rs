//! Commands that come by MQTT.

use genlock_config::FieldError;
use genlock_engine::{
    CallUp, CameraCommand, CommandError, Engine, MosaicCommand, PatternCommand, PtzCommand,
};
use genlock_raster::words::quoted;
use serde_json::{Value, json};

use super::topics::NONE;

/// A parsed message, with the id of the camera or mosaic that it is for.
enum Command<'a> {
    Pattern(PatternCommand),
    Camera(&'a str, CameraCommand),
    Mosaic(&'a str, MosaicCommand),
    CallUp(&'a str, CallUp),
    Ptz(&'a str, PtzCommand),
}

/// Whether a topic under ours is one that others write to.
pub(super) fn is_command_topic(topic: &str) -> bool {
    topic.ends_with("/set") || topic.ends_with("/call-up") || topic.ends_with("/ptz")
}

/// Carries out a command, or logs why it was refused.
pub(super) async fn handle(engine: &Engine, topic: &str, payload: &[u8]) {
    let outcome = match parse(topic, String::from_utf8_lossy(payload).trim()) {
        Ok(command) => execute(engine, command).await,
        Err(error) => Err(error),
    };
    if let Err(error) = outcome {
        tracing::warn!("MQTT command {}: {error}", quoted(topic));
    }
}

fn parse<'a>(topic: &'a str, text: &str) -> Result<Command<'a>, CommandError> {
    let json = || {
        serde_json::from_str::<Value>(text).map_err(|error| FieldError::new("", format!("not JSON: {error}")))
    };
    let json_or_value_of = |key: &str| if text.starts_with('{') { json() } else { Ok(json!({ key: text })) };
    Ok(match topic.split('/').skip(1).collect::<Vec<_>>()[..] {
        ["pattern", "set"] => Command::Pattern(PatternCommand::parse(&json_or_value_of("pattern")?)?),
        ["camera", id, "set"] => Command::Camera(id, CameraCommand::parse(&json()?)?),
        ["camera", id, "ptz"] => Command::Ptz(id, PtzCommand::parse(&json_or_value_of("preset")?)?),
        ["mosaic", id, "set"] => Command::Mosaic(id, MosaicCommand::parse(&json()?)?),
        ["mosaic", id, key @ ("layout" | "show"), "set"] => {
            Command::Mosaic(id, MosaicCommand::parse(&json!({ key: text }))?)
        }
        ["mosaic", id, key @ ("solo" | "preset"), "set"] => {
            let value = Some(text).filter(|text| !["", NONE].contains(text));
            Command::Mosaic(id, MosaicCommand::parse(&json!({ key: value }))?)
        }
        ["mosaic", id, "call-up"] => Command::CallUp(id, CallUp::parse(&json_or_value_of("source")?)?),
        _ => return Err(CommandError::NotFound("there is no such command".into())),
    })
}

async fn execute(engine: &Engine, command: Command<'_>) -> Result<(), CommandError> {
    match command {
        Command::Pattern(command) => {
            engine.change_pattern(command);
            Ok(())
        }
        Command::Camera(id, command) => engine.change_camera(id, command).await.map(drop),
        Command::Mosaic(id, command) => engine.change_mosaic(id, command).await.map(drop),
        Command::Ptz(id, command) => {
            // A slow camera must hold up neither other commands nor its own stop.
            let answer = engine.move_camera(id, &command)?;
            tokio::spawn(async { answer.await.inspect_err(|error| tracing::warn!("MQTT command: {error}")) });
            Ok(())
        }
        Command::CallUp(id, call_up) => engine.call_up(id, call_up).await.map(drop),
    }
}
