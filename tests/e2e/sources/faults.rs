//! Each kind of faulty RTSP camera must play, and go on playing.

use std::sync::Arc;

use super::*;

const RETINA: &str = "retina";
const LIBAV: &str = "libavformat";
const IN_BAND: &str =
    "-c:v libx264 -preset ultrafast -tune zerolatency -g 25 -pix_fmt yuv420p -bsf:v dump_extra";

/// Every camera comes to be read by its reader, and then plays with no new session. `keys` are added to each.
#[track_caller]
fn each_plays(cameras: &[(&str, Camera, &str)], keys: &str) -> Server {
    let server =
        serve(&cameras.iter().map(|(id, camera, _)| (*id, url(camera.url()) + keys)).collect::<Vec<_>>());
    for (id, _, reader) in cameras {
        wait_for(
            &format!("camera {id} to be live through {reader}"),
            || server.json(&format!("cameras/{id}")),
            |camera| camera["state"] == "live" && camera["reader"] == *reader,
        );
    }
    let sessions =
        || cameras.iter().map(|(id, camera, _)| (*id, camera.requests("PLAY"))).collect::<Vec<_>>();
    let before = sessions();
    all_play(&server, &cameras.iter().map(|(id, ..)| *id).collect::<Vec<_>>());
    assert_eq!(sessions(), before);
    server
}

/// Every camera plays in its first session with the default settings. Those that are not in `BUILTIN_ONLY`
/// also play with `reader: libavformat`.
#[track_caller]
fn each_plays_by_both_readers(cameras: Vec<(&str, Camera)>) {
    /// libavformat believes a description's codec.
    const BUILTIN_ONLY: [&str; 1] = ["wrong-codec"];
    let mut cameras: Vec<_> = cameras.into_iter().map(|(id, camera)| (id, camera, RETINA)).collect();
    drop(each_plays(&cameras, ""));
    for (id, camera, reader) in &mut cameras {
        assert_eq!(camera.requests("PLAY"), 1, "camera {id}");
        *reader = LIBAV;
    }
    cameras.retain(|(id, ..)| !BUILTIN_ONLY.contains(id));
    each_plays(&cameras, ", reader: libavformat");
}

fn replying(clip: &Arc<Clip>, reply: fn(&str, String) -> String) -> Camera {
    Camera::start(Arc::clone(clip), Habits { reply, ..Habits::default() })
}

fn sending(clip: &Arc<Clip>, packet: fn(usize, &mut Vec<u8>)) -> Camera {
    Camera::start(Arc::clone(clip), Habits { packet, ..Habits::default() })
}

fn without(start: &str, text: &str) -> String {
    text.split_inclusive('\n').filter(|line| !line.starts_with(start)).collect()
}

/// The reply with its description, if it has one, changed.
fn describing(reply: String, change: impl Fn(&str) -> String) -> String {
    let Some((head, body)) = reply.split_once("\r\nv=0") else { return reply };
    let body = change(&format!("v=0{body}"));
    format!("{}Content-Length: {}\r\n\r\n{body}", without("Content-Length", head), body.len())
}

fn with_sets(clip: &Clip, sets: &str) -> Arc<Clip> {
    let media = format!("{}a=fmtp:96 packetization-mode=1{sets}\r\n", without("a=fmtp", &clip.media));
    Arc::new(Clip { media, frames: clip.frames.clone(), rate: clip.rate })
}

fn sets_of(clip: &Clip) -> &str {
    clip.media.split("sprop-parameter-sets=").nth(1).unwrap().split([';', '\r']).next().unwrap()
}

fn restamp(packet: &mut [u8], change: impl Fn(u32) -> u32) {
    let stamp = change(u32::from_be_bytes(packet[4..8].try_into().unwrap()));
    packet[4..8].copy_from_slice(&stamp.to_be_bytes());
}

