//! Genlock as an ONVIF camera. It answers discovery, so each test has a network of its own.

mod clients;

use std::io::{Read, Write};
use std::net::{TcpStream, UdpSocket};
use std::process::Command;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::json;

use crate::rig::*;

const OPERATOR: &str = "operator-token-0123456789";
const KIOSK: &str = "kiosk-token-0123456789";
const DEVICE: &str = "ver10/device";
const MEDIA: &str = "ver10/media";
const PTZ: &str = "ver20/ptz";

/// The mosaics `main` and `vault`, of which the viewer `KIOSK` may watch the first.
fn serve(camera: &Camera, http: &str, more: &str) -> Server {
    let folder = tempfile::tempdir().unwrap();
    let yaml = format!(
        "server: {{onvif: true}}\n{more}\
         auth: {{tokens: [{{name: nvr, token: {OPERATOR}, role: operator}}, {{name: kiosk, token: {KIOSK}, mosaics: [main]}}]}}\n\
         cameras: [{{id: gate, name: 'Gate <1>', url: '{}'}}]\n\
         mosaics: [{{id: main, fit: stretch, audio: pattern, presets: {{night: {{tiles: [clock]}}}}}}, {{id: vault, raster: 320x180}}]",
        camera.url()
    );
    std::fs::write(folder.path().join("genlock.yaml"), yaml).unwrap();
    Server::run(folder, &["serve", "--http", &format!("{http}:0"), "--rtsp", &format!("{http}:0")])
}

fn shell(script: &str) -> String {
    String::from_utf8(Command::new("sh").args(["-ec", script]).output().unwrap().stdout)
        .unwrap()
        .trim()
        .to_owned()
}

/// A UsernameToken that was made at `when`, with OpenSSL's digest.
fn username_token(token: &str, when: &str) -> String {
    let nonce = shell("openssl rand -hex 8");
    let created = shell(&format!("date -u -d '{when}' +%FT%T.%3NZ"));
    let digest = shell(&format!("printf %s {nonce}{created}{token} | openssl sha1 -binary | openssl base64"));
    let nonce = BASE64_STANDARD.encode(nonce);
    format!(
        "<Security><UsernameToken><Username>admin</Username><Password Type='x#PasswordDigest'>{digest}</Password>\
         <Nonce>{nonce}</Nonce><Created>{created}</Created></UsernameToken></Security>"
    )
}

fn envelope(header: &str, service: &str, operation: &str, content: &str) -> String {
    format!(
        "<s:Envelope xmlns:s='http://www.w3.org/2003/05/soap-envelope'><s:Header>{header}</s:Header><s:Body>\
         <{operation} xmlns='http://www.onvif.org/{service}/wsdl'>{content}</{operation}></s:Body></s:Envelope>"
    )
}

fn post(server: &Server, document: &str) -> (u16, String) {
    let reply = server.request("POST", "/onvif/device_service", &[], document.as_bytes());
    (reply.status, String::from_utf8(reply.body).unwrap())
}

fn call(server: &Server, token: &str, service: &str, operation: &str, content: &str) -> String {
    post(server, &envelope(&username_token(token, "now"), service, operation, content)).1
}

#[track_caller]
fn text_in<'a>(document: &'a str, element: &str) -> &'a str {
    let (_, rest) = document.split_once(&format!(":{element}>")).unwrap_or_else(|| panic!("{document}"));
    rest.split('<').next().unwrap()
}

/// The answer to a probe that is multicast from `address`, if one comes.
fn discover(address: &str) -> Option<String> {
    let socket = UdpSocket::bind((address, 0)).unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(1))).unwrap();
    let probe = envelope(
        "<MessageID>urn:uuid:1</MessageID>",
        "ver10/network",
        "Probe",
        "<Types>NetworkVideoTransmitter</Types>",
    );
    socket.send_to(probe.as_bytes(), "239.255.255.250:3702").unwrap();
    let mut answer = [0; 8192];
    socket.recv(&mut answer).ok().map(|length| String::from_utf8_lossy(&answer[..length]).into_owned())
}

