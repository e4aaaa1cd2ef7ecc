//! The demo's cameras. Each one's loop is encoded once, and then only replayed.

use std::sync::Arc;

use genlock_av::{Encoder, EncoderSettings, Packet, Track};
use genlock_mosaic::Compositor;
use genlock_raster::{Aspect, Codec, Colourimetry, Format, RasterTime, Rate, Region, Size, Yuv};
use genlock_stream::Stream;
use tokio::sync::mpsc;
use tokio_util::sync::CancellationToken;

use super::canvas::Canvas;
use super::scenes::{self, Scene};

/// The length of each loop.
const SECONDS: u32 = 6;

#[derive(Clone, Copy)]
pub(super) struct Camera {
    pub(super) id: &'static str,
    pub(super) name: &'static str,
    scene: Scene,
    codec: Codec,
    size: (u32, u32),
    rate: (u32, u32),
}

pub(super) const CAMERAS: [Camera; 8] = [
    Camera {
        id: "street",
        name: "Street",
        scene: scenes::street,
        codec: Codec::H264,
        size: (1280, 720),
        rate: (25, 1),
    },
    Camera {
        id: "gate",
        name: "Front gate",
        scene: scenes::gate,
        codec: Codec::H264,
        size: (640, 360),
        rate: (25, 1),
    },
    Camera {
        id: "lobby",
        name: "Lobby",
        scene: scenes::lobby,
        codec: Codec::H264,
        size: (640, 360),
        rate: (30_000, 1001),
    },
    Camera {
        id: "parking",
        name: "Car park",
        scene: scenes::car_park,
        codec: Codec::H265,
        size: (640, 360),
        rate: (15, 1),
    },
    Camera {
        id: "store",
        name: "Warehouse",
        scene: scenes::warehouse,
        codec: Codec::H264,
        size: (768, 432),
        rate: (20, 1),
    },
    Camera {
        id: "quay",
        name: "Quay",
        scene: scenes::quay,
        codec: Codec::Mjpeg,
        size: (512, 288),
        rate: (25, 2),
    },
    Camera {
        id: "plant",
        name: "Plant room",
        scene: scenes::plant_room,
        codec: Codec::H264,
        size: (640, 360),
        rate: (50, 1),
    },
    Camera {
        id: "fence",
        name: "Perimeter",
        scene: scenes::perimeter,
        codec: Codec::H265,
        size: (480, 270),
        rate: (10, 1),
    },
];

/// The cameras' streams, in the order of [`CAMERAS`].
pub(super) struct DemoCameras([Arc<Stream>; 8]);

impl DemoCameras {
    /// Runs every camera until `stop`. Each is served from its first frame, while the rest of its loop is rendered.
    pub(super) fn start(stop: &CancellationToken) -> anyhow::Result<Self> {
        let cameras = Self(Default::default());
        for (camera, stream) in CAMERAS.into_iter().zip(&cameras.0) {
            let encoder = camera.encoder()?;
            let (sender, rendered) = mpsc::channel(4);
            let play = camera.play(Arc::clone(stream), Arc::clone(encoder.track()), rendered);
            tokio::spawn(stop.clone().run_until_cancelled_owned(play));
            std::thread::Builder::new().name(format!("demo {}", camera.id)).spawn(move || {
                if let Err(error) = camera.render(encoder, &sender)
                    && !sender.is_closed()
                {
                    tracing::error!(
                        camera = camera.id,
                        "cannot render the demo's camera {}: {error}",
                        camera.id
                    );
                }
            })?;
        }
        Ok(cameras)
    }
}

impl genlock_output::rtsp::Directory for DemoCameras {
    fn stream(&self, name: &str) -> Option<Arc<Stream>> {
        CAMERAS.iter().position(|camera| camera.id == name).map(|at| Arc::clone(&self.0[at]))
    }
}

impl Camera {
    fn rate(self) -> Rate {
        Rate::new(self.rate.0, self.rate.1)
    }

    fn frames(self) -> u64 {
        (self.rate().per_second() * f64::from(SECONDS)).round() as u64
    }

    fn encoder(self) -> Result<Encoder, genlock_av::Error> {
        let size = Size::new(self.size.0, self.size.1);
        let colourimetry = match self.codec {
            Codec::Mjpeg => Colourimetry::JPEG,
            _ if size.height > 576 => Colourimetry::HD,
            _ => Colourimetry::SD,
        };
        let quick = [("preset", "ultrafast"), ("tune", "zerolatency")];
        let open = |name: &str, bits_per_pixel: f64, options: &[(&str, &str)]| {
            Encoder::new(&EncoderSettings {
                name: name.into(),
                format: Format { size, pixel: Aspect::SQUARE, colourimetry },
                rate: self.rate(),
                interlaced: false,
                bit_rate: (f64::from(size.width * size.height) * 25.0 * bits_per_pixel) as u64,
                keyframe_interval: self.rate().per_second().round() as u32,
                b_frames: 0,
                options: options
                    .iter()
                    .chain(&[("threads", "1")])
                    .map(|&(key, value)| (key.into(), value.into()))
                    .collect(),
            })
        };
        let h264 = || open("libx264", 0.1, &quick);
        match self.codec {
            // RTP's JPEG payload can carry only the standard tables (RFC 2435 section 3.1).
            Codec::Mjpeg => open("mjpeg", 0.8, &[("huffman", "default"), ("force_duplicated_matrix", "1")]),
            // Not every FFmpeg has libx265.
            Codec::H265 => open(
                "libx265",
                0.08,
                &[quick[0], quick[1], ("x265-params", "log-level=none:pools=none:open-gop=0")],
            )
            .or_else(|_| h264()),
            _ => h264(),
        }
    }

    fn render(self, mut encoder: Encoder, out: &mpsc::Sender<Packet>) -> anyhow::Result<()> {
        let format = anyhow::Context::context(encoder.track().format, "the encoder has no format")?;
        let mut text_writer = Compositor::new(format);
        let per_second = self.rate().per_second().round() as u64;
        for number in 0..self.frames() {
            let mut canvas = Canvas::new(format);
            (self.scene)(&mut canvas, number as f64 / self.frames() as f64);
            let mut frame = canvas.finish();
            let place = format.size.rect().part(Region::new(0.73, 0.895, 0.255, 0.08));
            frame.fill(place, Yuv([24, 128, 128]));
            text_writer.write(
                &mut frame,
                place,
                &format!("00:00:{:02}:{:02}", number / per_second, number % per_second),
            );
            encoder
                .encode(&Arc::new(frame), number, false)?
                .into_iter()
                .try_for_each(|packet| out.blocking_send(packet))?;
        }
        Ok(encoder.finish()?.into_iter().try_for_each(|packet| out.blocking_send(packet))?)
    }

    async fn play(self, stream: Arc<Stream>, track: Arc<Track>, mut rendered: mpsc::Receiver<Packet>) {
        let start = RasterTime::now();
        let rate = self.rate();
        let mut packets = Vec::new();
        stream.begin(track);
        for number in 0.. {
            packets.extend(rendered.recv().await);
            let Some(packet) = packets.get(number as usize % packets.len().max(1)) else { return };
            tokio::time::sleep(start + rate.time_of(number) - RasterTime::now()).await;
            let pts = start.as_timestamp() + rate.timestamp_of(number);
            stream.publish(Packet { pts, dts: pts, time: RasterTime::now(), ..packet.clone() });
        }
    }
}
