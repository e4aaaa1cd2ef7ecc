use super::*;

fn decoder(format: AudioFormat) -> AudioDecoder {
    AudioDecoder::new(&AudioTrack::new(&format).unwrap()).unwrap()
}

fn peak(samples: &[f32]) -> f32 {
    samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak))
}

#[test]
fn click_comes_back_from_each_codec_at_its_own_time() {
    for (codec, name, config) in
        [(AudioCodec::Aac, "aac", AudioCodec::AAC_CONFIG.to_vec()), (AudioCodec::Opus, "opus", Vec::new())]
    {
        let mut samples = vec![0.0; 24_000];
        samples[10_000..10_012].fill(0.5);
        let packets = AudioEncoder::new(codec, 96_000).unwrap().encode(&samples).unwrap();
        let mut decoder = decoder(AudioFormat {
            decoder: name,
            sample_rate: SAMPLE_RATE,
            channels: 1,
            coded_bits: 0,
            config,
        });
        let decoded: Vec<f32> =
            packets.iter().flat_map(|packet| decoder.decode(&packet.data).unwrap()).collect();
        let click = decoded.iter().position(|&sample| sample > 0.25).unwrap() as i64;
        let heard = packets[0].pts * 48 / 90 + click;
        assert!((heard - 106_000).abs() <= 8, "{name}: {heard}");
    }
}

#[test]
fn stereo_at_another_rate_keeps_its_level_and_its_length() {
    let format =
        AudioFormat { decoder: "pcm_s16be", sample_rate: 44_100, channels: 2, ..AudioFormat::default() };
    let sample = |at: i32| ((f64::from(at) * 0.1).sin() * 16_384.0) as i16;
    let data: Vec<u8> = (0..44_100).flat_map(|at| [sample(at).to_be_bytes(); 2].concat()).collect();
    let mut decoder = decoder(format);
    let decoded: Vec<f32> = data.chunks(1764).flat_map(|packet| decoder.decode(packet).unwrap()).collect();
    assert!((47_900..=48_000).contains(&decoded.len()), "{}", decoded.len());
    assert!((peak(&decoded) - 0.5).abs() < 0.01, "{}", peak(&decoded));
}

#[test]
fn absurd_rate_and_damaged_packets_are_errors_from_which_the_decoder_recovers() {
    let slow = AudioFormat { decoder: "pcm_mulaw", sample_rate: 1, channels: 1, ..AudioFormat::default() };
    assert!(decoder(slow).decode(&[0; 60_000]).unwrap_err().to_string().contains("out of range"));

    let mut decoder = AudioDecoder::new(&AudioCodec::aac_track().unwrap()).unwrap();
    assert!(decoder.decode(&[0xff; 100]).is_err());
    let packets = AudioEncoder::new(AudioCodec::Aac, 0).unwrap().encode(&[0.0; 4096]).unwrap();
    assert_eq!(decoder.decode(&packets[1].data).unwrap().len(), 1024);
}
