//! Pan, tilt, zoom and presets.

use std::time::Duration;

use crate::client::Request;
use crate::soap::PTZ;
use crate::xml::{Element, escape, label};
use crate::{Channel, Client, Error};

const MAX_PRESETS: usize = 512;

/// How a channel can move.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ptz {
    /// Whether it pans and tilts.
    pub pan_tilt: bool,
    /// Whether it zooms.
    pub zoom: bool,
    /// The positions that are saved in the camera.
    pub presets: Vec<Preset>,
    profile_token: String,
}

/// A saved position.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Preset {
    /// The camera's id for it.
    pub token: String,
    /// Its name, or its token if it has none.
    pub name: String,
}

/// Speeds from -1 to 1.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Velocity {
    /// Positive is to the right.
    pub pan: f64,
    /// Positive is up.
    pub tilt: f64,
    /// Positive is in.
    pub zoom: f64,
}

/// What a profile says of its PTZ unit.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct PtzConfiguration {
    node: Option<String>,
    axes: Option<Axes>,
}

impl PtzConfiguration {
    pub(crate) fn read(configuration: &Element) -> Self {
        Self { node: configuration.text_at("NodeToken").map(str::to_owned), axes: Axes::read(configuration) }
    }
}

/// The axes that can move continuously.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Axes {
    pan_tilt: bool,
    zoom: bool,
}

impl Axes {
    /// Reads a list of coordinate spaces, unless it has none.
    fn read(spaces: &Element) -> Option<Self> {
        let has = |ending| spaces.children().iter().any(|space| space.name().ends_with(ending));
        has("Space").then(|| Self {
            pan_tilt: has("ContinuousPanTiltVelocitySpace"),
            zoom: has("ContinuousZoomVelocitySpace"),
        })
    }
}

impl Velocity {
    fn argument(self, axes: Axes) -> String {
        let speed =
            |it: f64| if it.is_nan() { 0.0 } else { (it.clamp(-1.0, 1.0) * 1000.0).round() / 1000.0 + 0.0 };
        let pan_tilt = format!("<tt:PanTilt x=\"{}\" y=\"{}\"/>", speed(self.pan), speed(self.tilt));
        let zoom = format!("<tt:Zoom x=\"{}\"/>", speed(self.zoom));
        let parts = [axes.pan_tilt.then_some(pan_tilt), axes.zoom.then_some(zoom)];
        format!("<Velocity>{}</Velocity>", parts.into_iter().flatten().collect::<String>())
    }
}

impl Ptz {
    fn axes(&self) -> Axes {
        Axes { pan_tilt: self.pan_tilt, zoom: self.zoom }
    }
}

impl Client {
    /// Asks how a channel can move. It is `None` if it cannot.
    pub async fn ptz(&self, channel: &Channel) -> Result<Option<Ptz>, Error> {
        let services = self.services().await?;
        let (Some(service), Some((profile_token, configuration))) = (&services.ptz, &channel.ptz) else {
            return Ok(None);
        };
        let optional = |reply: Result<Element, Error>| match reply {
            Err(error) if error.is_rejection() || error.is_unanswered() => Ok(Element::default()),
            reply => reply,
        };
        let mut axes = configuration.axes;
        if let Some(node) = &configuration.node {
            let request = Request::new(PTZ, "GetNode", &format!("<NodeToken>{}</NodeToken>", escape(node)));
            let node = optional(self.call(service, &request).await)?;
            axes = node.find("SupportedPTZSpaces").and_then(Axes::read).or(axes);
        }
        let Axes { pan_tilt, zoom } = axes.unwrap_or(Axes { pan_tilt: true, zoom: true });
        let mut ptz = Ptz { pan_tilt, zoom, presets: Vec::new(), profile_token: profile_token.clone() };
        let presets = optional(self.call_ptz(&ptz, "GetPresets", "").await)?;
        let presets = presets.all("Preset").filter_map(|preset| {
            let token = preset.attribute("token")?;
            Some(Preset { token: token.to_owned(), name: label(preset.text_at("Name").unwrap_or(token)) })
        });
        ptz.presets = presets.take(MAX_PRESETS).collect();
        Ok((pan_tilt || zoom || !ptz.presets.is_empty()).then_some(ptz))
    }

