//! A reload applies whole or not at all, and no request meets half of one.

use super::*;

fn reload_error(server: &Server) -> Value {
    read_as(server, VIEWER, "status")["config_error"].take()
}

#[test]
fn camera_that_comes_with_a_login_is_never_shown_without_one() {
    let server = Server::serve("");
    let mut events = server.open("GET", "events", &[], &[]).into_body().into_reader();
    let mut connection = connect(&server.http);
    let camera = format!("cameras: [{{id: vault, url: 'rtsp://127.0.0.1:{}/'}}]", free_port());
    edit(&server, |_| format!("auth: required\n{camera}\npattern: {{ident: VAULT}}"));
    let began = std::time::Instant::now();
    loop {
        let reply =
            exchange(&mut connection, "GET /api/v1/cameras/vault HTTP/1.1\r\nHost: localhost\r\n\r\n");
        if reply.starts_with("HTTP/1.1 401") {
            break;
        }
        assert!(reply.starts_with("HTTP/1.1 404") && began.elapsed() < TIMEOUT, "{reply}");
    }
    let mut heard = String::new();
    events.read_to_string(&mut heard).unwrap();
    assert!(!heard.to_lowercase().contains("vault"), "{heard}");
}

#[test]
fn requests_under_way_when_their_account_is_removed_neither_change_nor_read_anything() {
    let silent_camera = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = silent_camera.local_addr().unwrap();
    let server = locked(&format!("cameras: [{{id: slow, url: 'rtsp://{address}/', no_signal_seconds: 60}}]"));
    let head = format!("HTTP/1.1\r\nHost: localhost\r\nAuthorization: {}\r\n", bearer(OPERATOR));
    let mut reading = connect(&server.http);
    write!(reading, "GET /api/v1/cameras/slow/snapshot.jpg {head}\r\n").unwrap();
    let mut changing = connect(&server.http);
    let body = r#"{"pattern": "dots"}"#;
    let request =
        format!("PATCH /api/v1/pattern {head}Expect: 100-continue\r\nContent-Length: {}\r\n\r\n", body.len());
    assert!(exchange(&mut changing, &request).starts_with("HTTP/1.1 100"));

    edit(&server, |yaml| without(&yaml, OPERATOR));
    wait_for("the reload", || read_as(&server, VIEWER, "status"), |status| status["reloads"] == 1);
    let replies = [exchange(&mut changing, body), exchange(&mut reading, "")];
    assert!(replies.iter().all(|reply| reply.starts_with("HTTP/1.1 401")), "{replies:?}");
    assert_ne!(read_as(&server, VIEWER, "pattern")["pattern"], "dots");
}

#[test]
fn reload_that_needs_a_damaged_admin_file_changes_nothing_until_the_password_is_reset() {
    let server = locked("");
    let cookie = log_in(&server, "day", PASSWORD);
    std::fs::write(server.file("state/admin.json"), "{").unwrap();
    edit(&server, |yaml| without(&yaml, "password_hash").replace("id: back", "id: side"));
    let error = wait_for("the error", || reload_error(&server), Value::is_string);
    assert!(error.as_str().unwrap().contains("reset-password"), "{error}");
    assert_eq!(status(&server, "mosaics/back", ("cookie", &cookie)), 200);

    let reset = genlock().args(["reset-password", "--state-dir"]).arg(server.file("state")).output().unwrap();
    assert!(reset.status.success());
    server.process.signal("HUP");
    wait_for("the reload", || reload_error(&server), Value::is_null);
    assert_eq!(status(&server, "mosaics/side", ("cookie", &cookie)), 401);
    read_as(&server, VIEWER, "mosaics/side");
}

#[test]
fn hosts_origins_and_proxies_follow_a_reload() {
    let lists = |name| format!("server: {{hosts: [{name}.example], origins: ['https://{name}.example']}}");
    let server = Server::serve(&lists("old"));
    edit(&server, |_| lists("new"));
    wait_for("the reload", || server.json("status"), |status| status["reloads"] == 1);
    for (name, wanted) in [("old", 403), ("new", 200)] {
        assert_eq!(status(&server, "cameras", ("host", &format!("{name}.example"))), wanted);
        assert_eq!(status(&server, "cameras", ("origin", &format!("https://{name}.example"))), wanted);
    }

    edit(&server, |_| accounts().replace("front", "main") + "server: {proxies: [127.0.0.1]}");
    wait_for("the logins", || server.get("status").status, |status| *status == 401);
    assert_eq!(status(&server, "status?token=wrong", ("x-forwarded-for", "192.0.2.1")), 401);
    let log = server.log();
    assert!(log.contains("login failed from 192.0.2.1") && !log.contains("next start"), "{log}");
}
