//! A camera's web port, which offers RTSP over HTTP and nothing else.

use std::collections::HashMap;
use std::io::{self, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use base64::Engine;

use crate::rig::Login;
use crate::rig::rtsp::{self, Message};

/// Listens in front of the RTSP server on `camera_port`, and returns its own port. A `login` is demanded of
/// the HTTP requests.
pub fn start(camera_port: u16, login: Option<Login>) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    let tunnels = Arc::new(Mutex::new(HashMap::new()));
    std::thread::spawn(move || {
        for socket in listener.incoming().flatten() {
            let tunnels = Arc::clone(&tunnels);
            std::thread::spawn(move || serve(socket, camera_port, login, &tunnels));
        }
    });
    port
}

fn serve(
    mut socket: TcpStream,
    camera_port: u16,
    login: Option<Login>,
    tunnels: &Mutex<HashMap<String, TcpStream>>,
) -> io::Result<()> {
    let mut reader = BufReader::new(socket.try_clone()?);
    let Message::Request(request) = rtsp::read_head(&mut reader)? else { return Ok(()) };
    let cookie = request.header("x-sessioncookie").to_owned();
    if cookie.is_empty() {
        return socket.write_all(b"HTTP/1.0 400 Bad Request\r\n\r\n");
    }
    if let Some(challenge) = login.and_then(|login| login.challenge(&request, 0)) {
        return socket.write_all(format!("HTTP/1.0 401 Unauthorized\r\n{challenge}\r\n").as_bytes());
    }
    if request.method == "GET" {
        let mut camera = TcpStream::connect(("127.0.0.1", camera_port))?;
        tunnels.lock().unwrap().insert(cookie, camera.try_clone()?);
        socket.write_all(b"HTTP/1.0 200 OK\r\nContent-Type: application/x-rtsp-tunnelled\r\n\r\n")?;
        return io::copy(&mut camera, &mut socket).map(drop);
    }
    let mut camera = tunnels.lock().unwrap()[&cookie].try_clone()?;
    loop {
        let mut group = [0; 4];
        reader.read_exact(&mut group)?;
        camera.write_all(&base64::prelude::BASE64_STANDARD.decode(group).unwrap())?;
    }
}