    /// Starts a move, and tells the camera to end it after `timeout`, rounded up to whole seconds. Many
    /// cameras ignore that, so call [`Self::stop_move`] too.
    pub async fn start_move(&self, ptz: &Ptz, velocity: Velocity, timeout: Duration) -> Result<(), Error> {
        let timeout = format!("<Timeout>PT{}S</Timeout>", timeout.as_millis().div_ceil(1000).max(1));
        let moving = Axes {
            pan_tilt: ptz.pan_tilt && (velocity.pan != 0.0 || velocity.tilt != 0.0),
            zoom: ptz.zoom && velocity.zoom != 0.0,
        };
        // A camera may refuse any mention of an axis that it lacks, or a timeout outside its own range.
        let moving = velocity.argument(moving);
        self.first_accepted(
            ptz,
            vec![
                ("ContinuousMove", velocity.argument(ptz.axes()) + &timeout),
                ("ContinuousMove", moving.clone() + &timeout),
                ("ContinuousMove", moving),
            ],
        )
        .await
    }

    /// Ends any move. A camera that lacks `Stop` is told to move at no speed.
    pub async fn stop_move(&self, ptz: &Ptz) -> Result<(), Error> {
        self.first_accepted(
            ptz,
            vec![
                ("Stop", "<PanTilt>true</PanTilt><Zoom>true</Zoom>".to_owned()),
                ("Stop", String::new()),
                ("ContinuousMove", Velocity::default().argument(ptz.axes())),
            ],
        )
        .await
    }

    /// Moves to a saved position.
    pub async fn go_to_preset(&self, ptz: &Ptz, preset: &Preset) -> Result<(), Error> {
        let argument = format!("<PresetToken>{}</PresetToken>", escape(&preset.token));
        self.call_ptz(ptz, "GotoPreset", &argument).await.map(drop)
    }

    /// Tries each form of a command, as an operation and its arguments, until one is not rejected.
    async fn first_accepted(&self, ptz: &Ptz, mut forms: Vec<(&'static str, String)>) -> Result<(), Error> {
        forms.dedup();
        let mut first_rejection = None;
        for (operation, arguments) in forms {
            match self.call_ptz(ptz, operation, &arguments).await {
                Err(error) if error.is_rejection() => first_rejection = first_rejection.or(Some(error)),
                outcome => return outcome.map(drop),
            }
        }
        Err(first_rejection.unwrap_or(Error::Unsupported))
    }

    async fn call_ptz(&self, ptz: &Ptz, operation: &str, arguments: &str) -> Result<Element, Error> {
        let services = self.services().await?;
        let arguments = format!("<ProfileToken>{}</ProfileToken>{arguments}", escape(&ptz.profile_token));
        self.call(services.ptz.as_ref().ok_or(Error::Unsupported)?, &Request::new(PTZ, operation, &arguments))
            .await
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn speeds_are_plain_decimals_within_range_for_the_axes_that_exist() {
        let velocity = Velocity { pan: -7.0, tilt: -1e-9, zoom: f64::NAN };
        let both = velocity.argument(Axes { pan_tilt: true, zoom: true });
        assert_eq!(both, r#"<Velocity><tt:PanTilt x="-1" y="0"/><tt:Zoom x="0"/></Velocity>"#);
        let lens = Velocity { zoom: 0.25, ..velocity }.argument(Axes { pan_tilt: false, zoom: true });
        assert_eq!(lens, r#"<Velocity><tt:Zoom x="0.25"/></Velocity>"#);
    }
}