fn renumber(packet: &mut [u8], change: impl Fn(u16) -> u16) {
    let number = change(u16::from_be_bytes([packet[2], packet[3]]));
    packet[2..4].copy_from_slice(&number.to_be_bytes());
}

#[test]
fn sloppy_replies_play() {
    let clip = FOOTAGE.clip();
    let deaf = |method: &str, reply: String| match method {
        "GET_PARAMETER" => String::new(),
        "OPTIONS" if reply.contains("CSeq: 4") => String::new(),
        _ => reply.replace("timeout=60", "timeout=2"),
    };
    let wants_options = |method: &str, reply: String| match method {
        "DESCRIBE" if reply.contains("CSeq: 1\r") => reply.replace("200 OK", "455 Not Valid In This State"),
        _ => reply,
    };
    let padded = Habits { padding: &[0, 0], ..Habits::default() };
    each_plays_by_both_readers(vec![
        ("keepalives", replying(&clip, deaf)),
        ("options-first", replying(&clip, wants_options)),
        ("empty-value", replying(&clip, |_, reply| reply.replacen("\r\n", "\r\nCache-Control:\r\n", 1))),
        ("no-cseq", replying(&clip, |_, reply| without("CSeq", &reply))),
        ("no-session", replying(&clip, |_, reply| without("Session", &reply))),
        ("zero-timeout", replying(&clip, |_, reply| reply.replace("timeout=60", "timeout=0"))),
        ("no-transport", replying(&clip, |_, reply| without("Transport", &reply))),
        ("no-length", replying(&clip, |_, reply| without("Content-Length", &reply))),
        ("wrong-type", replying(&clip, |_, reply| reply.replace("application/sdp", "text/plain"))),
        ("bad-rtp-info", replying(&clip, |_, reply| reply.replace("Public:", "RTP-Info: seq\r\nPublic:"))),
        ("line-feeds", replying(&clip, |_, reply| reply.replacen("\r\n", "\n", 2))),
        (
            "short-length",
            replying(&clip, |_, reply| {
                describing(reply, str::to_owned).replace("\r\nt=0 0", "\r\nt=0 0\r\ni=more than was counted")
            }),
        ),
        ("padding", Camera::start(clip.clone(), padded)),
    ]);
}

#[test]
fn sloppy_descriptions_and_parameter_sets_play() {
    let clip = FOOTAGE.clip();
    let in_band = Footage { coding: IN_BAND, ..FOOTAGE }.clip();
    let described = |sets: &str| Camera::start(with_sets(&in_band, sets), Habits::default());
    let smaller = Footage { size: (160, 96), frames: 1, ..FOOTAGE }.clip();
    let others = |_: &str, reply| {
        let tracks = "m=audio 0 RTP/AVP 0\r\na=control:audio\r\n\
            m=application 0 RTP/AVP 107\r\na=rtpmap:107 vnd.onvif.metadata/90000\r\na=control:events\r\nm=video";
        describing(reply, |sdp| sdp.replace("m=video", tracks))
    };

    // Its second group uses parameter sets with another id, which only the description has.
    let coding = "-c:v libx264 -preset veryfast -tune zerolatency -g 25 -sc_threshold 0 -pix_fmt yuv420p -x264-params sps-id=1";
    let second = Footage { coding, ..FOOTAGE }.clip();
    let mut frames = clip.frames.clone();
    for (frame, other) in frames.iter_mut().zip(&second.frames).skip(25) {
        let stamp = u32::from_be_bytes(frame[0][4..8].try_into().unwrap());
        *frame = other.clone();
        frame.iter_mut().for_each(|packet| restamp(packet, |_| stamp));
    }
    let both = format!(";sprop-parameter-sets={},{}", sets_of(&clip), sets_of(&second));
    let two_ids = with_sets(&Clip { media: clip.media.clone(), frames, rate: 25.0 }, &both);

    let coding = "-c:v libx265 -preset ultrafast -tune zerolatency -g 25 -pix_fmt yuv420p -x265-params log-level=none:open-gop=0:repeat-headers=1";
    let h265 = Footage { coding, ..FOOTAGE }.clip();
    let mislabelled = Arc::new(Clip { media: clip.media.clone(), frames: h265.frames.clone(), rate: 25.0 });
    each_plays_by_both_readers(vec![
        (
            "cut-origin",
            replying(&clip, |_, reply| describing(reply, |sdp| sdp.replace("IN IP4 127.0.0.1", "IN"))),
        ),
        ("no-rtpmap", replying(&clip, |_, reply| describing(reply, |sdp| without("a=rtpmap", sdp)))),
        ("no-control", replying(&clip, |_, reply| describing(reply, |sdp| without("a=control", sdp)))),
        ("audio-first", replying(&clip, others)),
        ("no-sets", described("")),
        ("bad-sets", described(";sprop-parameter-sets=Z0L/,!!,aA")),
        ("wrong-sets", described(&format!(";sprop-parameter-sets={}", sets_of(&smaller)))),
        ("two-ids", Camera::start(two_ids, Habits::default())),
        ("wrong-codec", Camera::start(mislabelled, Habits::default())),
        ("wrong-payload", sending(&clip, |_, packet| packet[1] ^= 1)),
    ]);
}

