//! The reader of cameras' URLs.
#![no_main]

use genlock_config::{Address, Camera, Environment};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let variable = |name: &str| (name == "A").then(|| "Zq7@x#/?:!%0X".to_owned());
    let environment = Environment { folder: "/nonexistent".into(), variable };
    let parse = |text: &str| Address::parse(text, Camera::SCHEMES, &environment);
    let Ok(address) = parse(text) else { return };
    address.scrub(text);
    if address.path().is_some() {
        return;
    }
    assert!(!address.to_string().contains('@'), "{text:?} prints as {address}");
    // A `${` would be expanded a second time, and an `@` after the host may make the URL ambiguous.
    if !address.expose().as_str().contains(['$', '@'])
        && address.expose().as_str().trim() == address.expose().as_str()
    {
        let written = address.expose_with_login();
        assert!(parse(&written).ok().is_none_or(|again| again == address), "{text:?} changed as {written:?}");
    }
});
