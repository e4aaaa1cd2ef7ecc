//! Requests as a browser sends them for another site's page. The headers are the Fetch standard's.

use super::*;

const OTHER: &str = "https://other.example";

#[test]
fn other_site_can_neither_drive_nor_read_a_server_with_no_login_or_with_a_cookie() {
    let open = Server::serve("mosaics: [{id: front, raster: 160x96p25}]");
    let locked = locked("");
    let cookie = log_in(&locked, "day", PASSWORD);
    for server in [&open, &locked] {
        let send = |method, path, headers: &[(&str, &str)]| {
            let body: &[u8] = if method == "POST" { br#"{"source": "pattern"}"# } else { b"" };
            server.request(
                method,
                path,
                &[headers, &[("cookie", &cookie), ("content-type", "text/plain")]].concat(),
                body,
            )
        };
        let image =
            [("sec-fetch-site", "cross-site"), ("sec-fetch-mode", "no-cors"), ("sec-fetch-dest", "image")];
        for headers in [
            &[("origin", OTHER)][..],
            &[("origin", "null")],
            &[("origin", "http://127.0.0.1:1")],
            &[("origin", &server.http), ("sec-fetch-site", "same-site")],
            &image,
            &[("sec-fetch-site", "same-site"), ("sec-fetch-mode", "navigate"), ("sec-fetch-dest", "iframe")],
        ] {
            for (method, path) in [
                ("POST", "mosaics/front/call-up"),
                ("POST", "session"),
                ("GET", "mosaics/front/snapshot.jpg"),
                ("OPTIONS", "pattern"),
            ] {
                let reply = send(method, path, headers);
                assert_eq!(
                    (reply.status, reply.header("access-control-allow-origin")),
                    (403, ""),
                    "{path} {headers:?}"
                );
            }
        }
        let reply = send("GET", "mosaics/front", &[]).ok();
        assert_eq!(reply.json()["call_up"], Value::Null);
        assert_eq!(reply.header("cross-origin-resource-policy"), "same-origin");
        assert_eq!(reply.header("content-security-policy"), "frame-ancestors 'self'");

        send("POST", "mosaics/front/call-up", &[("origin", &server.http)]).ok();
        send(
            "POST",
            "mosaics/front/call-up",
            &[("origin", "https://cctv.example"), ("sec-fetch-site", "same-origin")],
        )
        .ok();
        send(
            "GET",
            "/",
            &[
                ("sec-fetch-site", "cross-site"),
                ("sec-fetch-mode", "navigate"),
                ("sec-fetch-dest", "document"),
            ],
        )
        .ok();

        // Only a token that is checked lets another site show a picture, and the cookie cannot stand in.
        let with = |token: &str| {
            server.request(
                "GET",
                &format!("mosaics/front/snapshot.jpg?token={token}"),
                &[&image[..], &[("cookie", &cookie)]].concat(),
                &[],
            )
        };
        let wanted = if std::ptr::eq(server, &open) { [403, 403] } else { [200, 401] };
        assert_eq!([with(KIOSK).status, with("wrong").status], wanted);
    }
    assert_eq!(
        locked.get(&format!("mosaics?token={KIOSK}")).header("cross-origin-resource-policy"),
        "cross-origin"
    );
}

#[test]
fn server_with_no_login_answers_only_to_names_that_a_stranger_cannot_point_at_it() {
    let hosts = "server: {hosts: [CCTV.example]}";
    let servers = [Server::serve(hosts), Server::serve(&format!("auth: none\n{hosts}"))];
    for (host, wanted) in [
        ("localhost:8080", [200, 200]),
        ("[::1]:8080", [200, 200]),
        ("192.0.2.7", [200, 200]),
        ("cctv.example.:443", [200, 200]),
        ("recorder.local", [403, 200]),
        ("genlock:8080", [403, 200]),
        ("other.example:8080", [403, 403]),
        ("127.0.0.1.other.example", [403, 403]),
        ("localhost.other.example", [403, 403]),
    ] {
        assert_eq!(
            servers.each_ref().map(|server| status(server, "cameras", ("host", host))),
            wanted,
            "{host}"
        );
        assert_eq!(status(&servers[0], "/healthz", ("host", host)), 200);
    }
}

#[test]
fn listed_origin_may_use_the_api_with_a_token_and_is_never_offered_cookies() {
    let server = locked("server: {origins: ['https://dashboard.example']}");
    let origin = ("origin", "https://dashboard.example");
    let asked = server.request(
        "OPTIONS",
        "mosaics/front/whep",
        &[origin, ("access-control-request-method", "POST")],
        &[],
    );
    assert!(asked.status == 204 && asked.header("access-control-allow-headers").contains("authorization"));
    let reply = server.request("GET", "mosaics", &[origin, ("authorization", &bearer(VIEWER))], &[]).ok();
    for reply in [&asked, &reply] {
        assert_eq!(reply.header("access-control-allow-origin"), origin.1);
        assert_eq!(reply.header("access-control-allow-credentials"), "");
    }
    assert_eq!(reply.header("content-security-policy"), "frame-ancestors 'self' https://dashboard.example");
    assert_eq!([origin, ("origin", OTHER)].map(|origin| status(&server, "mosaics", origin)), [401, 403]);
}
