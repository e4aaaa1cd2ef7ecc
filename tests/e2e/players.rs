//! Other people's players and servers, which `make test-players` installs.

use std::path::Path;
use std::process::{Command, Stdio};

use crate::rig::*;

#[test]
#[ignore = "needs conda-forge's MediaMTX; run `make test-players`"]
fn mediamtx_pulls_a_mosaic_and_a_camera_and_serves_them_as_cameras() {
    in_own_network(|| {
        let cameras = [RED, GREEN].map(Camera::of);
        let first = Server::showing(&cameras.each_ref(), "tiles: [a]");
        let config = first.file("mediamtx.yml");
        let paths =
            format!("paths: {{wall: {{source: '{0}/main'}}, gate: {{source: '{0}/cameras/b'}}}}", first.rtsp);
        std::fs::write(&config, paths).unwrap();
        let mut command = Command::new(
            Path::new(env!("CARGO_MANIFEST_DIR")).join("../target/clients/mediamtx/bin/mediamtx"),
        );
        let _mediamtx = Process::start(command.arg(config).current_dir(&first.folder).stdout(Stdio::null()));
        let second = Server::serve(
            "cameras: ['rtsp://127.0.0.1:8554/wall', {url: 'rtsp://127.0.0.1:8554/gate', transport: udp}]\n\
             mosaics: [{layout: 2x1, fit: stretch}]",
        );
        let mut viewer = second.watch("main");
        for (at, colour) in [(0, RED), (1, GREEN)] {
            for number in [20, 40] {
                let is_it = |frame: &Image| {
                    frame.shows(frame.cell((2, 1), at), colour)
                        && frame.number(frame.cell((2, 1), at)) / 5 == number / 5
                };
                viewer.until("a moving picture", is_it);
            }
        }
    });
}
