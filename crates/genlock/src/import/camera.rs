//! The cameras that an import has found, and what it has left out.

use std::collections::BTreeSet;

use genlock_config::{Configuration, Environment, MAX_CAMERAS};
use genlock_mosaic::{MAX_TILES, Source};
use serde_json::Value;

/// The endings of the names of a camera's two streams, as in `gate_main` and `gate_sub`.
const MAIN_ENDINGS: [&str; 5] = ["mainstream", "main", "high", "hd", "hq"];
const SUB_ENDINGS: [&str; 5] = ["substream", "sub", "low", "sd", "lq"];
const MAX_ID_STEM: usize = 56;

/// A stream, with its variables written as ours.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Stream {
    pub(super) url: String,
    pub(super) transport: Option<&'static str>,
    pub(super) accepts_any_certificate: bool,
}

#[derive(Debug, Default)]
pub(super) struct Camera {
    /// Its name in the other program's config.
    pub(super) key: String,
    pub(super) caption: Option<String>,
    pub(super) main: Stream,
    pub(super) sub: Option<Stream>,
    pub(super) onvif: Option<Stream>,
}

#[derive(Debug)]
pub(super) struct Import {
    program: &'static str,
    /// Each camera's id, and the lines of its entry.
    entries: Vec<(String, String)>,
    left_out: Vec<String>,
}

impl Stream {
    pub(super) fn at(url: impl Into<String>) -> Self {
        Self { url: url.into(), ..Self::default() }
    }

    fn is_onvif(&self) -> bool {
        self.url.starts_with("onvif")
    }
}

impl Camera {
    fn lines(&self, id: &str) -> String {
        let streams = || [&self.main].into_iter().chain(&self.sub);
        let is_unverified = streams().chain(&self.onvif).any(|stream| stream.accepts_any_certificate);
        let caption = self.caption.as_deref().unwrap_or(&self.key);
        let beside_url = |stream: &Option<Stream>| {
            let stream =
                stream.as_ref().filter(|stream| !self.main.is_onvif() && stream.url != self.main.url);
            stream.map(|stream| Value::from(stream.url.as_str()))
        };
        let fields = [
            ("name", (caption != id).then(|| caption.into())),
            ("url", Some(self.main.url.as_str().into())),
            ("sub_url", beside_url(&self.sub)),
            ("onvif", beside_url(&self.onvif)),
            ("transport", streams().find_map(|stream| stream.transport).map(Value::from)),
            ("verify_tls", is_unverified.then(|| false.into())),
        ];
        // JSON's strings are YAML's too.
        let lines = fields.into_iter().filter_map(|(key, value)| Some(format!("    {key}: {}\n", value?)));
        format!("  - id: \"{id}\"\n{}", lines.collect::<String>())
    }
}

impl Import {
    pub(super) fn new(program: &'static str) -> Self {
        Self { program, entries: Vec::new(), left_out: Vec::new() }
    }

    /// Adds a camera, unless its entry would be refused.
    pub(super) fn add(&mut self, camera: &Camera) {
        let id = self.free_id(&camera.key);
        let lines = camera.lines(&id);
        // A variable may stand for a part of an address, or for all of it.
        let guesses: [fn(&str) -> Option<String>; 2] =
            [|_| Some("1".into()), |_| Some("rtsp://a.example".into())];
        let [first, second] = guesses.map(|variable| {
            Configuration::parse(&format!("cameras:\n{lines}"), &Environment { folder: ".".into(), variable })
        });
        match second.or(first) {
            _ if self.entries.len() >= MAX_CAMERAS => {
                self.leave_out(&camera.key, "there are too many cameras")
            }
            Ok(_) => self.entries.push((id, lines)),
            Err(error) => self.leave_out(&camera.key, &error.fault.message),
        }
    }

