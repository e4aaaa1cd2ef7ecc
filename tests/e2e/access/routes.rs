//! What each account may use.

use super::*;

/// The cameras `porch` and `vault`, on the mosaics `front` and `back`.
fn two_cameras_on_two_mosaics() -> (Server, Camera) {
    let camera = Camera::of(RED);
    let url = camera.url();
    let server = Server::serve(&format!(
        "{}cameras: [{{id: porch, url: '{url}'}}, {{id: vault, name: Vault, url: '{url}'}}]\n\
         mosaics: [{{id: front, raster: 160x96p25, tiles: [porch]}}, {{id: back, raster: 160x96p25, tiles: [vault]}}]",
        accounts()
    ));
    let are_live = |list: &Value| list.as_array().unwrap().iter().all(|camera| camera["state"] == "live");
    wait_for("live cameras", || read_as(&server, VIEWER, "cameras"), are_live);
    (server, camera)
}

#[test]
fn every_route_in_the_openapi_document_is_walked_with_no_login_as_a_viewer_and_as_a_confined_one() {
    let (server, _camera) = two_cameras_on_two_mosaics();
    let document = read_as(&server, VIEWER, "openapi.json");
    let mut walked = Vec::new();
    for (route, operations) in document["paths"].as_object().unwrap() {
        for (method, operation) in operations.as_object().unwrap() {
            let method = method.to_uppercase();
            let name = format!("{method} {route}");
            // The status, and the body unless it is a picture or endless.
            let ask = |token: Option<&str>, [camera, mosaic]: [&str; 2]| {
                let id = if route.contains("/cameras/") { camera } else { mosaic };
                let path = route.replace("{id}", id).replace("{mosaic}", id).replace("{name}", "ramp");
                let login = token.map(bearer);
                let headers = Vec::from_iter(login.as_deref().map(|login| ("authorization", login)));
                let body: &[u8] = if operation["requestBody"].is_object() { b"{}" } else { b"" };
                let mut reply = server.open(&method, &path.replace(['{', '}'], ""), &headers, body);
                let media_type = reply.headers().get("content-type").map_or("", |it| it.to_str().unwrap());
                let is_text = ["json", "text/plain", "mpegurl"].iter().any(|text| media_type.contains(text));
                let text = if is_text { reply.body_mut().read_to_string().unwrap() } else { String::new() };
                (reply.status().as_u16(), text)
            };
            let own = ["porch", "front"];
            let other = ["vault", "back"];
            let absent = ["absent", "absent"];
            let is_open = ["GET /healthz", "GET /readyz", "POST /api/v1/session"].contains(&&*name);
            let reads_an_entry = route.ends_with("/entry") || route.ends_with("/cameras.yaml");
            let is_for_viewers =
                method == "GET" && !reads_an_entry || route.contains("/whep") || route.ends_with("/session");
            // What an account that is let through gets for a request with nothing in it.
            let let_through = match (&*method, route.rsplit('/').next().unwrap()) {
                (_, "{segment}" | "{session}") => 404,
                ("POST", "whep") => 415,
                ("POST", "session") => 422,
                ("DELETE", "session") | (_, "{mosaic}") => 204,
                _ => 200,
            };
            let for_viewer = if is_for_viewers { let_through } else { 403 };

            assert_eq!(operation["security"] == json!([]), is_open, "{name}");
            assert_eq!(ask(None, own).0, if is_open { let_through } else { 401 }, "{name}");
            assert_eq!(ask(None, absent), ask(None, other), "{name}");
            assert_eq!(ask(Some(VIEWER), other).0, for_viewer, "{name}");
            let (status, text) = ask(Some(KIOSK), own);
            assert_eq!(status, for_viewer, "{name}");
            let is_silent = route.ends_with("openapi.json") || !text.contains("\"back\"");
            assert!(is_silent && !text.to_lowercase().contains("vault"), "{name}: {text}");
            if route.contains("{id}") || route.contains("{mosaic}") {
                for token in [KIOSK, DESK] {
                    let (status, text) = ask(Some(token), other);
                    assert_eq!(status, if route.contains("/access/") { 403 } else { 404 }, "{name}");
                    let unnamed = text.replace("vault", "absent").replace("back", "absent");
                    assert_eq!((status, unnamed), ask(Some(token), absent), "{name}");
                }
            }
            walked.push(name);
        }
    }
    for part in
        ["stream.mp4", "stream.ts", "stream.mjpeg", "index.m3u8", "whep", "events", "metrics", "snapshot"]
    {
        assert!(walked.iter().any(|name| name.contains(part)), "{part}");
    }
}

