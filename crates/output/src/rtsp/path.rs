//! What a request's URL names: `[/onvif]/MOSAIC` or `/cameras/ID[/sub][/h264]`, and then perhaps a track.

use genlock_auth::Subject;
use genlock_stream::StreamChoice;
use rtsp_types::Url;

use super::sdp::TrackKind;

const CAMERAS: &str = "cameras";
/// `?codec=h264` is also a segment, since players drop the query from a track's URL.
const H264: &str = "h264";
const ONVIF: &str = "onvif";
const SUB: &str = "sub";

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct StreamPath {
    /// The id of the mosaic or the camera.
    pub(super) id: String,
    /// Which of the camera's streams it is, unless it is a mosaic.
    pub(super) camera: Option<StreamChoice>,
    pub(super) track: TrackKind,
    /// Whether this is the address that recorders are given, where Digest is offered. Elsewhere it is not, since
    /// players prefer it, and it cannot check a user's password.
    pub(super) is_for_recorders: bool,
}

impl StreamPath {
    /// Reads `url`, unless it names nothing. `is_mosaic` tells whether there is a mosaic with an id: one that
    /// is itself named `cameras` or `onvif` keeps the URLs of its tracks.
    pub(super) fn parse(url: &Url, is_mosaic: impl Fn(&str) -> bool) -> Option<Self> {
        let segments: Vec<&str> = url.path_segments()?.filter(|segment| !segment.is_empty()).collect();
        // Some players append a track's name to the query.
        let query = url.query().unwrap_or_default();
        let (query, appended) =
            query.rsplit_once('/').filter(|(_, last)| is_track(last)).unwrap_or((query, ""));
        let is_for_recorders = matches!(segments[..], [ONVIF, id, ..] if !(is_track(id) && is_mosaic(ONVIF)));
        let (id, mut camera, rest) = match segments.as_slice() {
            [_, id, rest @ ..] if is_for_recorders => (id, None, rest),
            [CAMERAS, id, rest @ ..] if !(is_track(id) && is_mosaic(CAMERAS)) => {
                (id, Some(StreamChoice::default()), rest)
            }
            [id, rest @ ..] => (id, None, rest),
            [] => return None,
        };
        if let Some(choice) = &mut camera {
            let options = query.trim_end_matches('/').split('&');
            let options =
                options.filter_map(|pair| pair.strip_prefix("codec=").or(pair.strip_prefix("stream=")));
            for word in rest.iter().copied().chain(options) {
                match word {
                    SUB => choice.sub = true,
                    H264 => choice.h264 = true,
                    _ if word == "main" || is_track(word) => {}
                    _ => return None,
                }
            }
        }
        let audio = TrackKind::Audio.control();
        let is_audio = appended == audio || rest.last() == Some(&audio);
        Some(Self {
            id: (*id).to_owned(),
            camera,
            is_for_recorders,
            track: if is_audio { TrackKind::Audio } else { TrackKind::Video },
        })
    }

    pub(super) fn subject(&self) -> Subject<'_> {
        if self.camera.is_some() { Subject::Camera(&self.id) } else { Subject::Mosaic(&self.id) }
    }

    /// The stream's URL on the server that `url` names, with a slash for a track's name to follow.
    pub(super) fn base_url(&self, url: &Url) -> String {
        let choice = self.camera.unwrap_or_default();
        let segments = [
            (self.is_for_recorders, ONVIF),
            (self.camera.is_some(), CAMERAS),
            (true, &self.id),
            (choice.sub, SUB),
            (choice.h264, H264),
        ];
        let path: String =
            segments.iter().filter(|(is_used, _)| *is_used).map(|(_, word)| format!("{word}/")).collect();
        let port = url.port().map(|port| format!(":{port}")).unwrap_or_default();
        format!("{}://{}{port}/{path}", url.scheme(), url.host_str().unwrap_or_default())
    }
}

fn is_track(word: &str) -> bool {
    TrackKind::ALL.iter().any(|track| track.control() == word)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(path: &str, has_mosaic_named_cameras: bool) -> Option<String> {
        let url = Url::parse(&format!("rtsp://wall.example:8554{path}")).unwrap();
        let path = StreamPath::parse(&url, |_| has_mosaic_named_cameras)?;
        let kind = if path.camera.is_some() { "camera" } else { "mosaic" };
        Some(format!("{kind} {}{}", &path.base_url(&url)[24..], path.track.control()))
    }

    #[test]
    fn choices_and_tracks_are_read_from_the_path_and_the_query() {
        for (path, expected) in [
            ("/main", "mosaic /main/video"),
            ("/main/audio", "mosaic /main/audio"),
            ("/main?token=t/audio", "mosaic /main/audio"),
            ("/audio", "mosaic /audio/video"),
            ("/cameras/gate", "camera /cameras/gate/video"),
            ("/cameras/audio", "camera /cameras/audio/video"),
            ("/cameras/gate/sub/audio", "camera /cameras/gate/sub/audio"),
            ("/cameras/gate?token=t&stream=sub&codec=h264/audio", "camera /cameras/gate/sub/h264/audio"),
            ("/cameras/gate/h264/", "camera /cameras/gate/h264/video"),
        ] {
            assert_eq!(read(path, false).as_deref(), Some(expected), "{path}");
        }
        assert_eq!(
            [read("/cameras/gate/third", false), read("/cameras/gate?codec=vp9", false)],
            [None, None]
        );
    }

    #[test]
    fn mosaic_named_cameras_keeps_its_urls() {
        assert_eq!(read("/cameras", true).unwrap(), "mosaic /cameras/video");
        assert_eq!(read("/cameras/video", true).unwrap(), "mosaic /cameras/video");
        assert_eq!(read("/cameras/gate", true).unwrap(), "camera /cameras/gate/video");
    }
}
