//! The soak's other cameras: one with ONVIF events, one with sound, one by HLS, and one that comes and goes.

use serde_json::json;

use crate::rig::*;

pub struct Extras {
    plain: Camera,
    onvif: OnvifCamera,
    with_sound: Camera,
    /// Another Genlock, which serves the HLS.
    hls: Server,
}

impl Extras {
    pub const IDS: [&str; 3] = ["onvif", "sound", "hls"];

    pub fn start(minutes: u32) -> Self {
        let tone = format!(
            "-f lavfi -i sine=r=8000:samples_per_frame=160:d={} -c:a pcm_mulaw -muxdelay 0.02",
            minutes * 60 + 60
        );
        let plain = Camera::of(RED);
        Self {
            onvif: OnvifCamera::start(&[(&plain, (320, 180))], OnvifHabits::default()),
            plain,
            with_sound: Camera::of(GREEN).with_sound(Clip::record(&tone, &[], 0.0)),
            hls: Server::serve(
                "pattern: {pattern: test-card}\nmosaics: [{raster: 320x180p25, solo: pattern}]",
            ),
        }
    }

    /// Their entries in a list of cameras.
    pub fn yaml(&self) -> String {
        format!(
            "  - {{id: onvif, url: '{}'}}\n  - {{id: sound, url: '{}', audio: true}}\n  - {{id: hls, url: '{}'}}\n",
            self.onvif.url(),
            self.with_sound.url(),
            self.hls.url("mosaics/main/hls/index.m3u8"),
        )
    }

    /// Raises events and activity at random, and adds or removes a camera every 20 rounds.
    pub fn act(&self, server: &Server, round: u32, random: &mut fastrand::Rng) {
        if random.u32(..8) == 0 {
            self.onvif.raise(0, "motion", random.bool());
        }
        if random.u32(..4) == 0 {
            let activity = json!({ "seconds": random.u32(1..6) });
            server.send("POST", &format!("cameras/cam{}/activity", random.u32(..8)), &activity).ok();
        }
        match round % 40 {
            5 => drop(
                server
                    .send(
                        "POST",
                        "cameras",
                        &json!({ "id": format!("added{round}"), "url": self.plain.url() }),
                    )
                    .ok(),
            ),
            25 => drop(server.request("DELETE", &format!("cameras/added{}", round - 20), &[], &[]).ok()),
            _ => {}
        }
    }
}