#[test]
fn discovery_is_answered_only_where_http_listens_with_one_identity_and_only_while_it_is_on() {
    in_own_network(|| {
        let camera = Camera::of(RED);
        let mut server = serve(&camera, "127.0.0.1", "");
        let find = || wait_for("an answer", || discover("127.0.0.1"), Option::is_some).unwrap();
        let answer = find();
        assert_eq!(text_in(&answer, "XAddrs"), server.url("/onvif/device_service"));
        assert!(answer.contains("onvif://www.onvif.org/Profile/Streaming"));
        assert_eq!(discover("192.0.2.1"), None);
        let interfaces = call(&server, KIOSK, DEVICE, "GetNetworkInterfaces", "");
        server.restart();
        assert_eq!(text_in(&find(), "Address"), text_in(&answer, "Address"));
        assert_eq!(call(&server, KIOSK, DEVICE, "GetNetworkInterfaces", ""), interfaces);
        let other = call(&serve(&camera, "192.0.2.1", ""), KIOSK, DEVICE, "GetNetworkInterfaces", "");
        assert_ne!(text_in(&other, "HwAddress"), text_in(&interfaces, "HwAddress"));

        let yaml = std::fs::read_to_string(server.file("genlock.yaml")).unwrap();
        std::fs::write(server.file("genlock.yaml"), yaml.replace("onvif: true", "onvif: false")).unwrap();
        wait_for("silence", || discover("127.0.0.1"), Option::is_none);
        assert_eq!(post(&server, &envelope("", DEVICE, "GetSystemDateAndTime", "")).0, 404);
    });
}

#[test]
fn login_is_taken_once_a_confined_token_learns_of_no_other_mosaic_and_only_an_operator_switches() {
    in_own_network(|| {
        let camera = Camera::of(RED);
        let server = serve(&camera, "127.0.0.1", "");
        let profiles = |header: &str| post(&server, &envelope(header, MEDIA, "GetProfiles", ""));
        assert_eq!(profiles("").0, 401);
        let login = username_token(OPERATOR, "-2 minutes");
        assert!(profiles(&login).1.contains("vault"));
        let on_an_open_call = username_token(OPERATOR, "now");
        assert_eq!(post(&server, &envelope(&on_an_open_call, DEVICE, "GetCapabilities", "")).0, 200);
        for refused in
            [login, on_an_open_call, username_token(OPERATOR, "-6 minutes"), username_token("wrong", "now")]
        {
            let (status, fault) = profiles(&refused);
            assert!(
                status == 400 && fault.contains("ter:NotAuthorized") && !fault.contains("vault"),
                "{fault}"
            );
        }
        assert!(post(&server, "<html>").1.contains("ter:WellFormed"));

        for operation in ["GetProfiles", "GetVideoSources", "GetVideoEncoderConfigurations"] {
            let reply = call(&server, KIOSK, MEDIA, operation, "");
            assert!(
                reply.contains("\"main\"") && !reply.contains("vault") && !reply.contains("PTZ"),
                "{reply}"
            );
        }
        let [other, absent] = ["vault", "absent"].map(|id| {
            call(&server, KIOSK, MEDIA, "GetStreamUri", &format!("<ProfileToken>{id}</ProfileToken>"))
        });
        assert!(other == absent && other.contains("ter:NoProfile"), "{other}");

        let screen = || Server::screen_in(&server.json(&format!("mosaics/main?token={KIOSK}")));
        let go_to = |token, preset| {
            call(
                &server,
                token,
                PTZ,
                "GotoPreset",
                &format!("<ProfileToken>main</ProfileToken><PresetToken>{preset}</PresetToken>"),
            )
        };
        assert!(
            go_to(KIOSK, "101").contains("ter:NoPTZProfile") && go_to(OPERATOR, "2").contains("ter:NoToken")
        );
        assert!(
            call(&server, OPERATOR, PTZ, "GetPresets", "<ProfileToken>main</ProfileToken>")
                .contains("Gate &lt;1&gt;")
        );
        for (preset, shown) in [("101", "clock"), ("1", "gate"), ("100", "clock")] {
            assert!(go_to(OPERATOR, preset).contains("GotoPresetResponse"));
            assert_eq!(screen(), shown);
        }
        call(&server, OPERATOR, PTZ, "GotoHomePosition", "<ProfileToken>main</ProfileToken>");
        assert_eq!(screen(), "gate");
    });
}

