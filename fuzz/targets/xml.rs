//! The reader of ONVIF's XML.
#![no_main]

use genlock_onvif::xml::{Element, MAX_BYTES, MAX_NODES};

libfuzzer_sys::fuzz_target!(|document: &[u8]| {
    let Ok(root) = Element::parse(document) else { return };
    assert!(root.descendants().count() <= MAX_NODES);
    // Reference parameters are echoed to the camera, so what is written must read back as the same tree.
    let Some(written) = root.to_xml(MAX_BYTES) else { return };
    let again = Element::parse(written.as_bytes()).unwrap_or_else(|error| panic!("{error} in {written:?}"));
    let names = |root: &Element| root.descendants().map(|it| it.name().to_owned()).collect::<Vec<_>>();
    assert_eq!(names(&again), names(&root), "{written:?}");
});
