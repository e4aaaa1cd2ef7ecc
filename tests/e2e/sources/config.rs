//! `genlock check`, on files as editors save them and as newcomers type them.

mod newcomers;

use serde_json::Value;

use super::*;

const CONFIG: &str = "\
server:
  http: 127.0.0.1:9000
cameras:
  - id: '7'
    name: Entrée
    url: rtsp://gate.example/main
    username: '012345'
    password: Zq7@x#/?:!%0X
    transport: udp
    verify_tls: false
mosaics:
  - id: main
    raster: 625/50
    layout: 2x2
    fit: cover
";

fn check(bytes: &[u8]) -> Result<Value, String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("site.yaml"), bytes).unwrap();
    let output =
        genlock().args(["check", "--print", "--config", "site.yaml"]).current_dir(&folder).output().unwrap();
    let printed = String::from_utf8(output.stdout).unwrap();
    let error = String::from_utf8(output.stderr).unwrap();
    assert!(!printed.contains("Zq7") && !error.contains("Zq7"));
    let printed = printed.replace(folder.path().to_str().unwrap(), "");
    if output.status.success() { Ok(serde_json::from_str(&printed).unwrap()) } else { Err(error) }
}

#[test]
fn saved_and_typed_variants_print_the_same() {
    let plain = check(CONFIG.as_bytes()).unwrap();
    assert_eq!([&plain["cameras"][0]["name"], &plain["cameras"][0]["username"]], ["Entrée", "012345"]);
    let windows = format!("\u{feff}{}", CONFIG.replace('\n', " \r\n"));
    assert_eq!(
        check(&windows.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()).as_ref(),
        Ok(&plain)
    );
    assert_eq!(check(windows.as_bytes()).as_ref(), Ok(&plain));
    let changes = [
        ("'", ""),
        ("127.0.0.1:", ""),
        ("udp", "UDP"),
        ("false", "Off"),
        ("625/50", "pal"),
        ("625/50", "576p25"),
        ("2x2", "2×2"),
        ("cover", "Cover"),
        ("rtsp", "RTSP"),
    ];
    for (from, to) in changes {
        assert_eq!(check(CONFIG.replace(from, to).as_bytes()).as_ref(), Ok(&plain), "{to}");
    }
}

#[test]
fn what_would_need_a_guess_is_refused_with_its_file_and_line() {
    let latin: Vec<u8> = CONFIG.chars().map(|letter| letter as u8).collect();
    let changed = |from: &str, to: &str| CONFIG.replace(from, to).into_bytes();
    for (bytes, expected) in [
        (latin, "line 5: this is not UTF-8"),
        (changed("    name", "\tname"), "line 5: this line is indented with a tab"),
        (
            changed("rtsp://gate.example/main", "“rtsp://admin:Zq7@gate.example/”"),
            "line 6: cameras[0].url: it is in curly quotes",
        ),
        (
            changed("transport", "transprot"),
            "line 9: cameras[0].transprot: \"transprot\" is not a known key; did you mean \"transport\"?",
        ),
        (changed("fit: cover", "layout: 3x3"), "line 15: mosaics[0]: the key \"layout\" is given twice"),
    ] {
        let error = check(&bytes).unwrap_err();
        assert!(error.contains(&format!("site.yaml, {expected}")), "{error}");
    }
}
