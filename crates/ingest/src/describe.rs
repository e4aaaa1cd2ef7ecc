//! Asks a camera about a stream without playing it.

use std::panic::AssertUnwindSafe;

use futures_util::FutureExt;
use genlock_raster::{Format, RasterTime};

use crate::error::{Fault, SessionError};
use crate::route::{Backend, Route};
use crate::timeouts::Timeouts;
use crate::{Cause, ReconnectState, Step, Target, rtsp};

/// The format of an RTSP stream's pictures, by a DESCRIBE request alone. It is `None` if the description
/// gives no size, or if the source is not RTSP. Only its size and pixel shape come from the camera.
///
/// This can take 30 s for each reply, and may be dropped at any time. It shares [`pull`](crate::pull)'s waits
/// after a failure: during one it returns that failure and sends nothing, so no caller can lock an account.
pub async fn describe(target: &Target, camera: &ReconnectState) -> Result<Option<Format>, Cause> {
    let routes = Route::all_for(target);
    if routes[0].transport.is_none() {
        return Ok(None);
    }
    let stream = camera.stream(&target.address);
    let _turn = stream.take_login_turn().await;
    if let Some((cause, _)) = stream.wait(RasterTime::now()) {
        return Err(cause);
    }
    let request = AssertUnwindSafe(rtsp::format(target, routes[0], Timeouts::MAX));
    let has_other_client = routes.iter().any(|route| route.backend == Backend::Libavformat);
    match request.catch_unwind().await.unwrap_or_else(|_| Err(SessionError::panicked())) {
        Ok(format) => {
            stream.login_accepted();
            Ok(format)
        }
        // libavformat may manage the old TLS version or the kind of login that our client could not.
        Err(SessionError { fault: Fault::Client, cause, .. })
            if has_other_client && cause.step != Step::Protocol =>
        {
            Ok(None)
        }
        Err(SessionError { cause, .. }) => {
            stream.failed(cause.clone(), RasterTime::now());
            Err(cause)
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::{BufRead, BufReader, Write};
    use std::net::TcpListener;
    use std::sync::mpsc::{Receiver, channel};
    use std::time::Duration;

    use genlock_raster::Size;

    use super::*;
    use crate::{Address, Login, Reader, Transport};

    /// A camera that gives the same reply to every request, and the methods of those requests.
    fn camera(reply: String) -> (u16, Receiver<String>) {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let port = listener.local_addr().unwrap().port();
        let (sender, methods) = channel();
        std::thread::spawn(move || {
            for mut socket in listener.incoming().flatten() {
                for line in BufReader::new(socket.try_clone().unwrap()).lines().map_while(Result::ok) {
                    if line.ends_with("RTSP/1.0") {
                        sender.send(line.split(' ').next().unwrap().to_owned()).unwrap();
                    } else if line.is_empty() {
                        socket.write_all(reply.as_bytes()).unwrap();
                    }
                }
            }
        });
        (port, methods)
    }

    fn target(scheme: &str, port: u16, path: &str) -> Target {
        let url = format!("{scheme}://127.0.0.1:{port}/{path}").parse().unwrap();
        let login = Some(Login { username: "viewer".into(), password: "wrong".into() });
        Target {
            address: Address { login, ..Address::of_url(url) },
            transport: Transport::Auto,
            reader: Reader::Auto,
            verify_tls: true,
            policy: crate::AddressPolicy::Any,
            audio: false,
            silence: Duration::from_secs(2),
            poll_interval: Duration::from_secs(1),
        }
    }

    #[tokio::test]
    async fn size_is_learnt_by_one_request_and_only_over_rtsp() {
        let sdp = "v=0\r\nm=video 0 RTP/AVP 26\r\na=x-dimensions:1920,1080\r\n";
        let (port, methods) =
            camera(format!("RTSP/1.0 200 OK\r\nContent-Length: {}\r\n\r\n{sdp}", sdp.len()));
        let state = ReconnectState::default();
        assert_eq!(describe(&target("http", port, "main"), &state).await, Ok(None));
        let format = describe(&target("rtsp", port, "main"), &state).await.unwrap();
        assert_eq!(format.unwrap().size, Size::new(1920, 1080));
        assert_eq!(methods.try_iter().collect::<Vec<_>>(), ["DESCRIBE"]);
    }

    #[tokio::test]
    async fn wrong_path_and_wrong_port_are_reported() {
        for (reply, step) in [("RTSP/1.0 404 Not Found", Step::Path), ("HTTP/1.0 400 Bad", Step::Protocol)] {
            let (port, _methods) = camera(format!("{reply}\r\n\r\n"));
            let cause =
                describe(&target("rtsp", port, "main"), &ReconnectState::default()).await.unwrap_err();
            assert_eq!(cause.step, step);
        }
    }

    #[tokio::test]
    async fn wrong_password_is_sent_once_however_often_either_stream_is_described() {
        let (port, methods) =
            camera("RTSP/1.0 401 No\r\nWWW-Authenticate: Basic realm=\"cam\"\r\n\r\n".into());
        let state = ReconnectState::default();
        let targets = ["main", "sub", "main"].map(|path| target("rtsp", port, path));
        let outcomes = futures_util::future::join_all(targets.iter().map(|it| describe(it, &state))).await;
        assert_eq!(outcomes, vec![Err(Cause::of_status(401)); 3]);
        assert_eq!(methods.try_iter().count(), 2, "one to be challenged, and one wrong password");
    }
}
