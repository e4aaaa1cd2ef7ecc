//! Live standards conversion, picture controls and frame capture.

use serde_json::json;

use crate::rig::*;

/// Shows each field of a stream as a frame.
pub const FIELDS: &str = "setfield=tff,separatefields";
/// The frames of [`Footage`] become the fields of 525/60, in either order, and nothing says so.
pub const UNFLAGGED: [&str; 2] = [
    "-vf tinterlace=interleave_top,setfield=prog -c:v libx264 -preset ultrafast -tune zerolatency -crf 12 -g 30 -pix_fmt yuv420p",
    "-vf tinterlace=interleave_bottom,setfield=prog -c:v libx264 -preset ultrafast -tune zerolatency -crf 12 -g 30 -pix_fmt yuv420p",
];

/// FFmpeg's arguments and input for 256 numbered fields of 525/60. They count in Gray code, since a
/// plain count's last digit is the same in every other field, which is a still picture of fine lines.
pub fn numbered_fields(coding: &'static str) -> (String, Vec<u8>) {
    let footage = Footage { rate: (60_000, 1001), frames: 256, size: (320, 240), coding, ..Footage::of(RED) };
    let rgb = footage.rgb();
    let frames: Vec<&[u8]> = rgb.chunks(rgb.len() / 256).collect();
    (footage.arguments(), (0..256).map(|number| frames[number ^ (number >> 1)]).collect::<Vec<_>>().concat())
}

/// The step from each of those fields' codes to the next.
pub fn steps(codes: &[usize]) -> Vec<usize> {
    let number = |code: usize| (0..8).fold(0, |number, shift| number ^ (code >> shift));
    codes.windows(2).map(|pair| (number(pair[1]) + 256 - number(pair[0])) % 256).collect()
}

/// FFmpeg's `idet` on each frame of a file or stream.
pub fn field_orders(input: &str) -> Vec<String> {
    let graph = "idet,metadata=print:key=lavfi.idet.multiple.current_frame:file=-";
    let lines =
        String::from_utf8(ffmpeg(&format!("{input} -vf {graph} -frames:v 40 -f null -"), &[])).unwrap();
    lines.lines().filter_map(|line| Some(line.strip_prefix("lavfi")?.split_once('=')?.1.to_owned())).collect()
}

#[test]
fn fields_of_525_60_in_either_order_come_out_in_order_as_the_fields_of_625_50() {
    let [top, bottom] = UNFLAGGED.map(|coding| {
        let (arguments, rgb) = numbered_fields(coding);
        Camera::start(Clip::record(&arguments, &rgb, 30_000.0 / 1001.0), Habits::default())
    });
    let server = Server::serve(&format!(
        "cameras: [{{id: a, url: '{}', scan: top-first}}, {{id: b, url: '{}', scan: bottom-first}}]
mosaics: [{{id: main, layout: 2x1, fit: stretch, scan: interlaced}}]",
        top.url(),
        bottom.url()
    ));
    let address = format!("-rtsp_transport tcp -i {}/main", server.rtsp);
    let mut viewer = Viewer::filtered(&address, FIELDS);
    viewer.until("both cameras", |field| (0..2).all(|at| field.shows(field.cell((2, 1), at), RED)));
    // A busy machine may repeat and skip, so a clean run is waited for. Swapped fields never give one.
    for at in 0..2 {
        let run = || {
            let fields = std::iter::repeat_with(|| viewer.frame()).take(19);
            steps(&fields.map(|field| field.number(field.cell((2, 1), at))).collect::<Vec<_>>())
        };
        wait_for("one field in six dropped", run, |steps| {
            steps.iter().all(|step| (1..=2).contains(step))
                && (21..=22).contains(&steps.iter().sum::<usize>())
        });
    }
    assert_eq!(probe(&format!("{}/main", server.rtsp), &[])["field_order"], "tt");
}

