use std::process::Command;
use std::sync::atomic::AtomicUsize;

use super::*;

/// Fetches a live playlist of three segments of ten frames, and returns the number of frames that came and
/// of times that it was opened again.
fn fetch_all(segment_type: &str) -> (usize, usize) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("live.m3u8");
    let arguments = "-v error -f lavfi -i testsrc=s=64x48:r=10:d=3 -pix_fmt yuv420p -c:v libx264 -g 10 -bf 2 \
        -sc_threshold 0 -hls_time 1 -hls_flags omit_endlist -hls_segment_type";
    let mut ffmpeg = Command::new("ffmpeg");
    assert!(
        ffmpeg.args(arguments.split_whitespace()).arg(segment_type).arg(&path).status().unwrap().success()
    );

    let options = Options { find_stream_info: false, segments_behind: 3, ..Options::default() };
    let open = |options: &Options| Input::open(path.to_str().unwrap(), options);
    let reopenings = AtomicUsize::new(0);
    let reopen = |options: &Options| {
        reopenings.fetch_add(1, Relaxed);
        open(options)
    };
    let (sender, receiver) = sync_channel(0);
    let mut frames = Vec::new();
    std::thread::scope(|scope| {
        scope
            .spawn(|| fetch(open(&options).unwrap(), reopen, 7, &options, &PlayedFrames::default(), &sender));
        // The last few frames of a playlist that has not ended may stay in the parser.
        frames.extend((0..25).map_while(|_| receiver.recv_timeout(Duration::from_secs(45)).ok()));
        options.stop.store(true, Relaxed);
        drop(receiver);
    });
    assert!(frames.windows(2).all(|pair| pair[1].frame.packet.dts - pair[0].frame.packet.dts == 9000));
    (frames.len(), reopenings.into_inner())
}

#[test]
fn mp4_playlist_is_opened_again_to_free_its_index_with_no_frame_lost_or_repeated() {
    assert_eq!(fetch_all("fmp4"), (25, 3));
}

#[test]
fn transport_stream_playlist_stays_open() {
    assert_eq!(fetch_all("mpegts"), (25, 0));
}
