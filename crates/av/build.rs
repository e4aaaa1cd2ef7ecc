//! Tells the crate which of FFmpeg's changing interfaces the installed libraries have, and binds libx264.

use std::error::Error;
use std::path::PathBuf;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=build.rs");
    if !has_ffmpeg("5_1") {
        println!("cargo::error=Genlock needs FFmpeg 5.1 or later, and this system's is older");
        return Ok(());
    }
    for version in ["6_1", "8_1"] {
        println!("cargo::rustc-check-cfg=cfg(ffmpeg_{version})");
        if has_ffmpeg(version) {
            println!("cargo::rustc-cfg=ffmpeg_{version}");
        }
    }
    let x264 =
        pkg_config::probe_library("x264").map_err(|_| "libx264 is missing; run scripts/packages build")?;
    let bindings = bindgen::builder()
        .header_contents("wrapper.h", "#include <stdint.h>\n#include <x264.h>\n")
        .clang_args(x264.include_paths.iter().map(|path| format!("-I{}", path.display())))
        .allowlist_function(
            "x264_(encoder_(open.*|close|encode|headers)|param_(default_preset|parse)|picture_init)",
        )
        .allowlist_var("X264_(BUILD|CSP_I420|TYPE_.*|MBINFO_CONSTANT|LOG_NONE)")
        .layout_tests(false)
        .generate_comments(false)
        .generate()?
        .to_string();
    // The function that opens an encoder has the library's version in its name.
    let names = bindings.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    let open = names
        .clone()
        .find(|name| name.starts_with("x264_encoder_open_"))
        .ok_or("x264.h is not as expected")?;
    let file = PathBuf::from(std::env::var("OUT_DIR")?).join("x264.rs");
    Ok(std::fs::write(file, format!("{bindings}\npub use {open} as x264_encoder_open;\n"))?)
}

/// Whether FFmpeg is of this version, such as `5_1`, or a later one.
fn has_ffmpeg(version: &str) -> bool {
    std::env::var(format!("DEP_FFMPEG_FFMPEG_{version}")).is_ok_and(|found| found == "true")
}
