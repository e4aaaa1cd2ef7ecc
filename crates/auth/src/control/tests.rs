use std::net::Ipv4Addr;
use std::path::Path;

use futures_util::FutureExt;
use genlock_config::Environment;

use super::*;

const CLIENT: IpAddr = IpAddr::V4(Ipv4Addr::LOCALHOST);
const FIRST: &str = "first-0123456789ab";
const SECOND: &str = "second-0123456789a";

fn config(yaml: &str) -> Arc<Configuration> {
    let yaml = format!("mosaics: [{{id: front}}, {{id: back}}]\n{yaml}");
    Arc::new(Configuration::parse(&yaml, &Environment::of_file("".as_ref())).unwrap())
}

/// A config with two tokens, of which the first has these further settings.
fn tokens(first: &str) -> Arc<Configuration> {
    config(&format!("auth: {{tokens: [{{name: a, token: {FIRST}, {first}}}, {{name: b, token: {SECOND}}}]}}"))
}

fn start(config: &Arc<Configuration>, state_dir: &Path) -> AccessControl {
    let options = StartOptions {
        state_dir: state_dir.to_owned(),
        is_exposed: false,
        login_override: None,
        show_password: |_| {},
    };
    AccessControl::start(config, options, &CancellationToken::new()).unwrap()
}

fn watch<'a>(mosaic: &'a str, token: &'a str) -> AuthRequest<'a> {
    AuthRequest { from: CLIENT, subject: Subject::Mosaic(mosaic), authorization: None, token: Some(token) }
}

#[tokio::test]
async fn reload_revokes_changed_accounts_at_its_commit_and_lets_nobody_in_until_it_has_finished() {
    let folder = tempfile::tempdir().unwrap();
    let access = start(&tokens(""), folder.path());
    let changed = access.authorize(watch("back", FIRST)).await.unwrap();
    let unchanged = access.authorize(watch("back", SECOND)).await.unwrap();

    let mut reload = access.prepare_reload(&tokens("mosaics: [front]")).unwrap();
    assert!(!changed.is_revoked());
    reload.commit();
    assert!(changed.is_revoked() && !unchanged.is_revoked());
    let mut waiting = access.authorize(watch("front", FIRST));
    assert!((&mut waiting).now_or_never().is_none());
    drop(reload);
    assert!(!waiting.await.unwrap().is_revoked());
    assert_eq!(access.authorize(watch("back", FIRST)).await.unwrap_err(), AuthError::NotFound);
}

#[tokio::test]
async fn reload_that_is_abandoned_changes_nothing_and_saves_no_password() {
    let folder = tempfile::tempdir().unwrap();
    let access = start(&config(""), folder.path());
    let lease = access.authorize(watch("front", "")).await.unwrap();
    drop(access.prepare_reload(&config("auth: required")).unwrap());
    assert!(!lease.is_revoked() && !access.policy().await.needs_login());
    assert!(!folder.path().join("admin.json").exists());
}

#[tokio::test]
async fn damaged_admin_file_refuses_a_reload_that_needs_it_and_holds_up_no_removal() {
    let folder = tempfile::tempdir().unwrap();
    let with_admin = start(&tokens(""), folder.path());
    let without_admin = start(&config(""), folder.path());
    std::fs::write(folder.path().join("admin.json"), "{").unwrap();

    let error = without_admin.prepare_reload(&tokens("")).err().unwrap().to_string();
    assert!(error.contains("reset-password"), "{error}");
    let lease = with_admin.authorize(watch("front", FIRST)).await.unwrap();
    with_admin.prepare_reload(&config("auth: required")).unwrap().commit();
    assert!(lease.is_revoked());
}

/// The files were written by release 87825c6, after one login as the admin with this password.
#[tokio::test]
async fn admin_and_session_files_of_the_first_release_open_whole() {
    const PASSWORD: &str = "da6arjbj9yr9s2venvkf";
    const SESSION_KEY: &str = "jg9x5w5w287hw5v9f3wi5cy8dtw6wvemp7siebyp";
    let folder = tempfile::tempdir().unwrap();
    let sessions = include_str!("../../fixtures/87825c6/sessions.json");
    std::fs::write(folder.path().join("admin.json"), include_str!("../../fixtures/87825c6/admin.json"))
        .unwrap();
    std::fs::write(folder.path().join("sessions.json"), sessions).unwrap();
    let access = start(&config("auth: required"), folder.path());
    let policy = access.policy().await;

    // The session is resumed on the day of its last use, so that this test never expires.
    let saved: serde_json::Value = sessions.parse().unwrap();
    let used = saved["sessions"].as_object().unwrap().values().next().unwrap()["used"].as_u64().unwrap();
    let then = SystemTime::UNIX_EPOCH + Duration::from_secs(used);
    let resumed = access.policies.sessions.lock().resume(SESSION_KEY, &policy.accounts, then);
    assert_eq!(resumed.unwrap().account.name, "admin");

    let login = Credentials::Password { name: "admin".into(), password: PASSWORD.into() };
    assert_eq!(access.authenticate(&policy, login, CLIENT).await.unwrap().account.name, "admin");
}
