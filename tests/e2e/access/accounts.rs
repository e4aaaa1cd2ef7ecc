//! The first start, logins, and the removal of accounts.

use std::os::unix::fs::PermissionsExt;

use super::*;
use crate::outputs::whep_player::Player;

fn password_in(printed: &str) -> Option<String> {
    printed.lines().find_map(|line| Some(line.split_once("password: ")?.1.to_owned()))
}

fn as_admin(server: &Server, password: &str) -> u16 {
    status(server, "session", ("authorization", &basic("admin", password)))
}

fn exposed(yaml: &str, options: &[&str]) -> Server {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("genlock.yaml"), yaml).unwrap();
    Server::run(folder, &[&["serve", "--config", "genlock.yaml"], options].concat())
}

#[test]
fn first_start_beyond_loopback_prints_a_password_once_stores_its_hash_and_can_be_reset() {
    let mut server = exposed("", &["--rtsp", "0.0.0.0:0"]);
    let password = password_in(&server.printed).unwrap();
    let file = server.file("state/admin.json");
    assert_eq!(
        [server.get("cameras").status, as_admin(&server, "admin"), as_admin(&server, &password)],
        [401, 401, 200]
    );
    let stored: Value = std::fs::read_to_string(&file).unwrap().parse().unwrap();
    assert!(stored["version"] == 1 && stored["password_hash"].as_str().unwrap().starts_with("$argon2id$"));
    assert_eq!(std::fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o600);

    let cookie = log_in(&server, "admin", &password);
    server.restart();
    assert_eq!(password_in(&server.printed), None);
    assert_eq!([as_admin(&server, &password), status(&server, "cameras", ("cookie", &cookie))], [200; 2]);
    let files = std::fs::read_dir(server.file("state")).unwrap().map(|entry| entry.unwrap().path());
    for text in files.map(|path| std::fs::read_to_string(path).unwrap()).chain([server.log()]) {
        assert!(!text.contains(&password) && !text.contains(cookie.split_once('=').unwrap().1), "{text}");
    }

    let reset =
        genlock().args(["reset-password", "--config"]).arg(server.file("genlock.yaml")).output().unwrap();
    let new = password_in(&String::from_utf8_lossy(&reset.stdout)).unwrap();
    wait_for(
        "the old session's end",
        || status(&server, "cameras", ("cookie", &cookie)),
        |status| *status == 401,
    );
    assert_eq!([as_admin(&server, &password), as_admin(&server, &new)], [401, 200]);

    edit(&server, |_| accounts().replace("front", "main"));
    wait_for("the users", || server.get(&format!("session?token={VIEWER}")).status, |status| *status == 200);
    assert_eq!(as_admin(&server, &new), 401);
}

#[test]
fn demo_and_each_listener_follow_the_same_rule() {
    for server in [
        Server::run(tempfile::tempdir().unwrap(), &["demo", "--http", "0.0.0.0:0"]),
        exposed("server: {webrtc: {listen: '0.0.0.0:0'}}", &[]),
        exposed("auth: required", &[]),
    ] {
        let password = password_in(&server.printed).unwrap();
        assert_eq!([server.get("cameras").status, as_admin(&server, &password)], [401, 200]);
        assert!(server.file("state/admin.json").exists());
    }
}

#[test]
fn loopback_needs_no_login_and_auth_none_opens_any_listener_with_a_warning() {
    let listener = "server: {webrtc: {listen: '0.0.0.0:0'}}";
    for (server, warns) in [
        (Server::serve(""), false),
        (exposed(&format!("auth: none\n{listener}"), &[]), true),
        (exposed(listener, &["--auth", "none"]), true),
    ] {
        let session = json!({ "name": "anonymous", "role": "operator", "manage_cameras": !warns, "mosaics": null, "login": false });
        assert_eq!(server.json("session"), session);
        assert_eq!(
            server.log().lines().any(|line| line.contains("WARN") && line.contains("auth is none")),
            warns
        );
        assert!(password_in(&server.printed).is_none() && !server.file("state/admin.json").exists());
    }
}

#[test]
fn unwritable_state_folder_stays_locked_and_a_damaged_hash_stops_the_start() {
    let server = exposed("auth: required", &["--state-dir", "genlock.yaml/state"]);
    assert_eq!(server.get("cameras").status, 401);
    log_in(&server, "admin", &password_in(&server.printed).unwrap());
    assert!(server.log().contains("lasts only until Genlock stops"));

    std::fs::write(server.file("admin.json"), "{").unwrap();
    let arguments = "serve --config genlock.yaml --state-dir . --http 0 --rtsp 0".split(' ');
    let output = genlock().args(arguments).current_dir(&server.folder).output().unwrap();
    assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains("reset-password"));
}

