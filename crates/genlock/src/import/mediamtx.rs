//! MediaMTX's `paths`.

use genlock_config::escape_variables;

use super::camera::{Import, Stream, is_variable_name};
use super::tree::Node;

const KNOWN_KEYS: [&str; 4] = ["source", "rtspTransport", "sourceProtocol", "sourceFingerprint"];

pub(super) fn import(root: &Node) -> Import {
    let mut import = Import::new("MediaMTX");
    let mut streams = Vec::new();
    for (name, path) in root.get("paths").entries() {
        let setting = |key: &str| path.get(key).text().or(root.get("pathDefaults").get(key).text());
        let is_pattern = name.starts_with('~') || ["all", "all_others"].contains(&name);
        let source = setting("source").unwrap_or("publisher");
        match if is_pattern { Err("it stands for many paths".into()) } else { stream_of(source) } {
            Ok(mut stream) => {
                let transport = setting("rtspTransport").or(setting("sourceProtocol"));
                let transport = ["tcp", "udp"].into_iter().find(|known| Some(*known) == transport);
                stream.transport = stream.transport.or(transport.filter(|_| source.starts_with("rtsp:")));
                stream.accepts_any_certificate = setting("sourceFingerprint").is_some();
                if stream.accepts_any_certificate {
                    import.leave_out(name, "its certificate's fingerprint, so any certificate is accepted");
                }
                import.leave_out_keys(name, &path.other_keys(&KNOWN_KEYS));
                streams.push((name, stream));
            }
            Err(why) => import.leave_out(name, &why),
        }
    }
    import.add_streams(&streams);
    import.leave_out_keys("MediaMTX", &root.other_keys(&["paths"]));
    import
}

fn stream_of(source: &str) -> Result<Stream, String> {
    let source = escape_variables(source);
    let (scheme, rest) = source.split_once("://").unwrap_or((&source, ""));
    match scheme {
        "rtsp" | "rtsps" | "http" | "https" | "srt" => Ok(Stream::at(&source)),
        // A stream key comes after a # here, and as the last part of the path for FFmpeg.
        "rtmp" | "rtmps" => Ok(Stream::at(source.replacen('#', "/", 1))),
        "rtsp+http" | "rtsps+http" => {
            let scheme = scheme.trim_end_matches("+http");
            Ok(Stream { transport: Some("http"), ..Stream::at(format!("{scheme}://{rest}")) })
        }
        _ => {
            let kind =
                Some(scheme).filter(|scheme| is_variable_name(&scheme.replace('+', ""))).unwrap_or("unknown");
            Err(format!(
                "Genlock cannot pull its source ({kind}); keep MediaMTX, and give this path as a camera's url"
            ))
        }
    }
}
