//! The YAML that `genlock probe` prints, with variables in place of secrets.

use genlock_config::escape_variables;
use genlock_ingest::{Reader, Session, Target, Transport};

/// Text as a YAML string in which nothing is a variable.
pub(super) fn quoted(text: &str) -> String {
    // JSON's strings are YAML's too.
    serde_json::Value::from(escape_variables(text)).to_string()
}

/// The lines of a camera's entry that say how to log in and how to play.
pub(super) fn settings(target: &Target, session: Option<&Session>) -> Vec<String> {
    let mut lines = Vec::new();
    match &target.address.login {
        // A user name with no password is how some services carry a token.
        Some(login) if login.password.is_empty() => lines.push("username: ${CAMERA1_USERNAME}".to_owned()),
        Some(login) => {
            lines.push(format!("username: {}", quoted(&login.username)));
            lines.push("password: ${CAMERA1_PASSWORD}".to_owned());
        }
        None => {}
    }
    if let Some(Session { transport: Some(transport), reader, .. }) = session {
        lines.extend((*transport != Transport::Tcp).then(|| format!("transport: {transport}")));
        lines.extend((*reader != Reader::Retina.word()).then(|| format!("reader: {reader}")));
    }
    lines.extend((!target.verify_tls).then(|| "verify_tls: false".to_owned()));
    lines
}

/// A list of cameras, each given as its lines.
pub(super) fn cameras(entries: &[Vec<String>]) -> String {
    let entries = entries.iter().zip(1..).map(|(lines, number)| {
        lines.iter().fold(format!("  - id: camera{number}\n"), |entry, line| entry + "    " + line + "\n")
    });
    format!("cameras:\n{}", entries.collect::<String>())
}
