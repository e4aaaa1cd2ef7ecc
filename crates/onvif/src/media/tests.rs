use super::*;

/// Profiles in Media's form, each given as `token source encoding size`, with a sensor of these bounds.
pub(crate) fn channels(bounds: (u32, u32), profiles: &[&str], sources: &[&str]) -> Vec<Channel> {
    let profiles = profiles.iter().map(|profile| {
        let words: Vec<&str> = profile.split([' ', 'x']).collect();
        let [token, source, encoding, width, height] = words[..] else { panic!("{profile}") };
        format!(
            "<Profiles token='{token}'><VideoSourceConfiguration token='view-{source}'>\
             <SourceToken>{source}</SourceToken><Bounds x='0' y='0' width='{}' height='{}'/>\
             </VideoSourceConfiguration><VideoEncoderConfiguration><Encoding>{encoding}</Encoding><Resolution>\
             <Width>{width}</Width><Height>{height}</Height></Resolution></VideoEncoderConfiguration></Profiles>",
            bounds.0, bounds.1
        )
    });
    let xml = format!("<R><Profiles token='sound'/>{}</R>", profiles.collect::<String>());
    channels::group(&Profile::read_all(&Element::parse(xml.as_bytes()).unwrap(), false), sources)
}

fn chosen(profiles: &[&str]) -> String {
    let channel = channels((1920, 1080), profiles, &[]).remove(0);
    format!("{} {}", channel.main.token, channel.sub.map_or("-".into(), |sub| sub.token))
}

#[test]
fn main_is_the_largest_and_sub_is_the_nearest_to_a_tile() {
    assert_eq!(
        chosen(&["a s H264 320x180", "b s H264 1280x720", "c s H265 3840x2160", "d s H264 640x360"]),
        "c d"
    );
    assert_eq!(chosen(&["a s H264 1920x1080", "b s H264 176x144", "c s H264 352x288"]), "a c");
    assert_eq!(chosen(&["a s H264 1920x1080", "b s H264 1280x720", "c s H264 512x288"]), "a c");
    assert_eq!(chosen(&["a s H264 1920x1080", "b s H264 1920x1080"]), "a -");
}

#[test]
fn jpeg_and_profiles_of_no_stated_size_are_last_resorts() {
    assert_eq!(
        chosen(&["a s JPEG 2560x1440", "b s H264 1920x1080", "c s JPEG 640x360", "d s H264 704x576"]),
        "b d"
    );
    assert_eq!(chosen(&["a s H264 0x0", "b s JPEG 640x480"]), "b -");
    assert_eq!(chosen(&["a s H265 0x0"]), "a -");
}

#[test]
pub(crate) fn channels_keep_their_numbers_when_a_recorder_drops_one() {
    let profiles = ["c three H264 1920x1080", "a one H264 1920x1080", "b one H264 640x360"];
    let numbered = |sources: &[&str]| -> Vec<_> {
        channels((1920, 1080), &profiles, sources).into_iter().map(|it| (it.number, it.main.token)).collect()
    };
    assert_eq!(numbered(&["one", "two", "three"]), [(1, "a".into()), (3, "c".into())]);
    assert_eq!(numbered(&[]), [(1, "c".into()), (2, "a".into())]);
}

#[test]
fn shape_is_the_sensors_unless_its_bounds_cannot_be_believed() {
    let shape = |bounds, size: &str| channels(bounds, &[&format!("a s H264 {size}")], &[])[0].aspect;
    assert_eq!(shape((1920, 1080), "704x576"), Some((16, 9)));
    assert_eq!(shape((1920, 1080), "960x1080"), Some((16, 9)));
    assert_eq!(shape((2592, 1944), "1296x1944"), Some((4, 3)));
    for (bounds, size) in [
        ((704, 576), "704x576"),
        ((960, 1080), "960x1080"),
        ((1920, 1080), "720x1280"),
        ((1920, 1080), "2560x1920"),
        ((0, 0), "640x360"),
    ] {
        assert_eq!(shape(bounds, size), None, "{size}");
    }
}
