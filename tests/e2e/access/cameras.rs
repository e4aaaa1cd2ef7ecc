//! Who may add cameras.

use super::*;

const INSTALLER: &str = "installer-0123456789";

fn add(server: &Server, login: &str) -> u16 {
    let entry = json!({ "url": format!("rtsp://127.0.0.1:{}/", free_port()) });
    server.request("POST", "cameras", &[("authorization", login)], entry.to_string().as_bytes()).status
}

#[test]
fn only_an_account_that_is_given_manage_cameras_has_it_and_no_confined_account_gains_the_camera() {
    let server = locked("");
    let installer = format!(
        "  tokens:\n  - {{name: installer, role: operator, manage_cameras: true, token: {INSTALLER}}}\n"
    );
    edit(&server, |yaml| yaml.replace("  tokens:\n", &installer));
    wait_for("the installer", || add(&server, &bearer(INSTALLER)), |status| *status == 201);
    let others = [bearer(OPERATOR), bearer(VIEWER), bearer(DESK), basic("day", PASSWORD)];
    assert_eq!(others.map(|login| add(&server, &login)), [403; 4]);
    let may = |token| read_as(&server, token, "session")["manage_cameras"].clone();
    assert_eq!([may(INSTALLER), may(OPERATOR)], [true, false]);
    assert_eq!(read_as(&server, VIEWER, "mosaics/back")["tiles"], json!(["clock", "camera1"]));
    assert_eq!(read_as(&server, KIOSK, "cameras"), json!([]));

    edit(&server, |yaml| yaml.replace("role: operator, manage_cameras", "manage_cameras"));
    let error = || read_as(&server, VIEWER, "status")["config_error"].to_string();
    wait_for("a viewer to be refused the permission", error, |error| {
        error.contains("tokens[0].manage_cameras")
    });
    edit(&server, |yaml| yaml.replace("manage_cameras: true", "role: operator"));
    wait_for("the permission's end", || may(INSTALLER), |may| *may == false);
    assert_eq!(add(&server, &bearer(INSTALLER)), 403);
}

#[test]
fn generated_admin_and_a_loopback_server_have_it_and_auth_none_does_not() {
    let server = Server::serve("auth: required");
    let password = server.printed.lines().find_map(|line| line.split_once("password: ")).unwrap().1;
    assert_eq!([add(&server, ""), add(&server, &basic("admin", password))], [401, 201]);

    let server = Server::serve("");
    let foreign = [("origin", "https://elsewhere.example")];
    assert_eq!(server.request("POST", "cameras", &foreign, b"{}").status, 403);
    assert_eq!(add(&server, ""), 201);
    edit(&server, |_| "auth: none".into());
    wait_for("the reload", || server.json("session"), |session| session["manage_cameras"] == false);
    assert_eq!(add(&server, ""), 403);
    assert_eq!(add(&Server::run(tempfile::tempdir().unwrap(), &["serve", "--auth", "none"]), ""), 403);
}
