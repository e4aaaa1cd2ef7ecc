//! Sound, as Chromium decodes it.

use serde_json::json;

use super::{Browser, MAIN, single};
use crate::rig::*;

impl Browser {
    /// Waits until a video element is unmuted and gives a tone, and returns the tone's peak in dBFS.
    #[track_caller]
    fn hears(&self, video: &str, hertz: f64) -> f64 {
        self.until(&format!("$({video:?}).muted"), false);
        // Nobody can listen to a headless browser, so this measures what the element plays.
        self.value(&format!(
            "(() => {{
                const video = $({video:?});
                const audio = new AudioContext({{ sampleRate: 48000 }});
                const source = video.srcObject ? audio.createMediaStreamSource(video.srcObject) : audio.createMediaElementSource(video);
                const analyser = new AnalyserNode(audio, {{ fftSize: 16384 }});
                source.connect(analyser).connect(audio.destination);
                globalThis.measure = () => {{
                    const wave = new Float32Array(analyser.fftSize);
                    analyser.getFloatTimeDomainData(wave);
                    const rises = wave.filter((sample, at) => sample >= 0 && wave[at - 1] < 0).length;
                    const power = wave.reduce((sum, sample) => sum + sample * sample, 0) / wave.length;
                    return [rises * 48000 / wave.length, 10 * Math.log10(2 * power + 1e-12)];
                }};
            }})()"
        ));
        let measure = || serde_json::from_value::<(f64, f64)>(self.value("measure()")).unwrap();
        wait_for(&format!("{hertz} Hz"), measure, |(heard, level)| {
            (heard / hertz - 1.0).abs() < 0.01 && *level > -40.0
        })
        .1
    }
}

#[test]
fn console_starts_muted_and_plays_the_tone_that_an_operator_chooses_by_webrtc_and_mse() {
    let (_camera, server) = single();
    let browser = Browser::at("about:blank");
    for transport in ["webrtc", "mse"] {
        browser.go(&server.url(&format!("/?transport={transport}")));
        browser.plays(GREEN);
        assert_eq!(browser.value("$('#sound').ariaDisabled"), "true");
        browser.choose("[name=audio]", "pattern");
        server.becomes(MAIN, "/audio", json!("pattern"));
        browser.until("$('#sound').ariaDisabled", "false");
        browser.plays(GREEN);
        assert_eq!(browser.value("$('#picture video').muted"), true);

        browser.click("#sound");
        let level = browser.hears("#picture video", 1000.0);
        assert!((level + 18.0).abs() < 1.5, "{level} dBFS by {transport}");
        browser.plays(GREEN);
        browser.press("a");
        browser.until("$('#picture video').muted", true);
        server.patch(MAIN, json!({ "audio": "none" }));
    }

    // A wall that asks for sound, in a browser that refuses it until a click, still has its picture.
    server.patch(MAIN, json!({ "audio": "pattern" }));
    let unclicked = Browser::at(&server.url("/wall/main?sound=on"));
    unclicked.plays(GREEN);
    let kiosk = ["--autoplay-policy=no-user-gesture-required"];
    let kiosk = Browser::with_flags(&server.url("/wall/main?sound=on"), &kiosk);
    kiosk.plays(GREEN);
    kiosk.hears("video", 1000.0);
}