    /// Adds streams that have only names to say which are one camera's.
    pub(super) fn add_streams(&mut self, streams: &[(&str, Stream)]) {
        let stem = |name: &str, endings: &[&str]| {
            let (stem, ending) = name.rsplit_once(['_', '-', '/', '.', ' '])?;
            endings.contains(&ending.to_lowercase().as_str()).then(|| stem.to_owned())
        };
        let main_stem = |name: &str| stem(name, &MAIN_ENDINGS).unwrap_or(name.to_owned());
        let sub_of =
            |main: &str| streams.iter().find(|(name, _)| stem(name, &SUB_ENDINGS) == Some(main_stem(main)));
        let subs: Vec<&str> = streams.iter().filter_map(|(name, _)| Some(sub_of(name)?.0)).collect();
        for (name, main) in streams.iter().filter(|(name, _)| !subs.contains(name)) {
            let sub = sub_of(name).map(|(_, sub)| sub.clone());
            let key = if sub.is_some() { main_stem(name) } else { (*name).to_owned() };
            self.add(&Camera { key, main: main.clone(), sub, ..Camera::default() });
        }
    }

    /// Notes something of `subject` that is not imported. `why` must hold no secret.
    pub(super) fn leave_out(&mut self, subject: &str, why: &str) {
        self.left_out.push(format!("{subject}: {why}").replace(char::is_control, " "));
    }

    /// Notes settings that have no counterpart here.
    pub(super) fn leave_out_keys(&mut self, subject: &str, keys: &[&str]) {
        const MAX_LISTED: usize = 12;
        let listed = keys[..keys.len().min(MAX_LISTED)].join(", ");
        match keys.len().saturating_sub(MAX_LISTED) {
            _ if keys.is_empty() => {}
            0 => self.leave_out(subject, &format!("the settings {listed}")),
            more => self.leave_out(subject, &format!("the settings {listed} and {more} more")),
        }
    }

    fn free_id(&self, key: &str) -> String {
        let words = key.split(|c: char| !c.is_ascii_alphanumeric() && c != '_' && c != '-');
        let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
        let stem: String = words.join("-").chars().take(MAX_ID_STEM).collect();
        let stem = if stem.is_empty() { "camera".into() } else { stem };
        let is_free = |id: &String| {
            !Source::BUILT_IN.contains(&id.to_lowercase().as_str())
                && self.entries.iter().all(|(taken, _)| taken != id)
        };
        let numbered = (2..).map(|number| format!("{stem}-{number}"));
        [stem.clone()].into_iter().chain(numbered).find(is_free).unwrap_or_default()
    }

    pub(super) fn yaml(&self) -> String {
        let mut yaml = format!("# Imported from {}.\n", self.program);
        yaml += if self.entries.is_empty() { "cameras: []\n" } else { "cameras:\n" };
        yaml.extend(self.entries.iter().map(|(_, lines)| lines.as_str()));
        if self.entries.len() > MAX_TILES {
            yaml += "mosaics:\n";
            for entries in self.entries.chunks(MAX_TILES) {
                yaml +=
                    &format!("  - tiles: {}\n", entries.iter().map(|(id, _)| id.as_str()).collect::<Value>());
            }
        }
        yaml
    }

    /// What was imported and what was not, for the user.
    pub(super) fn report(&self) -> String {
        let count = self.entries.len();
        let plural = if count == 1 { "" } else { "s" };
        let mut report =
            format!("Imported {count} camera{plural} from {}, with any passwords.\n", self.program);
        let variables: BTreeSet<&str> =
            self.entries.iter().flat_map(|(_, lines)| variables_in(lines)).collect();
        if !variables.is_empty() {
            report += &format!("Set these environment variables: {}\n", Vec::from_iter(variables).join(", "));
        }
        if !self.left_out.is_empty() {
            report += "Left out:\n";
            report.extend(self.left_out.iter().map(|line| format!("  {line}\n")));
        }
        report
    }
}

/// The names of the variables in `text` that have no default.
fn variables_in(text: &str) -> impl Iterator<Item = &str> {
    let starts = text.match_indices("${").filter(|(at, _)| !text[..*at].ends_with('$'));
    starts
        .filter_map(|(at, _)| text[at + 2..].split_once('}'))
        .map(|(name, _)| name)
        .filter(|name| is_variable_name(name))
}

pub(super) fn is_variable_name(name: &str) -> bool {
    !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// Our way to write a variable that may have a default.
pub(super) fn variable(name: &str, default: Option<&str>) -> String {
    match default.filter(|default| !default.contains(['{', '}'])) {
        Some(default) => format!("${{{name}:-{default}}}"),
        None => format!("${{{name}}}"),
    }
}
