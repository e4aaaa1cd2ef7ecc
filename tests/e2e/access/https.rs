//! HTTPS, with OpenSSL and FFmpeg as the clients.

use std::path::Path;

use super::*;

/// Writes `NAME.pem` and `NAME.key`, for `localhost`.
fn certify(folder: &Path, name: &str, key: &str) {
    let arguments = format!(
        "req -x509 -nodes -days 2 -newkey {key} -subj /CN=localhost -addext subjectAltName=DNS:localhost \
         -keyout {name}.key -out {name}.pem"
    );
    let output = pipe(Command::new("openssl").args(arguments.split(' ')).current_dir(folder), b"");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

/// The reply to a request, which is empty unless the server has the certificate `NAME.pem`.
fn over_tls(server: &Server, name: &str, request: &str) -> String {
    let address = server.http.strip_prefix("https://").unwrap();
    let arguments =
        format!("45 openssl s_client -quiet -verify_return_error -CAfile {name}.pem -connect {address}");
    let output = pipe(
        Command::new("timeout").args(arguments.split(' ')).current_dir(&server.folder),
        request.as_bytes(),
    );
    String::from_utf8_lossy(&output.stdout).into_owned()
}

#[test]
fn https_serves_streams_marks_the_cookie_secure_and_applies_a_renewed_certificate() {
    let folder = tempfile::tempdir().unwrap();
    certify(folder.path(), "first", "ec -pkeyopt ec_paramgen_curve:P-256");
    certify(folder.path(), "second", "rsa:2048");
    let install = |folder: &Path, from: &str| {
        let live = folder.join("live").with_extension(from.rsplit('.').next().unwrap());
        std::fs::copy(folder.join(from), live).unwrap();
    };
    let yaml =
        "server: {tls: {certificate: live.pem, key: live.key}}\nmosaics: [{id: front, raster: 160x96p25}]";
    std::fs::write(folder.path().join("genlock.yaml"), accounts() + yaml).unwrap();
    let serve = ["serve", "--config", "genlock.yaml"];

    for (file, words) in
        [("first.pem", "server.tls.key: cannot use live.key"), ("second.key", "not the certificate's key")]
    {
        install(folder.path(), file);
        let output =
            genlock().args(serve).args(["--http", "0", "--rtsp", "0"]).current_dir(&folder).output().unwrap();
        let error = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && error.contains(words), "{error}");
    }
    install(folder.path(), "first.key");
    let server = Server::run(folder, &serve);

    let body = json!({ "username": "day", "password": PASSWORD }).to_string();
    let login = format!(
        "POST /api/v1/session HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}",
        body.len()
    );
    assert!(over_tls(&server, "first", &login).contains("SameSite=Lax; Secure"));
    assert_eq!(over_tls(&server, "second", &login), "");
    let mut viewer =
        Viewer::open(&format!("-tls_verify 0 -i {}?token={KIOSK}", server.url("mosaics/front/stream.ts")));
    viewer.frame();

    let plain = |path| {
        exchange(&mut connect(&server.http), &format!("GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n"))
    };
    assert!(plain("/login").starts_with("HTTP/1.1 400") && plain("/healthz").starts_with("HTTP/1.1 200"));

    install(server.folder.path(), "second.pem");
    wait_for("the mismatch", || server.log(), |log| log.contains("the old certificate stays in use"));
    assert!(over_tls(&server, "first", &login).starts_with("HTTP/1.1 200"));
    install(server.folder.path(), "second.key");
    wait_for(
        "the new certificate",
        || over_tls(&server, "second", &login),
        |reply| reply.starts_with("HTTP/1.1 200"),
    );
    let mosaic = format!("GET /api/v1/mosaics/front?token={KIOSK} HTTP/1.0\r\n\r\n");
    assert!(over_tls(&server, "second", &mosaic).contains("\"viewers\":1"));
}

#[test]
fn reload_that_names_other_files_applies_them_or_is_refused_whole() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["first", "second"] {
        certify(folder.path(), name, "ec -pkeyopt ec_paramgen_curve:P-256");
    }
    let yaml = |certificate, key, mosaic| {
        format!(
            "server: {{tls: {{certificate: {certificate}.pem, key: {key}.key}}}}\nmosaics: [{{id: {mosaic}}}]"
        )
    };
    std::fs::write(folder.path().join("genlock.yaml"), yaml("first", "first", "old")).unwrap();
    let server = Server::run(folder, &["serve", "--config", "genlock.yaml"]);
    let get = |name, path| over_tls(&server, name, &format!("GET /api/v1/{path} HTTP/1.0\r\n\r\n"));

    edit(&server, |_| yaml("second", "first", "new"));
    wait_for("the error", || get("first", "status"), |reply| reply.contains("not the certificate's key"));
    assert!(get("first", "mosaics/old").starts_with("HTTP/1.0 200"));
    edit(&server, |_| yaml("second", "second", "new"));
    wait_for("the new files", || get("second", "mosaics/new"), |reply| reply.starts_with("HTTP/1.0 200"));
}

#[test]
fn rtsp_port_speaks_tls_too_with_the_same_certificate_and_keeps_that_video_off_udp() {
    let folder = tempfile::tempdir().unwrap();
    certify(folder.path(), "own", "ec -pkeyopt ec_paramgen_curve:P-256");
    let yaml =
        "server: {tls: {certificate: own.pem, key: own.key}}\nmosaics: [{id: front, raster: 160x96p25}]";
    std::fs::write(folder.path().join("genlock.yaml"), accounts() + yaml).unwrap();
    let mut server = Server::run(folder, &["serve"]);
    for scheme in ["rtsps", "rtsp"] {
        let url = server.rtsp.replace("rtsp://", &format!("{scheme}://day:{VIEWER}@"));
        assert_eq!(probe(&format!("{url}/front"), &[])["width"], 160);
    }
    server.http = server.rtsp.replace("rtsp", "https");
    let set_up = format!(
        "SETUP rtsps://localhost/front?token={VIEWER} RTSP/1.0\r\nCSeq: 1\r\nTransport: RTP/AVP;client_port=4000-4001\r\n\r\n\
         not RTSP, so that the connection ends\r\n\r\n"
    );
    assert!(over_tls(&server, "own", &set_up).starts_with("RTSP/1.0 461 "));
}
