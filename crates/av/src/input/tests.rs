use std::io::{Read, Write};
use std::net::TcpListener;
use std::process::Command;
use std::sync::atomic::Ordering;

use super::*;

#[test]
fn recording_is_described_and_decodes_to_evenly_timed_pictures_in_any_container() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["a:b.mkv", "a.mp4", "a.ts"] {
        let path = folder.path().join(name);
        let arguments = "-v error -f lavfi -i sine=d=1 -f lavfi -i testsrc=s=176x144:r=25:d=1 -map 0 -map 1 \
            -vf setsar=12/11,setfield=bff -flags +ildct -pix_fmt yuv420p -c:v libx264 -bf 2 -c:a aac";
        assert!(
            Command::new("ffmpeg").args(arguments.split_whitespace()).arg(&path).status().unwrap().success()
        );
        let mut input = Input::open(path.to_str().unwrap(), &Options::default()).unwrap();
        let video = input.video().clone();
        assert_eq!(
            (video.size, video.pixel),
            (Some(Size::new(176, 144)), Some(Aspect::new(12, 11))),
            "{name}"
        );
        assert_eq!(video.rate.map(Rate::per_second), Some(25.0), "{name}");
        assert_eq!(video.field_order, Some(FieldOrder::BottomFirst), "{name}");
        assert!((video.duration.unwrap().as_secs_f64() - 1.0).abs() < 0.1, "{name}");

        let mut decoder = Decoder::new(&video.track).unwrap();
        let mut pictures = Vec::new();
        let mut decoded = Vec::new();
        while let Some(packet) = input.read().unwrap() {
            decoder.decode(&packet, &mut pictures).unwrap();
            decoded.push(packet.dts);
        }
        decoder.finish(&mut pictures).unwrap();
        let times: Vec<u32> = pictures.iter().map(|picture| picture.time().0).collect();
        assert_eq!(times, (0..25).map(|number| number * 3600).collect::<Vec<_>>(), "{name}");
        assert!(decoded.windows(2).all(|pair| pair[1] - pair[0] == 3600), "{name}: {decoded:?}");
    }
}

#[test]
fn server_that_says_nothing_times_out_or_is_stopped_on_request() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = |scheme: &str| format!("{scheme}://{}/live/a", listener.local_addr().unwrap());
    for scheme in ["rtsp", "rtsps", "http", "https", "rtmp"] {
        let options =
            Options { open_timeout: Duration::from_millis(150), verify_tls: false, ..Options::default() };
        let failure = Input::open(&url(scheme), &options).err();
        assert!(matches!(failure, Some(Failure::NoAnswer)), "{scheme}: {failure:?}");
    }
    let options = Options { open_timeout: Duration::from_secs(600), ..Options::default() };
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/", listener.local_addr().unwrap());
    let stop = Arc::clone(&options.stop);
    let opening = std::thread::spawn(move || Input::open(&url, &options).err());
    let _connection = listener.accept().unwrap();
    stop.store(true, Ordering::Relaxed);
    assert!(matches!(opening.join().unwrap(), Some(Failure::Stopped)));
}

#[test]
fn endless_part_of_a_multipart_stream_is_refused() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        let mut socket = listener.accept().unwrap().0;
        assert!(socket.read(&mut [0; 1024]).unwrap() > 0);
        let head = "HTTP/1.0 200 OK\r\nContent-Type: multipart/x-mixed-replace;boundary=b\r\n\r\n\
            --b\r\nContent-Type: image/jpeg\r\n\r\n";
        socket.write_all(head.as_bytes()).unwrap();
        while socket.write_all(&[1; 1 << 16]).is_ok() {}
    });
    let options =
        Options { find_stream_info: false, open_timeout: Duration::from_secs(60), ..Options::default() };
    let failure = Input::open(&url, &options).err();
    assert!(matches!(failure, Some(Failure::TooLarge)), "{failure:?}");
}
