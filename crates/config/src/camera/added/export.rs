//! Added cameras as YAML, for a config file.

use serde::{Serialize, Serializer};
use serde_json::Value;

use super::AddedCamera;

/// The keys that are written first, in this order.
const FIRST_KEYS: [&str; 7] = ["id", "name", "url", "sub_url", "onvif", "username", "password"];

#[derive(Serialize)]
struct File {
    cameras: Vec<OrderedEntry>,
}

struct OrderedEntry(Vec<(String, Value)>);

impl Serialize for OrderedEntry {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(key, value)| (key, value)))
    }
}

/// A config file with these cameras. Each secret is replaced by an environment variable, such as
/// `${GATE_PASSWORD}`, and a comment lists them.
pub fn export_cameras<'a>(cameras: impl IntoIterator<Item = &'a AddedCamera>) -> std::io::Result<String> {
    let mut variables = Vec::new();
    let cameras = cameras.into_iter().map(|camera| entry_of(camera, &mut variables)).collect();
    let yaml = serde_saphyr::to_string(&File { cameras }).map_err(std::io::Error::other)?;
    if variables.is_empty() {
        return Ok(yaml);
    }
    let list: String = variables.iter().map(|name| format!("#   {name}\n")).collect();
    Ok(format!(
        "# Secrets are not exported. Write them in, or set these environment variables:\n{list}{yaml}"
    ))
}

fn entry_of(camera: &AddedCamera, variables: &mut Vec<String>) -> OrderedEntry {
    let id = camera.camera.id.as_str().to_uppercase().replace('-', "_");
    let prefix = if id.starts_with(|first: char| first.is_ascii_digit()) { "CAMERA_" } else { "" };
    let mut variable = |what: &str| {
        let stem = format!("{prefix}{id}_{what}");
        let mut names = std::iter::once(stem.clone()).chain((2..).map(|number| format!("{stem}_{number}")));
        let name = names.find(|name| !variables.contains(name)).unwrap_or_default();
        variables.push(name.clone());
        format!("${{{name}}}")
    };
    let mut entry = camera.with_addresses_hidden(|| variable("SECRET"));
    if let Some(password) = entry.get_mut("password") {
        *password = variable("PASSWORD").into();
    }
    let mut pairs: Vec<_> = entry.into_iter().collect();
    pairs.sort_by_key(|(key, _)| FIRST_KEYS.iter().position(|first| first == key).unwrap_or(usize::MAX));
    OrderedEntry(pairs)
}