#[test]
fn pages_send_a_stranger_to_the_login_and_only_that_and_its_assets_are_open() {
    let server = locked("");
    for (page, location) in
        [("/", "login"), ("/docs", "login?next=docs"), ("/wall/front", "../login?next=wall/front")]
    {
        let reply = server.get(page);
        assert_eq!((reply.status, reply.header("location")), (303, location));
        assert_eq!(server.get(&format!("{page}?token={KIOSK}")).status, 200);
    }
    assert_eq!(server.get(&format!("/wall/back?token={KIOSK}")).status, 404);
    assert_eq!(["/login", "/assets/login.js"].map(|path| server.get(path).status), [200; 2]);
    for path in ["/nothing", "//api/v1/cameras", "/assets/../api/v1/cameras", "/assets/%2e%2e/Cargo.toml"] {
        assert!([401, 404].contains(&server.get(path).status), "{path}");
    }
    assert_eq!(server.request("HEAD", "mosaics/front/stream.ts", &[], &[]).status, 401);
}

#[test]
fn confined_operator_cannot_bring_in_another_camera_or_learn_of_it_from_errors_or_events() {
    let (server, _camera) = two_cameras_on_two_mosaics();
    let send = |token, method, path, body: Value| {
        server.request(method, path, &[("authorization", &bearer(token))], body.to_string().as_bytes())
    };
    let events = server.open("GET", &format!("events?token={KIOSK}"), &[], &[]).into_body().into_reader();
    for (method, path, body) in [
        ("PATCH", "mosaics/front", r#"{"tiles": ["ID"]}"#),
        ("PATCH", "mosaics/front", r#"{"tiles": [["porch", "ID"]]}"#),
        ("PATCH", "mosaics/front", r#"{"solo": "ID"}"#),
        ("PATCH", "mosaics/front", r#"{"tour": [{"tiles": ["ID"]}]}"#),
        ("POST", "mosaics/front/call-up", r#"{"source": "ID"}"#),
    ] {
        let [real, near] = ["vault", "vaulx"].map(|id| {
            let reply = send(DESK, method, path, body.replace("ID", id).parse().unwrap());
            (reply.status, reply.json().to_string().replace(id, "ID"))
        });
        assert!(real == near && real.0 == 422 && !near.1.contains("vault"), "{real:?} {near:?}");
    }
    assert_eq!(send(DESK, "PATCH", "pattern", json!({ "red": false })).status, 403);

    send(OPERATOR, "PATCH", "cameras/vault", json!({ "picture": { "hue": 10 } })).ok();
    send(OPERATOR, "PATCH", "mosaics/back", json!({ "layout": "2x2" })).ok();
    edit(&server, |yaml| yaml.replace("tiles: [vault]", "tiles: [vaulx]"));
    let error = |token| read_as(&server, token, "status")["config_error"].to_string();
    wait_for("the config's error", || error(VIEWER), |error| error.contains("vault"));
    assert!(error(KIOSK) != "null" && !error(KIOSK).contains("vaul"));
    send(DESK, "PATCH", "mosaics/front", json!({ "layout": "4x4" })).ok();
    let lines = std::io::BufRead::lines(std::io::BufReader::new(events)).map(Result::unwrap);
    let heard: String = lines.take_while(|line| !line.contains("4x4")).collect();
    assert!(
        heard.contains("config_error") && !heard.contains("vaul") && !heard.contains("\"back\""),
        "{heard}"
    );

    // A viewer's cameras are those on its mosaic now; an operator can put back what the config gave it.
    let sees = |token, id| status(&server, &format!("cameras/{id}"), ("authorization", &bearer(token)));
    send(DESK, "PATCH", "mosaics/front", json!({ "tiles": ["clock"] })).ok();
    assert_eq!([sees(KIOSK, "porch"), sees(DESK, "porch")], [404, 200]);
    send(OPERATOR, "POST", "mosaics/front/call-up", json!({ "source": "vault", "seconds": 600 })).ok();
    assert_eq!(sees(KIOSK, "vault"), 200);
    assert_eq!(send(DESK, "PATCH", "mosaics/front", json!({ "tiles": ["vault"] })).status, 422);
}

#[test]
fn proxy_is_told_whether_a_request_may_watch_in_the_three_statuses_that_nginx_knows() {
    let server = locked("");
    let original = |mosaic: &str, token: &str| {
        let address = format!("/api/v1/mosaics/{mosaic}/hls/index.m3u8?token={token}");
        status(&server, &format!("access/{mosaic}"), ("x-original-uri", &address))
    };
    assert_eq!([original("front", KIOSK), original("back", KIOSK), original("front", "")], [204, 403, 401]);
    assert_eq!(original("absent", VIEWER), 403);
    assert_eq!(status(&server, "access/back", ("cookie", &log_in(&server, "night", PASSWORD))), 204);
    assert_eq!(status(&server, "mosaics", ("x-original-uri", &format!("/?token={VIEWER}"))), 401);
    wait_for("the limit on failures", || original("front", "wrong"), |status| *status == 403);
    assert_eq!(read_as(&server, VIEWER, "mosaics/front")["frames_composed"], 0);
}
