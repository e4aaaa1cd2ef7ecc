//! Advice on a key that is not known: the key that was probably meant, or the place where it belongs.

use genlock_raster::Id;
use genlock_raster::words::{BadValue, quoted};
use serde_json::Value;

/// Each key, and what other programs and first guesses call it.
const SYNONYMS: [(&str, &str); 21] = [
    ("username", "user login usr user_name"),
    ("password", "pass passwd pwd pw"),
    ("password_hash", "pass hash"),
    ("url", "host hostname ip address uri src source stream path input rtsp rtsp_url main main_url broker"),
    ("sub_url", "sub substream sub_stream url_sub low"),
    ("name", "title label caption user login"),
    ("id", "name"),
    ("transport", "rtsp_transport protocol"),
    ("verify_tls", "insecure verify verify_ssl ssl_verify tls_verify"),
    ("no_signal_seconds", "timeout no_signal"),
    ("keyframe_seconds", "gop keyint keyframe_interval"),
    ("users", "user username password login accounts"),
    ("tokens", "token api_key"),
    ("poll_seconds", "poll interval refresh"),
    ("aspect", "aspect_ratio ratio"),
    ("cameras", "streams sources cams inputs"),
    ("mosaics", "views walls layouts outputs"),
    ("raster", "resolution size width height fps framerate frame_rate"),
    ("layout", "grid rows columns cols"),
    ("tiles", "cameras sources"),
    ("http", "port listen host address bind"),
];

/// The message for a `key` that is not among the `known` keys of its map. `schema` describes the document.
pub(super) fn unknown_key(key: &str, known: &[&str], schema: &Value) -> String {
    let refusal = format!("{} is not a known key", quoted(key));
    let word = key.to_lowercase().replace('-', "_");
    let is_meant = |(meant, synonyms): &&(&str, &str)| {
        known.contains(meant) && synonyms.split(' ').any(|synonym| synonym == word)
    };
    if let Some((meant, _)) = SYNONYMS.iter().find(is_meant) {
        return format!("{refusal}; did you mean \"{meant}\"?");
    }
    let mut parents = Vec::new();
    find_parents(key, schema, schema, "", &mut parents);
    // `mosaic` in an account is a slip for the `mosaics` beside it, wherever else such a key may be.
    let is_slip = known.iter().any(|known| known.strip_suffix('s') == Some(key));
    if is_slip || parents.is_empty() {
        let mut message = BadValue::not_one_of(key, "a known key", known).0;
        // A list and a map by id are easily mixed, as in `- gate: ...`.
        if known.contains(&"id") && key.parse::<Id>().is_ok() && !message.ends_with('?') {
            message += &format!(". If it is an id, write \"id: {key}\"");
        }
        message
    } else if parents.iter().any(String::is_empty) {
        format!("{refusal} here; it belongs at the top level, unindented")
    } else {
        parents.sort_by_key(|parent| parent.matches('.').count());
        format!("{refusal} here; it belongs under {}", parents[..parents.len().min(3)].join(" or "))
    }
}

/// Adds to `parents` the path of each map, at or below `node`, that may have `key`.
fn find_parents(key: &str, root: &Value, node: &Value, path: &str, parents: &mut Vec<String>) {
    let referred = node["$ref"].as_str().and_then(|pointer| root.pointer(pointer.trim_start_matches('#')));
    let alternatives = node["anyOf"].as_array().into_iter().flatten();
    for same_place in referred.into_iter().chain(alternatives).chain(node.get("items")) {
        find_parents(key, root, same_place, path, parents);
    }
    for (name, property) in node["properties"].as_object().into_iter().flatten() {
        if name == key && !parents.iter().any(|parent| parent == path) {
            parents.push(path.to_owned());
        }
        find_parents(key, root, property, format!("{path}.{name}").trim_start_matches('.'), parents);
    }
}