#[test]
fn api_takes_bearer_basic_and_a_cookie_and_logging_out_ends_the_sessions_streams() {
    // An Argon2i hash of "password", with other costs than ours.
    const FOREIGN: &str = "$argon2i$v=19$m=65536,t=2,p=4$c29tZXNhbHQ$RdescudvJCsgt3ub+b+dWRWJTmaaJObG";
    let token = String::from_utf8(genlock().arg("new-token").output().unwrap().stdout).unwrap();
    let yaml =
        accounts().replace("  tokens:", &format!("  - {{name: old, password_hash: '{FOREIGN}'}}\n  tokens:"));
    let mut server = Server::serve(&(yaml.replace(VIEWER, token.trim()) + "mosaics: [{id: front}]"));
    for (login, name) in [
        (basic("day", PASSWORD), "day"),
        (basic("old", "password"), "old"),
        (bearer(token.trim()), "player"),
        (basic("any", KIOSK), "kiosk"),
    ] {
        assert_eq!(
            server.request("GET", "session", &[("authorization", &login)], &[]).ok().json()["name"],
            name
        );
    }
    assert_eq!(
        read_as(&server, KIOSK, "session"),
        json!({ "name": "kiosk", "role": "viewer", "manage_cameras": false, "mosaics": ["front"], "login": true })
    );
    let port: u16 = server.rtsp.rsplit(':').next().unwrap().parse().unwrap();
    assert_eq!(read_as(&server, KIOSK, "server")["rtsp_port"], port);
    for wrong in
        [basic("day", ""), basic("dusk", PASSWORD), basic("", ""), bearer(&KIOSK[1..]), bearer("day")]
    {
        assert_eq!(status(&server, "session", ("authorization", &wrong)), 401);
    }
    // A player must be asked for Basic, and the console must not be.
    let challenge =
        |headers| server.request("GET", "session", headers, &[]).header("www-authenticate").to_owned();
    assert!(
        challenge(&[]).starts_with("Basic ")
            && challenge(&[("sec-fetch-mode", "cors")]).starts_with("Bearer ")
    );

    let reply = server.send("POST", "session", &json!({ "username": "night", "password": PASSWORD })).ok();
    assert!(["HttpOnly", "SameSite=Lax"].iter().all(|part| reply.header("set-cookie").contains(part)));
    let [one, other] = [(); 2].map(|()| log_in(&server, "night", PASSWORD));
    let events = server.open("GET", "events", &[("cookie", &one)], &[]).into_body().into_reader();
    assert!(
        server
            .request("DELETE", "session", &[("cookie", &one)], &[])
            .ok()
            .header("set-cookie")
            .contains("Max-Age=0")
    );
    assert!(ends(events));
    for _ in 0..2 {
        assert_eq!([&one, &other].map(|cookie| status(&server, "cameras", ("cookie", cookie))), [401, 200]);
        server.restart();
    }
    let output = pipe(genlock().arg("hash-password"), b"short\n");
    assert!(!output.status.success() && output.stdout.is_empty());
}

#[test]
fn removing_a_user_or_a_token_ends_its_streams_and_nobody_elses() {
    let server = locked("");
    let cookie = log_in(&server, "night", PASSWORD);
    let password = basic("night", PASSWORD);
    let token = bearer(KIOSK);
    let logins = [("cookie", &*cookie), ("authorization", &password), ("authorization", &token)];
    let paths =
        ["mosaics/front/stream.mp4", "mosaics/front/stream.ts", "mosaics/front/stream.mjpeg", "events"];
    let open = |path, login| {
        Some(server.open("GET", path, &[login], &[])).filter(|reply| reply.status() == 200).unwrap()
    };
    let streams: Vec<_> = logins.iter().flat_map(|&login| paths.map(|path| open(path, login))).collect();
    let watch = |transport, token| {
        Viewer::open(&format!("-rtsp_transport {transport} -i {}/front?token={token}", server.rtsp))
    };
    let mut removed = [watch("tcp", KIOSK), watch("udp", KIOSK)];
    let mut kept = watch("tcp", VIEWER);
    removed.iter_mut().chain([&mut kept]).for_each(|viewer| drop(viewer.frame()));

    let before = std::fs::read_to_string(server.file("genlock.yaml")).unwrap();
    edit(&server, |yaml| without(&without(&yaml, "night"), "kiosk"));
    assert!(streams.into_iter().all(|stream| ends(stream.into_body().into_reader())));
    assert!(removed.iter_mut().all(Viewer::ends));
    assert_eq!(logins.map(|login| status(&server, "mosaics", login)), [401; 3]);
    wait_for(
        "one viewer",
        || read_as(&server, VIEWER, "mosaics/front")["viewers"].take(),
        |count| count == 1,
    );

    // Putting the user back revives no session, and confining an account ends what it had open.
    edit(&server, |_| before.replace("name: player,", "name: player, mosaics: [back],"));
    assert!(kept.ends());
    assert_eq!(logins.map(|login| status(&server, "mosaics", login)), [401, 200, 200]);
}

