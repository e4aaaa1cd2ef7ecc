//! The configs that the first release shipped. Beside each is what its `genlock check --print` made of it.

use std::fs;
use std::path::Path;

use genlock_config::{Config, Environment};
use serde_json::Value;

const HASH: &str =
    "$argon2id$v=19$m=19456,t=2,p=1$c2FsdHNhbHRzYWx0$aGFzaGhhc2hoYXNoaGFzaGhhc2hoYXNoaGFzaGhhc2g";

/// Asserts that `now` has all that `released` had. A map may have gained keys.
fn assert_keeps(now: Option<&Value>, released: &Value, path: &str) {
    match (now, released) {
        (Some(Value::Object(now)), Value::Object(released)) => {
            for (key, value) in released {
                assert_keeps(now.get(key), value, &format!("{path}.{key}"));
            }
        }
        (Some(Value::Array(now)), Value::Array(released)) if now.len() == released.len() => {
            for (at, value) in released.iter().enumerate() {
                assert_keeps(now.get(at), value, &format!("{path}[{at}]"));
            }
        }
        _ => assert_eq!(now, Some(released), "{path}"),
    }
}

#[test]
fn released_configs_mean_what_they_did() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/compatibility/released");
    let variable =
        |name: &str| Some(if name.ends_with("HASH") { HASH } else { "Zq7Zq7Zq7Zq7Zq7Zq7" }.to_owned());
    let environment = Environment { folder: "/etc/genlock".into(), variable };
    for name in ["example", "every-key", "package", "head", "shard"] {
        let read = |extension: &str| fs::read_to_string(folder.join(name).with_extension(extension)).unwrap();
        let now = serde_json::to_value(Config::parse(&read("yaml"), &environment).unwrap()).unwrap();
        assert_keeps(Some(&now), &serde_json::from_str(&read("json")).unwrap(), name);
    }
}