#[test]
fn confined_operator_cannot_recall_a_preset_with_another_camera_and_a_reload_revives_no_login() {
    in_own_network(|| {
        let yaml = |mosaics: &str| {
            format!(
                "server: {{onvif: true}}\n\
                 auth: {{tokens: [{{name: nvr, token: {OPERATOR}, role: operator}}, \
                 {{name: kiosk, token: {KIOSK}, role: operator, mosaics: [{mosaics}]}}]}}\n\
                 cameras: [{{id: vault, url: 'rtsp://127.0.0.1:1/'}}]\n\
                 mosaics: [{{id: main, tiles: [clock]}}, {{id: spare, tiles: [clock]}}]"
            )
        };
        let server = Server::serve(&yaml("main"));
        let change = |token: &str, body| server.send("PATCH", &format!("mosaics/main?token={token}"), &body);
        let save = |name: &str| {
            server.request("PUT", &format!("mosaics/main/presets/{name}?token={KIOSK}"), &[], &[])
        };
        save("own").ok();
        change(OPERATOR, json!({ "tiles": ["vault"] })).ok();
        assert_eq!(save("lent").ok().json()["presets"][1]["number"], 202);
        change(OPERATOR, json!({ "preset": null })).ok();

        assert_eq!(change(KIOSK, json!({ "preset": "lent" })).status, 422);
        let go_to = |login: &str, number: u32| {
            let content = format!("<ProfileToken>main</ProfileToken><PresetToken>{number}</PresetToken>");
            post(&server, &envelope(login, PTZ, "GotoPreset", &content)).1.contains("GotoPresetResponse")
        };
        assert!(!go_to(&username_token(KIOSK, "now"), 202));
        let login = username_token(KIOSK, "now");
        assert!(go_to(&login, 201));

        std::fs::write(server.file("genlock.yaml"), yaml("main, spare")).unwrap();
        let spare = || server.request("GET", &format!("mosaics/spare?token={KIOSK}"), &[], &[]).status;
        wait_for("the reload", spare, |status| *status == 200);
        assert!(!go_to(&login, 201) && go_to(&username_token(OPERATOR, "now"), 202));
    });
}

/// The reply to an RTSP request on `socket`, up to its body.
fn rtsp(socket: &mut TcpStream, method: &str, url: &str, headers: &str) -> String {
    write!(
        socket,
        "{method} {url} RTSP/1.0\r\nCSeq: 1\r\nTransport: RTP/AVP/TCP;interleaved=0-1\r\n{headers}\r\n"
    )
    .unwrap();
    let mut reply = [0; 8192];
    let length = socket.read(&mut reply).unwrap();
    String::from_utf8_lossy(&reply[..length]).into_owned()
}

#[test]
fn stream_and_snapshot_take_digest_and_basic_and_no_digest_that_was_overheard() {
    in_own_network(|| {
        let camera = Camera::of(RED);
        let server = serve(&camera, "127.0.0.1", "");
        let [stream, snapshot] = ["GetStreamUri", "GetSnapshotUri"].map(|operation| {
            text_in(&call(&server, KIOSK, MEDIA, operation, "<ProfileToken>main</ProfileToken>"), "Uri")
                .to_owned()
        });
        // FFmpeg answers a Digest challenge whenever there is one.
        let with_login = |url: &str| url.replace("://", &format!("://kiosk:{KIOSK}@"));
        let is_red = |frame: &Image| frame.shows(frame.whole(), RED);
        Viewer::open(&format!("-rtsp_transport tcp -i {}", with_login(&stream))).until("the mosaic", is_red);
        let still = Image::decode(&ffmpeg(
            &format!("-seekable 0 -f jpeg_pipe -i {} -c copy -f image2pipe -", with_login(&snapshot)),
            &[],
        ));
        assert!(is_red(&still) && (still.width, still.height) == (1024, 576), "{still:?}");
        let basic = format!("Basic {}", BASE64_STANDARD.encode(format!("any:{KIOSK}")));
        let status_of = |id| {
            server
                .request(
                    "GET",
                    &format!("/onvif/mosaics/{id}/snapshot.jpg"),
                    &[("authorization", &basic)],
                    &[],
                )
                .status
        };
        assert_eq!(["main", "vault"].map(status_of), [200, 404]);

        let connect = || TcpStream::connect(server.rtsp.trim_start_matches("rtsp://")).unwrap();
        assert!(
            rtsp(&mut connect(), "DESCRIBE", &stream, &format!("Authorization: {basic}\r\n"))
                .contains(" 200 ")
        );
        assert!(!rtsp(&mut connect(), "DESCRIBE", &format!("{}/main", server.rtsp), "").contains("Digest"));
        let mut recorder = connect();
        let challenge = rtsp(&mut recorder, "DESCRIBE", &stream, "");
        assert!(
            challenge.contains("\r\nWWW-Authenticate: Digest ")
                && challenge.contains("\r\nWWW-Authenticate: Basic ")
        );
        let nonce = challenge.split("nonce=\"").nth(1).unwrap().split('"').next().unwrap();
        let md5 = |text: String| shell(&format!("printf %s '{text}' | md5sum | cut -c1-32"));
        for method in ["DESCRIBE", "SETUP"] {
            let response = md5(format!(
                "{}:{nonce}:{}",
                md5(format!("kiosk:Genlock:{KIOSK}")),
                md5(format!("{method}:{stream}"))
            ));
            let login = format!(
                "Authorization: Digest username=\"kiosk\", realm=\"Genlock\", nonce=\"{nonce}\", uri=\"{stream}\", response=\"{response}\"\r\n"
            );
            assert!(rtsp(&mut recorder, method, &stream, &login).contains(" 200 "));
            assert!(rtsp(&mut connect(), method, &stream, &login).contains("stale=true"));
        }
    });
}