#[test]
fn unflagged_interlace_is_detected_and_the_moving_mosaic_is_top_field_first_by_idet() {
    let source = "-f lavfi -i testsrc2=s=352x288:r=50:d=4,scroll=h=0.01";
    let camera =
        Camera::start(Clip::record(&format!("{source} {}", UNFLAGGED[1]), &[], 25.0), Habits::default());
    let server = Server::showing(&[&camera], "scan: interlaced");
    let _viewer = server.watch("main");
    wait_for("the detection", || server.json("cameras/a"), |camera| camera["interlaced"] == true);
    let orders = || field_orders(&format!("-rtsp_transport tcp -i {}/main", server.rtsp));
    wait_for("top field first", orders, |orders| {
        orders.len() >= 35 && orders[10..].iter().all(|order| order == "tff")
    });
}

#[test]
fn blend_mixes_neighbouring_pictures_and_nearest_never_does() {
    let camera =
        Camera::start(Footage { rate: (10, 1), frames: 40, ..Footage::of(RED) }.clip(), Habits::default());
    let mosaics = "mosaics: [{id: main, fit: stretch, conversion: blend}, {id: plain, fit: stretch}]";
    let server = Server::serve(&(Server::yaml_of(&[&camera]) + mosaics));
    // The last digit of the number is black and white by turns.
    let is_mixed = |frame: &Image| (60..200).contains(&frame.at(frame.whole(), 15.0 / 16.0, 0.5)[1]);
    let [mut blend, mut nearest] = ["main", "plain"].map(|id| server.watch(id));
    blend.until("a mix", |frame| frame.shows(frame.whole(), RED) && is_mixed(frame));
    nearest.until("the camera", |frame| frame.shows(frame.whole(), RED));
    assert!((0..50).all(|_| !is_mixed(&nearest.frame())));
}

#[test]
fn picture_controls_act_at_once_and_a_reset_undoes_them() {
    let camera = Camera::of(RED);
    let server = Server::showing(&[&camera], "");
    server.patch("cameras/a", json!({ "picture": { "monochrome": true } }));
    // BT.601: 0.299 of 200, and 0.701 of 40.
    server.picture("grey", |still| is_near(still.at(still.whole(), 0.5, 0.3), [88; 3], 3));
    server.patch("cameras/a", json!({ "picture": { "brightness": 0.2, "rotate": 90 } }));
    server.picture("lighter grey, on its side", |still| {
        (1..9).all(|down| is_near(still.at(still.whole(), 0.3, f64::from(down) / 10.0), [139; 3], 3))
    });
    server.patch("cameras/a", json!({ "picture": null }));
    server.picture("red", |still| still.shows(still.whole(), RED));
}

#[test]
fn still_takes_a_width_grey_square_pixels_and_either_field() {
    let lines = "-f lavfi -i color=s=320x180:d=2,geq=lum='16+219*mod(Y,2)':cb=128:cr=128";
    let clip = Clip::record(&format!("{lines} {} -crf 5", Footage::H264), &[], 25.0);
    let red = Camera::of(RED);
    let lined = Camera::start(clip, Habits::default());
    let server = Server::showing(&[&red, &lined], "");
    let still = |path: &str| Image::decode(&server.get(path).ok().body);
    for (path, size) in [
        ("cameras/a/snapshot.jpg", (320, 180)),
        ("cameras/a/snapshot.png?width=160", (160, 90)),
        ("mosaics/main/snapshot.bmp?square=true", (1024, 576)),
        ("cameras/a/waveform.png", (920, 540)),
        ("mosaics/main/vectorscope.png", (640, 640)),
    ] {
        let image = still(path);
        assert_eq!((image.width, image.height), size, "{path}");
    }
    for kind in ["jpg", "png", "bmp"] {
        let grey = still(&format!("cameras/a/snapshot.{kind}?grey=true")).pixel(160, 30);
        assert!(is_near(grey, [88; 3], 3), "{kind}: {grey:?}");
    }
    for (field, level) in [("top", 0), ("bottom", 255)] {
        let image = still(&format!("cameras/b/snapshot.png?field={field}"));
        assert!((0..180).all(|y| is_near(image.pixel(100, y), [level; 3], 8)), "{field}");
    }
}
