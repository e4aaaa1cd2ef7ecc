//! The fake ONVIF camera's Device, Media, Media2 and PTZ services.

use std::time::{Duration, Instant};

use super::Shared;
use super::server::{Answer, namespace_of};
use super::text::{after_tag, date, elements, seconds_of, text_of, value_of};
use crate::rig::rtsp::Request;

/// Each service's prefix, and its name among the capabilities.
const SERVICES: [(&str, &str); 5] =
    [("tds", "Device"), ("tev", "Events"), ("trt", "Media"), ("tr2", "Media2"), ("tptz", "PTZ")];
const PRESETS: [(&str, &str); 2] = [("7", "Gate"), ("8", "Yard")];

impl Shared {
    /// The address that it states for a path under `/onvif`.
    pub fn stated_url(&self, path: &str) -> String {
        let (host, port) = self.stated;
        format!("http://{host}:{port}/{}/{path}", if self.habits.wrong_path { "missing" } else { "onvif" })
    }

    pub fn answer(&self, prefix: &str, operation: &str, request: &Request) -> Answer {
        match prefix {
            "tds" => self.answer_device(operation),
            "trt" | "tr2" => self.answer_media(prefix, operation, &request.body),
            "tptz" if !self.habits.fixed => self.answer_ptz(operation, &request.body),
            "tev" | "wsnt" => self.answer_events(operation, request),
            _ => Err("ActionNotSupported"),
        }
    }

    fn answer_device(&self, operation: &str) -> Answer {
        let services = SERVICES.into_iter().filter(|(prefix, _)| *prefix != "tptz" || !self.habits.fixed);
        Ok(match operation {
            "GetSystemDateAndTime" => date(self.now())
                .strftime(
                    "<tds:SystemDateAndTime><tt:DateTimeType>Manual</tt:DateTimeType><tt:UTCDateTime><tt:Time>\
                     <tt:Hour>%-H</tt:Hour><tt:Minute>%-M</tt:Minute><tt:Second>%-S</tt:Second></tt:Time><tt:Date>\
                     <tt:Year>%Y</tt:Year><tt:Month>%-m</tt:Month><tt:Day>%-d</tt:Day></tt:Date></tt:UTCDateTime>\
                     </tds:SystemDateAndTime>",
                )
                .to_string(),
            "GetDeviceInformation" => {
                elements("tds", &[("Manufacturer", &"Acme"), ("Model", &"Dome"), ("FirmwareVersion", &1)])
            }
            "GetServices" => services
                .map(|(prefix, name)| {
                    let entry = elements("tds", &[("Namespace", &namespace_of(prefix)), ("XAddr", &self.stated_url(name))]);
                    elements("tds", &[("Service", &entry)])
                })
                .collect(),
            "GetCapabilities" => {
                let older = services.filter(|(prefix, _)| *prefix != "tr2");
                let entry = |name| elements("tt", &[(name, &elements("tt", &[("XAddr", &self.stated_url(name))]))]);
                elements("tds", &[("Capabilities", &older.map(|(_, name)| entry(name)).collect::<String>())])
            }
            _ => return Err("ActionNotSupported"),
        })
    }