#[test]
fn untrustworthy_ssrcs_sequence_numbers_timestamps_and_markers_play() {
    let clip = Footage { coding: "-c:v libx264 -preset ultrafast -tune zerolatency -g 25 -slices 3 -pix_fmt yuv420p -pkt_size 60", ..FOOTAGE }.clip();
    each_plays_by_both_readers(vec![
        ("new-ssrc", sending(&clip, |frame, packet| packet[11] = (frame / 25) as u8)),
        ("wrong-ssrc", replying(&clip, |_, reply| reply.replace("=0-1", "=0-1;ssrc=12345678"))),
        (
            "numbers-back",
            sending(&clip, |frame, packet| {
                renumber(packet, |n| n.wrapping_sub((frame as u16 / 25).wrapping_mul(5000)))
            }),
        ),
        ("numbers-stuck", sending(&clip, |_, packet| renumber(packet, |_| 7))),
        (
            "numbers-leap",
            sending(&clip, |frame, packet| {
                renumber(packet, |n| n.wrapping_add((frame as u16 / 10).wrapping_mul(9000)))
            }),
        ),
        ("numbers-skip", sending(&clip, |frame, packet| renumber(packet, |n| n.wrapping_add(frame as u16)))),
        ("numbers-double", sending(&clip, |_, packet| renumber(packet, |n| n.wrapping_mul(2)))),
        (
            "clock-back",
            sending(&clip, |frame, packet| {
                restamp(packet, |t| t.wrapping_sub(u32::from(frame > 40) * 324_000_000))
            }),
        ),
        ("clock-double", sending(&clip, |_, packet| restamp(packet, |t| t.wrapping_mul(2)))),
        ("clock-stuck", sending(&clip, |_, packet| restamp(packet, |_| 0))),
        ("clock-random", sending(&clip, |_, packet| restamp(packet, |_| fastrand::u32(..)))),
        ("no-markers", sending(&clip, |_, packet| packet[1] &= 0x7f)),
        ("all-markers", sending(&clip, |_, packet| packet[1] |= 0x80)),
    ]);
}

