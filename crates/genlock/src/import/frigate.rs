//! Frigate's `cameras`.

use genlock_config::escape_variables;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::camera::{Camera, Import, Stream, is_variable_name, variable};
use super::go2rtc::{self, Go2rtc};
use super::tree::Node;

const USUAL_ONVIF_PORT: &str = "8000";

pub(super) fn import(root: &Node) -> Import {
    let mut import = Import::new("Frigate");
    let defaults = root.get("environment_vars");
    let in_go2rtc = |text: &str| {
        let text = go2rtc::with_our_variables(text, root.get("go2rtc").get("env"));
        with_our_variables(&text, defaults, str::to_owned)
    };
    let go2rtc = Go2rtc { root: root.get("go2rtc"), with_our_variables: &in_go2rtc };
    let mut cameras: Vec<_> = root.get("cameras").entries().collect();
    cameras.sort_by_key(|(_, camera)| {
        camera.get("ui").get("order").text().and_then(|it| it.parse().ok()).unwrap_or(0)
    });
    let mut used = Vec::new();
    for (key, node) in cameras {
        match camera(key, node, defaults, &go2rtc) {
            Ok(camera) => {
                import.add(&camera);
                import.leave_out_keys(
                    key,
                    &node.other_keys(&["enabled", "friendly_name", "ffmpeg", "onvif", "live", "ui"]),
                );
                if inputs_of(node).iter().any(|input| has_role(input, "audio")) {
                    import.leave_out(key, "its sound, which needs audio: true");
                }
                used.extend([camera.main].into_iter().chain(camera.sub).map(|stream| stream.url));
            }
            Err(why) => import.leave_out(key, &why),
        }
    }
    for (name, _) in go2rtc.root.get("streams").entries().filter(|(name, _)| !root.get("cameras").has(name)) {
        if !go2rtc.stream(name).is_ok_and(|stream| used.contains(&stream.url)) {
            import.leave_out(name, "this go2rtc stream is no imported camera's");
        }
    }
    import.leave_out_keys("Frigate", &root.other_keys(&["cameras", "go2rtc", "environment_vars", "version"]));
    import
}

fn inputs_of(camera: &Node) -> &[Node] {
    camera.get("ffmpeg").get("inputs").items()
}

fn has_role(input: &Node, role: &str) -> bool {
    input.get("roles").items().iter().any(|item| item.text() == Some(role))
}

/// Frigate records the main stream, and detects on the sub-stream.
fn camera(key: &str, node: &Node, defaults: &Node, go2rtc: &Go2rtc<'_>) -> Result<Camera, String> {
    if node.get("enabled").switch() == Some(false) {
        return Err("it is not enabled".into());
    }
    let stream_of = |input: &Node| {
        let path = input.get("path").text().ok_or("one of its inputs has no path")?;
        if let Some(name) = go2rtc.restreamed(path) {
            return go2rtc.stream(name);
        }
        let arguments = if input.has("input_args") { input } else { node.get("ffmpeg") }.get("input_args");
        let mut words = arguments.items().iter().filter_map(Node::text).flat_map(str::split_whitespace);
        let transport = words.any(|word| ["udp", "preset-rtsp-udp"].contains(&word)).then_some("udp");
        // To Frigate, `${` is plain text.
        Ok(Stream {
            transport,
            ..Stream::at(with_our_variables(&escape_variables(path), defaults, str::to_owned))
        })
    };
    let with_role = |role| inputs_of(node).iter().find(|input| has_role(input, role));
    let first =
        with_role("record").or(with_role("detect")).or(inputs_of(node).first()).ok_or("it has no inputs")?;
    let live = node.get("live");
    let live_name =
        live.get("streams").entries().find_map(|(_, name)| name.text()).or(live.get("stream_name").text());
    // A camera that is not recorded may have its main stream only for the live view.
    let live = go2rtc.stream(live_name.unwrap_or(key)).ok().filter(|_| with_role("record").is_none());
    Ok(Camera {
        key: key.into(),
        caption: node.get("friendly_name").text().map(str::to_owned),
        main: live.map_or_else(|| stream_of(first), Ok)?,
        sub: with_role("detect").and_then(|input| stream_of(input).ok()),
        onvif: onvif(node.get("onvif"), defaults),
    })
}

fn onvif(node: &Node, defaults: &Node) -> Option<Stream> {
    let host = with_our_variables(node.get("host").text()?, defaults, str::to_owned);
    let scheme = if host.starts_with("https://") { "onvifs" } else { "onvif" };
    let host = host.rsplit("://").next()?.trim_end_matches('/');
    let encode = |text: &str| utf8_percent_encode(text, NON_ALPHANUMERIC).to_string();
    let part = |key| node.get(key).text().map(|text| with_our_variables(text, defaults, encode));
    let login = part("user").map(|user| format!("{user}:{}@", part("password").unwrap_or_default()));
    let port = node.get("port").text().unwrap_or(USUAL_ONVIF_PORT);
    Some(Stream {
        accepts_any_certificate: scheme == "onvifs" && node.get("tls_insecure").switch() == Some(true),
        ..Stream::at(format!("{scheme}://{}{host}:{port}", login.unwrap_or_default()))
    })
}

/// Frigate writes a variable as `{FRIGATE_NAME}`, and a plain brace twice. All other text goes through `literal`.
fn with_our_variables(text: &str, defaults: &Node, literal: impl Fn(&str) -> String) -> String {
    let plain = |text: &str| literal(&text.replace("{{", "{").replace("}}", "}"));
    let mut ours = String::new();
    let mut done = 0;
    for (at, _) in text.match_indices("{FRIGATE_") {
        let name = text[at + 1..].split_once('}').map(|(name, _)| name).filter(|name| is_variable_name(name));
        if let Some(name) = name.filter(|_| !text[..at].ends_with(['{', '$'])) {
            ours += &(plain(&text[done..at]) + &variable(name, defaults.get(name).text()));
            done = at + name.len() + 2;
        }
    }
    ours + &plain(&text[done..])
}
