//! The files that ship beside the binary: the example config, its schema, and the deployments.

use std::fs;
use std::net::TcpStream;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::rig::*;

const TOKEN: &str = "Zq7Zq7Zq7Zq7Zq7Zq7";
const HASH: &str =
    "$argon2id$v=19$m=19456,t=2,p=1$c2FsdHNhbHRzYWx0$aGFzaGhhc2hoYXNoaGFzaGhhc2hoYXNoaGFzaGhhc2g";

fn shipped(path: &str) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)).unwrap()
}

/// What `genlock check --print` makes of a config.
#[track_caller]
pub fn checked(yaml: &str) -> Value {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("genlock.yaml"), yaml).unwrap();
    fs::write(folder.path().join("stream.key"), TOKEN).unwrap();
    let certificate =
        "req -x509 -nodes -newkey ed25519 -subj /CN=cctv.example -keyout privkey.pem -out fullchain.pem";
    assert!(
        Command::new("openssl")
            .args(certificate.split(' '))
            .current_dir(&folder)
            .output()
            .unwrap()
            .status
            .success()
    );
    let mut check = genlock();
    check
        .args(["check", "--print", "--config", "genlock.yaml"])
        .current_dir(&folder)
        .env("SUPERVISOR_HASH", HASH);
    let output = check
        .envs(
            [
                "GATE_PASSWORD",
                "LOBBY_TOKEN",
                "MQTT_PASSWORD",
                "SRT_PASSPHRASE",
                "CAMERA_PASSWORD",
                "RECORDER_TOKEN",
            ]
            .map(|name| (name, TOKEN)),
        )
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

/// The names of the properties anywhere in a schema.
fn keys(schema: &Value) -> Vec<&str> {
    let named = schema["properties"].as_object().into_iter().flat_map(|properties| properties.keys());
    let inside = schema.as_object().into_iter().flat_map(|object| object.values());
    named
        .map(String::as_str)
        .chain(inside.chain(schema.as_array().into_iter().flatten()).flat_map(keys))
        .collect()
}

#[test]
fn example_config_states_the_defaults_and_names_every_key_and_its_comments_are_valid() {
    let example = shipped("config/genlock.yaml");
    let least =
        "cameras: [{id: gate, url: 'rtsp://gate.example/main'}, {id: yard, url: 'rtsp://yard.example/main'}]";
    assert_eq!(checked(&example), checked(least));

    let settings = example.lines().skip_while(|line| line.starts_with('#'));
    let uncommented = settings.map(|line| {
        if line.trim_start().starts_with("# ") { line.replacen("# ", "", 1) } else { line.into() }
    });
    let everything = checked(&uncommented.collect::<Vec<_>>().join("\n").replace("auth: auto", "auth:"));
    assert_eq!(everything["mqtt"]["topic"], "genlock");

    let schema: Value = serde_json::from_str(&shipped("config/genlock.schema.json")).unwrap();
    let words: Vec<&str> = example.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
    let is_missing = |key: &&str| !words.contains(&key.trim_end_matches("_file")) && !words.contains(key);
    assert_eq!(keys(&schema).into_iter().filter(is_missing).collect::<Vec<_>>(), [""; 0]);
    assert_eq!(checked(&shipped("packaging/genlock.yaml"))["mosaics"][0]["id"], "main");
}

#[test]
fn schema_file_is_the_one_that_the_binary_prints() {
    let printed = String::from_utf8(genlock().arg("schema").output().unwrap().stdout).unwrap();
    assert!(
        printed == shipped("config/genlock.schema.json"),
        "run `genlock schema > config/genlock.schema.json`"
    );
}

#[test]
fn container_serves_either_name_of_the_config_and_the_demo_only_when_there_is_none() {
    let folder = tempfile::tempdir().unwrap();
    let mount = folder.path().display();
    let script =
        shipped("docker/entrypoint").replace("/config", &mount.to_string()).replace("exec genlock", "echo");
    let command = |arguments: &[&str]| {
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, "entrypoint"]).args(arguments).env_remove("GENLOCK_CONFIG");
        let output = shell.output().unwrap();
        String::from_utf8(output.stdout).unwrap()
    };
    assert_eq!(command(&[]), "demo\n");
    for (added, served) in
        [("site.yaml", "genlock.yaml"), ("genlock.yml", "genlock.yml"), ("genlock.yaml", "genlock.yaml")]
    {
        fs::write(folder.path().join(added), "").unwrap();
        assert_eq!(command(&[]), format!("serve --config {mount}/{served}\n"));
        assert_eq!(command(&["check"]), format!("check --config {mount}/{served}\n"));
    }
}

