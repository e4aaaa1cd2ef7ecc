//! Metrics, health checks and JSON logs.

use std::collections::BTreeMap;

use super::*;

/// Each series and its value, once `promtool` has found nothing to say of them.
fn scrape(server: &Server) -> BTreeMap<String, f64> {
    let reply = server.get("/metrics").ok();
    let output = pipe(Command::new("promtool").args(["check", "metrics"]), &reply.body);
    let complaints = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success() && complaints.trim().is_empty(), "{complaints}");
    let text = String::from_utf8(reply.body).unwrap();
    let samples =
        text.lines().filter(|line| !line.starts_with('#')).map(|line| line.rsplit_once(' ').unwrap());
    samples.map(|(series, value)| (series.to_owned(), value.parse().unwrap())).collect()
}

#[test]
fn metrics_pass_promtool_and_follow_cameras_and_viewers_and_a_dead_camera_fails_no_health_check() {
    let camera = Camera::of(RED);
    let dead = format!("  - {{id: dead, url: 'rtsp://127.0.0.1:{}/'}}\n", free_port());
    let server = Server::serve(&(Server::yaml_of(&[&camera]) + &dead));
    let mut viewer = server.watch("main");
    viewer.frame();
    server.camera_is("dead", "no_signal");
    let of_camera = |name| format!("genlock_camera_{name}{{camera=\"a\",stream=\"main\"}}");
    let of_mosaic = |name| format!("genlock_mosaic_{name}{{mosaic=\"main\"}}");
    let has_rate =
        |series: &BTreeMap<String, f64>| (20.0..30.0).contains(&series[&of_camera("frames_per_second")]);
    let series = wait_for("the camera's 25 frames a second", || scrape(&server), has_rate);

    let state = |id, state| series[&format!("genlock_camera_state{{camera=\"{id}\",state=\"{state}\"}}")];
    assert_eq!([state("a", "live"), state("a", "no_signal"), state("dead", "no_signal")], [1.0, 0.0, 1.0]);
    assert_eq!([series[&of_mosaic("viewers")], series["genlock_viewers{protocol=\"rtsp\"}"]], [1.0; 2]);
    assert_eq!(
        [series[&of_camera("packets_lost_total")], series[&of_mosaic("encode_errors_total")]],
        [0.0; 2]
    );
    let rising = ["compose_seconds_total", "encode_seconds_total", "sent_bytes_total", "ticking", "healthy"]
        .map(of_mosaic);
    for name in rising.iter().chain(&[of_camera("bytes_per_second"), "process_resident_memory_bytes".into()])
    {
        assert!(series[name] > 0.0, "{name}");
    }
    let others = ["delay_seconds", "frames_dropped_total", "reconnects_total"].map(of_camera);
    assert!(others.iter().chain([&of_mosaic("late_ticks_total")]).all(|name| series.contains_key(name)));
    assert_eq!(["/healthz", "/readyz"].map(|path| server.get(path).status), [200; 2]);

    let manual = include_str!("../../../docs/monitoring.md");
    for name in series.keys().map(|series| series.split('{').next().unwrap()) {
        assert!(manual.contains(&format!("`{name}`")), "docs/monitoring.md lacks {name}");
    }
    edit(&server, |yaml| without(&yaml, "dead"));
    wait_for(
        "its series to go",
        || scrape(&server),
        |series| series.keys().all(|name| !name.contains("dead")),
    );
}

#[test]
fn json_log_is_an_object_a_line_and_holds_no_secret_even_at_its_fullest() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(
        folder.path().join("genlock.yaml"),
        accounts() + "mosaics: [{id: front, raster: 160x96p25}]",
    )
    .unwrap();
    let server =
        Server::run(folder, &["serve", "--config", "genlock.yaml", "--log-format", "json", "--log", "trace"]);
    let cookie = log_in(&server, "day", PASSWORD);
    assert_eq!(status(&server, "mosaics", ("cookie", &cookie)), 200);
    assert_eq!(status(&server, "mosaics", ("authorization", &basic("a horse\n", "x"))), 401);
    server.get(&format!("mosaics/front/snapshot.jpg?token={KIOSK}")).ok();
    rtsp::ask(&server, &mut connect(&server.rtsp), "DESCRIBE", &format!("front?token={KIOSK}"), &[]);

    let log = server.log();
    for line in log[..log.rfind('\n').unwrap()].lines() {
        let line: Value = line.parse().unwrap();
        assert!(["timestamp", "level", "message"].iter().all(|key| line[key].is_string()), "{line}");
    }
    assert!(log.contains("login failed from 127.0.0.1"));
    assert!(
        [KIOSK, "a horse", "argon2", cookie.split_once('=').unwrap().1]
            .iter()
            .all(|secret| !log.contains(secret)),
        "{log}"
    );
}