#[test]
fn unusual_codings_play() {
    let coded = |coding| Footage { coding, ..FOOTAGE };
    let camera = |footage: Footage| Camera::start(footage.clip(), Habits::default());
    // The only keyframe is in the part that is left out.
    let refresh = "-c:v libx264 -preset ultrafast -tune zerolatency -g 10 -intra-refresh 1 -pix_fmt yuv420p";
    let whole = Footage { frames: 256, ..coded(refresh) }.clip();
    let no_keyframe =
        Arc::new(Clip { media: whole.media.clone(), frames: whole.frames[3..].to_vec(), rate: 25.0 });
    let long =
        Footage { frames: 250, ..coded("-c:v libx264 -preset ultrafast -g 250 -pix_fmt yuv420p") }.clip();
    let slow = camera(Footage { rate: (1, 1), frames: 30, ..FOOTAGE });
    let slow_server = Server::showing(&[&slow], "");
    let late = Arc::new(Clip {
        media: long.media.clone(),
        frames: [&long.frames[100..], &long.frames[..100]].concat(),
        rate: 25.0,
    });
    let server = each_plays(
        &[
            (
                "b-frames",
                camera(coded("-c:v libx264 -preset veryfast -g 25 -bf 3 -b_strategy 0 -pix_fmt yuv420p")),
                RETINA,
            ),
            (
                "ten-bit-422",
                camera(coded("-c:v libx264 -preset ultrafast -g 25 -pix_fmt yuv422p10le")),
                RETINA,
            ),
            (
                "odd-size",
                camera(Footage {
                    size: (321, 181),
                    ..coded("-c:v libx264 -preset ultrafast -g 25 -pix_fmt yuv444p")
                }),
                RETINA,
            ),
            ("mpeg-4", camera(coded("-c:v mpeg4 -q:v 2 -g 25")), LIBAV),
            ("intra-refresh", Camera::start(no_keyframe, Habits::default()), RETINA),
            ("long-group", Camera::start(late, Habits::default()), RETINA),
        ],
        "",
    );
    for log in [server.log(), slow_server.log()] {
        assert!(!log.contains("keyframe interval") && !log.contains("no video"), "{log}");
    }
    assert_eq!(slow_server.json("cameras/a")["state"], "live");
}

#[test]
fn redirect_is_followed_and_transport_and_reader_are_found_and_remembered() {
    fn refusing(transport: &str, reply: String) -> String {
        if reply.contains(transport) { reply.replace("200 OK", "461 Unsupported Transport") } else { reply }
    }
    let clip = FOOTAGE.clip();
    let redirect = |_: &str, reply: String| match reply.contains("-moved/") {
        true => {
            reply.replace("200 OK", "302 Found").replace("Content-Base", "Location").replace("-moved/", "")
        }
        false => reply,
    };
    let cameras = [
        replying(&clip, |_, reply| refusing("interleaved", reply)),
        replying(&clip, |_, reply| refusing("client_port", reply)),
        Camera::start(clip.clone(), Habits { mute_by_tcp: true, ..Habits::default() }),
        replying(&clip, redirect),
        Camera::start(Footage { coding: "-c:v mpeg4 -q:v 2 -g 25", ..FOOTAGE }.clip(), Habits::default()),
    ];
    let ids = ["only-udp", "only-tcp", "mute", "moved", "mpeg-4"];
    let mut urls = cameras.each_ref().map(Camera::url);
    urls[3] += "-moved";
    let server = serve(&ids.into_iter().zip(urls.map(url)).collect::<Vec<_>>());
    all_play(&server, &ids);
    let ways = || {
        ids.map(|id| server.camera_is(id, "live"))
            .map(|it| format!("{} {}", it["reader"], it["transport"]).replace('"', ""))
    };
    assert_eq!(ways(), ["retina udp", "retina tcp", "retina udp", "retina tcp", "libavformat tcp"]);

    cameras.iter().for_each(|camera| camera.switch_off(true));
    ids.iter().for_each(|id| drop(server.camera_is(id, "no_signal")));
    cameras.iter().for_each(|camera| camera.switch_off(false));
    assert_eq!(ways(), ["retina udp", "retina tcp", "retina udp", "retina tcp", "libavformat tcp"]);
    assert_eq!([0, 2].map(|at| cameras[at].requests("SETUP RTP/AVP/TCP")), [1, 1]);
    assert_eq!(server.log().matches("camera mpeg-4: now read with libavformat").count(), 1);
}