#[test]
fn head_composes_two_shards_with_the_kubernetes_configs_and_outlives_one() {
    let config = |name: &str| {
        shipped(&format!("docker/kubernetes/config/{name}.yaml")).replace("${SHARD_TOKEN}", TOKEN)
    };
    let cameras = [RED, GREEN].map(Camera::of);
    let shards = [0, 1].map(|at| {
        let to_fake = |word: &str| if word.contains("rtsp://") { cameras[at].url() } else { word.to_owned() };
        Server::serve(
            &config(&format!("genlock-shard-{at}")).split(' ').map(to_fake).collect::<Vec<_>>().join(" "),
        )
    });
    let head = Server::serve(&shards.iter().zip(0..).fold(config("head"), |yaml, (shard, at)| {
        yaml.replace(&format!("rtsp://genlock-shard-{at}.genlock-shard:8554"), &shard.rtsp)
    }));
    let shows = |still: &Image, cells: [usize; 4], colour| {
        cells.iter().all(|&at| still.shows(still.cell((4, 4), at), colour))
    };
    head.picture("all eight tiles", |still| {
        shows(still, [0, 1, 4, 5], RED) && shows(still, [2, 3, 6, 7], GREEN)
    });
    shards[1].process.signal("KILL");
    head.picture("a slate beside the other shard", |still| {
        shows(still, [0, 1, 4, 5], RED) && crate::cameras::says_no_signal(still, still.cell((2, 2), 1))
    });
}

#[test]
fn nginx_caches_hls_and_gives_no_cached_segment_without_the_right_login() {
    const OTHER: &str = "OtherOtherOtherOther";
    let mut server = Server::serve(&format!(
        "auth: {{tokens: [{{name: tv, token: {TOKEN}}}, {{name: other, token: {OTHER}, mosaics: [other]}}]}}
mosaics: [{{id: main, solo: pattern}}, {{id: other}}]"
    ));
    let folder = tempfile::tempdir().unwrap();
    let port = free_port();
    let site = shipped("docker/nginx.conf")
        .replace("genlock.example:8080", server.http.trim_start_matches("http://"))
        .replace("listen 80", &format!("listen 127.0.0.1:{port}"))
        .replace("/var/cache/nginx/genlock", "cache");
    let paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
        .map(|kind| format!("{kind}_temp_path {kind};"))
        .concat();
    let config =
        format!("daemon off; master_process off; user root; pid pid; events {{}} http {{ {paths} {site} }}");
    fs::write(folder.path().join("nginx.conf"), config).unwrap();
    let mut nginx = Command::new("nginx");
    nginx.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap()));
    let _nginx = Process::start(nginx.args(["-e", "errors", "-c", "nginx.conf", "-p"]).arg(folder.path()));
    wait_for("nginx", || TcpStream::connect(("127.0.0.1", port)), Result::is_ok).unwrap();
    server.http = format!("http://127.0.0.1:{port}");

    let playlist =
        String::from_utf8(server.get(&format!("mosaics/main/hls/index.m3u8?token={TOKEN}")).ok().body)
            .unwrap();
    let with_token =
        format!("mosaics/main/hls/{}", playlist.lines().rfind(|line| !line.starts_with('#')).unwrap());
    let segment = with_token.split('?').next().unwrap();
    let first = server.get(&with_token).ok();
    let second = server.request("GET", segment, &[("authorization", &format!("Bearer {TOKEN}"))], &[]).ok();
    assert_eq!([first.header("x-cache"), second.header("x-cache")], ["MISS", "HIT"]);
    assert!(second.body == first.body && second.header("cache-control").contains("private"));
    crate::api::assert_bars(&Image::decode(&second.body), crate::api::BARS, 6);
    let by_way_of_other = segment.replace("mosaics/main", "mosaics/other/../main");
    for (path, status) in [
        (segment.to_owned(), 401),
        (format!("{segment}?token={OTHER}"), 403),
        (format!("{by_way_of_other}?token={OTHER}"), 403),
    ] {
        assert_eq!(server.get(&path).status, status, "{path}");
    }

    fs::write(server.file("genlock.yaml"), "auth: required").unwrap();
    wait_for("the token to be refused", || server.get(&with_token).status, |status| *status == 401);
}

#[test]
fn missing_or_old_rust_and_old_ffmpeg_are_refused_before_anything_is_built() {
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("../scripts/requirements");
    let refusal = |rustc: &str, installed: &str, offered: &str| {
        let stubs = format!(
            "rustc() {{ {rustc}; }}; pkg_config() {{ {installed}; }}; apt_cache() {{ echo '  Candidate: {offered}'; }}"
        );
        let text = shipped("scripts/requirements")
            .replace("pkg-config", "pkg_config")
            .replace("apt-cache", "apt_cache");
        let output =
            Command::new("sh").args(["-c", &format!("{stubs}\n{text}")]).arg(&script).output().unwrap();
        assert_eq!(output.status.success(), output.stderr.is_empty());
        String::from_utf8(output.stderr).unwrap()
    };
    assert_eq!(refusal("echo rustc 1.100.0", "echo 61.19.101", ""), "");
    assert_eq!(refusal("echo rustc 1.91.0", "false", "7:5.1.6-0+deb12u1"), "");
    assert!(refusal("false", "false", "").contains("there is none"));
    assert!(refusal("echo rustc 1.85.1", "false", "").contains("this is 1.85.1"));
    for (installed, offered) in [("echo 58.134.100", ""), ("false", "7:4.4.2-0ubuntu0.22.04.1")] {
        assert!(refusal("echo rustc 1.95.0", installed, offered).contains("needs FFmpeg 5.1"));
    }
}