    /// The number of the profile that a request names.
    fn profile_in(&self, request: &str) -> Result<usize, &'static str> {
        let number = text_of(request, "ProfileToken").and_then(|it| it.strip_prefix("profile")?.parse().ok());
        number.filter(|&number| number < self.state().profiles.len()).ok_or("NoProfile")
    }

    fn answer_media(&self, prefix: &str, operation: &str, request: &str) -> Answer {
        let count = self.state().profiles.len();
        Ok(match operation {
            "GetProfiles" => (0..count).map(|number| self.profile(prefix, number)).collect(),
            "GetVideoSources" => (1..=self.state().profiles.last().map_or(0, |last| last.channel))
                .map(|channel| format!("<trt:VideoSources token=\"source{channel}\"/>"))
                .collect(),
            "GetStreamUri" => {
                let number = self.profile_in(request)?;
                let url = self.state().profiles[number].url.replace("127.0.0.1", self.stated.0);
                match (prefix, text_of(request, "Protocol"), text_of(request, "Stream")) {
                    ("tr2", Some("RTSP"), None) => elements("tr2", &[("Uri", &url)]),
                    ("trt", Some("RTSP"), Some("RTP-Unicast")) => {
                        elements("trt", &[("MediaUri", &elements("tt", &[("Uri", &url)]))])
                    }
                    _ => return Err("InvalidStreamSetup"),
                }
            }
            "SetSynchronizationPoint" => self.profile_in(request).map(|_| String::new())?,
            _ => return Err("ActionNotSupported"),
        })
    }

    fn profile(&self, prefix: &str, number: usize) -> String {
        let state = self.state();
        let channel = state.profiles[number].channel;
        let (width, height) = state.profiles[number].size;
        let configuration = |name: &str, token: String, inside: String| {
            let tag = if prefix == "tr2" { format!("tr2:{name}") } else { format!("tt:{name}Configuration") };
            format!("<{tag} token=\"{token}\">{inside}</{tag}>")
        };
        let source = format!(
            "<tt:SourceToken>source{channel}</tt:SourceToken><tt:Bounds x=\"0\" y=\"0\" width=\"1920\" height=\"1080\"/>"
        );
        let size = elements("tt", &[("Width", &width), ("Height", &height)]);
        let encoder = elements("tt", &[("Encoding", &"H264"), ("Resolution", &size)]);
        let mut all = configuration("VideoSource", format!("view{channel}"), source)
            + &configuration("VideoEncoder", format!("encoder{number}"), encoder);
        if !self.habits.fixed {
            all += &configuration("PTZ", "head".into(), elements("tt", &[("NodeToken", &"node")]));
        }
        let inside = match prefix {
            "tr2" => elements("tr2", &[("Name", &number), ("Configurations", &all)]),
            _ => elements("tt", &[("Name", &number)]) + &all,
        };
        format!("<{prefix}:Profiles token=\"profile{number}\">{inside}</{prefix}:Profiles>")
    }

    fn answer_ptz(&self, operation: &str, request: &str) -> Answer {
        if operation == "GetNode" {
            let spaces = "<tt:ContinuousPanTiltVelocitySpace/><tt:ContinuousZoomVelocitySpace/>";
            return Ok(elements("tptz", &[("PTZNode", &elements("tt", &[("SupportedPTZSpaces", &spaces)]))]));
        }
        self.profile_in(request)?;
        match operation {
            "GetPresets" => {
                let preset = |(token, name)| {
                    format!("<tptz:Preset token=\"{token}\"><tt:Name>{name}</tt:Name></tptz:Preset>")
                };
                return Ok(PRESETS.map(preset).concat());
            }
            "ContinuousMove" => {
                let speeds = [("PanTilt", "x"), ("PanTilt", "y"), ("Zoom", "x")].map(|(name, axis)| {
                    after_tag(request, name).map_or(0.0, |tag| value_of(tag, axis).unwrap().parse().unwrap())
                });
                let timeout = text_of(request, "Timeout").and_then(seconds_of);
                let timeout = timeout.filter(|_| !self.habits.ignores_move_timeout);
                self.state().motion =
                    Some((speeds, timeout.map(|it| Instant::now() + Duration::from_secs_f64(it))));
            }
            "Stop" => self.state().motion = None,
            "GotoPreset" => {
                let preset =
                    PRESETS.iter().find(|(token, _)| Some(*token) == text_of(request, "PresetToken"));
                let mut state = self.state();
                state.preset = Some(preset.ok_or("NoToken")?.1.to_owned());
                state.motion = None;
            }
            _ => return Err("ActionNotSupported"),
        }
        Ok(String::new())
    }
}
