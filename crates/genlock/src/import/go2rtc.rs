//! go2rtc's `streams`, on their own or within Frigate's config.

use super::camera::{Import, Stream, is_variable_name, variable};
use super::tree::Node;

/// A chain of streams that refer to one another is followed no further than this.
const MAX_REFERENCES: usize = 4;
const USUAL_RTSP_PORT: &str = "8554";

/// A go2rtc config.
pub(super) struct Go2rtc<'a> {
    pub(super) root: &'a Node,
    /// Rewrites the variables in a source as ours.
    pub(super) with_our_variables: &'a dyn Fn(&str) -> String,
}

pub(super) fn import(root: &Node) -> Import {
    let mut import = Import::new("go2rtc");
    let config = Go2rtc { root, with_our_variables: &|text| with_our_variables(text, root.get("env")) };
    let mut streams: Vec<(&str, Stream)> = Vec::new();
    // A stream that has a source of its own is preferred to one that only refers to it.
    let mut names: Vec<&str> = root.get("streams").entries().map(|(name, _)| name).collect();
    names.sort_by_key(|name| config.stream_within(name, 0).is_err());
    for name in names {
        match config.stream(name) {
            Ok(stream) => match streams.iter().find(|(_, other)| other.url == stream.url) {
                Some((other, _)) => import.leave_out(name, &format!("it is the same stream as {other}")),
                None => streams.push((name, stream)),
            },
            Err(why) => import.leave_out(name, &why),
        }
    }
    import.add_streams(&streams);
    import.leave_out_keys("go2rtc", &root.other_keys(&["streams", "env"]));
    import
}

impl Go2rtc<'_> {
    /// The first source of a stream that Genlock can read, or why there is none.
    pub(super) fn stream(&self, name: &str) -> Result<Stream, String> {
        self.stream_within(name, MAX_REFERENCES)
    }

    /// The name of the stream, if `url` is go2rtc's own restream of one.
    pub(super) fn restreamed<'u>(&self, url: &'u str) -> Option<&'u str> {
        let listen = self.root.get("rtsp").get("listen").text();
        let port = listen.and_then(|listen| listen.rsplit(':').next()).unwrap_or(USUAL_RTSP_PORT);
        let (authority, path) = url.strip_prefix("rtsp://")?.split_once('/')?;
        let host = authority.rsplit('@').next()?.strip_suffix(port)?.strip_suffix(':')?;
        let name = path.split(['?', '#']).next()?;
        (["127.0.0.1", "localhost", "[::1]"].contains(&host) && self.root.get("streams").has(name))
            .then_some(name)
    }

    fn stream_within(&self, name: &str, references: usize) -> Result<Stream, String> {
        let node = self.root.get("streams").get(name);
        let sources = if node.has("url") { node.get("url") } else { node }.items();
        let mut refusal = None;
        // A list may name itself, and the bound on its length keeps such a loop short.
        for source in sources.iter().filter_map(Node::text).take(8) {
            match self.source(&(self.with_our_variables)(source), references) {
                Ok(stream) => return Ok(stream),
                Err(why) => refusal = refusal.or(Some(why)),
            }
        }
        Err(refusal.unwrap_or("it has no source".into()))
    }

    fn source(&self, source: &str, references: usize) -> Result<Stream, String> {
        let is_ffmpeg = source.starts_with("ffmpeg:");
        let mut parts = source.trim().trim_start_matches("ffmpeg:").split('#');
        let url = parts.next().unwrap_or_default();
        let options: Vec<&str> = parts.collect();
        if let Some(name) =
            Some(url).filter(|name| self.root.get("streams").has(name)).or(self.restreamed(url))
        {
            let references = references.checked_sub(1).ok_or("it only refers to other streams")?;
            return self.stream_within(name, references);
        }
        let (scheme, rest) = url.split_once(':').unwrap_or_default();
        let unreadable = |what: &str| {
            Err(format!("Genlock cannot read {what}; keep go2rtc, and give its restream as a camera's url"))
        };
        let stream = match scheme {
            _ if options.iter().any(|it| it.starts_with("transport=ws") || it.starts_with("header=")) => {
                return unreadable("a source with a WebSocket transport or its own headers");
            }
            _ if options.contains(&"media=audio") || url.ends_with("media=audio") => {
                return Err("it is only sound".into());
            }
            "rtsp" | "rtsps" | "rtspx" | "http" | "https" | "rtmp" | "rtmps" | "srt" => Stream::at(url),
            "httpx" | "rtmpx" => {
                Stream { accepts_any_certificate: true, ..Stream::at(format!("{}s:{rest}", &scheme[..4])) }
            }
            // Genlock chooses the profiles itself.
            "onvif" => Stream::at(url.split("?subtype=").next().unwrap_or(url)),
            _ if url.starts_with("${") || is_ffmpeg && url.starts_with('/') => Stream::at(url),
            _ if is_variable_name(scheme) && scheme.len() < 16 => {
                return unreadable(&format!("{scheme}: sources"));
            }
            _ => return unreadable("this kind of source"),
        };
        let is_udp = options.iter().any(|option| ["transport=udp", "input=rtsp/udp"].contains(option));
        Ok(Stream { transport: is_udp.then_some("udp"), ..stream })
    }
}

/// go2rtc writes a default as `${NAME:default}`, and takes values from its `env` section too.
pub(super) fn with_our_variables(text: &str, env: &Node) -> String {
    let mut pieces = text.split("${");
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |ours, piece| {
        let (inside, after) = piece.split_once('}').unwrap_or(("", piece));
        let (name, default) = inside.split_once(':').map_or((inside, None), |(name, it)| (name, Some(it)));
        match is_variable_name(name) {
            true => ours + &variable(name, env.get(name).text().or(default)) + after,
            false => ours + "$${" + piece,
        }
    })
}