#[test]
fn adding_the_first_account_ends_the_streams_and_webrtc_sessions_that_needed_none() {
    let server = Server::serve("mosaics: [{id: front, raster: 160x96p25}, {id: main, raster: 160x96p25}]\n");
    let mut player = Player::of(&server);
    let stream = server.open("GET", "mosaics/front/stream.mp4", &[], &[]).into_body().into_reader();
    edit(&server, |yaml| yaml + &accounts());
    player.until("the end of the session", |player| player.closed);
    assert!(ends(stream));
    assert_eq!(server.get("mosaics").status, 401);
}

#[test]
fn failed_logins_are_limited_by_address_and_leave_sessions_tokens_and_other_addresses_alone() {
    let server = locked("server: {proxies: [127.0.0.1]}");
    let cookie = log_in(&server, "day", PASSWORD);
    let from = |address: &str, name: &str, password: &str| {
        let body = json!({ "username": name, "password": password }).to_string();
        server.request("POST", "session", &[("x-forwarded-for", address)], body.as_bytes())
    };
    // Tries that are made at once must not slip in before the first has failed.
    let replies = std::thread::scope(|scope| {
        let sent = Vec::from_iter(
            (0..24).map(|at| scope.spawn(move || from("192.0.2.1", "day", &format!("wrong {at}")))),
        );
        Vec::from_iter(sent.into_iter().map(|reply| reply.join().unwrap()))
    });
    let count = |status| replies.iter().filter(|reply| reply.status == status).count();
    assert!((10..=12).contains(&count(401)) && count(401) + count(429) == 24, "{replies:?}");
    let right_after_wrong = || [from("192.0.2.1", "day", "wrong"), from("192.0.2.1", "day", PASSWORD)];
    let [_, right] =
        wait_for("the right password to wait too", right_after_wrong, |[_, right]| right.status == 429);
    assert!((1..=11).contains(&right.header("retry-after").parse::<u32>().unwrap()));

    assert_eq!(
        [from("192.0.2.1", "night", PASSWORD).status, from("192.0.2.2", "day", PASSWORD).status],
        [200; 2]
    );
    for login in [("cookie", &*cookie), ("authorization", &bearer(VIEWER))] {
        server.request("GET", "mosaics", &[login, ("x-forwarded-for", "192.0.2.1")], &[]).ok();
    }
    let log = server.log();
    assert!(
        log.contains("login failed from 192.0.2.1: wrong password for \"day\"") && !log.contains("wrong 1"),
        "{log}"
    );
}

#[test]
fn crowd_with_the_right_password_is_not_taken_for_guessing() {
    let server = locked("");
    let login = basic("night", PASSWORD);
    std::thread::scope(|scope| {
        (0..40).for_each(|_| {
            drop(scope.spawn(|| assert_eq!(status(&server, "mosaics", ("authorization", &login)), 200)))
        });
    });
}

#[test]
fn passwords_and_stills_are_worked_on_below_the_priority_of_the_raster() {
    let server = locked("");
    log_in(&server, "day", PASSWORD);
    server.get(&format!("mosaics/front/snapshot.png?token={VIEWER}")).ok();
    let niceness = |name: &str| -> Vec<i32> {
        let threads = std::fs::read_dir(format!("/proc/{}/task", server.process.0.id())).unwrap();
        let lines =
            threads.filter_map(|thread| std::fs::read_to_string(thread.ok()?.path().join("stat")).ok());
        // It is field 19 in proc(5), and the name is field 2.
        lines
            .filter_map(|line| line.split_once(&format!("({name}) "))?.1.split(' ').nth(16)?.parse().ok())
            .collect()
    };
    let below = vec![(niceness("mosaic front")[0] + 10).min(19)];
    assert_eq!([niceness("logins"), niceness("stills")], [below.clone(), below]);
}
