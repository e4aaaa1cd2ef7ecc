//! A camera's web server, and TLS in front of any server.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use base64::Engine;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ServerConfig, ServerConnection, StreamOwned};

pub const PASSWORD: &str = "Zq7@x#/?:!%0X";

/// Serves the files of a folder; and at `/video.mjpg`, to `admin` alone, its `0.jpg` onwards in a loop.
pub struct Web {
    pub port: u16,
    paths: Arc<Mutex<Vec<String>>>,
}

impl Web {
    pub fn start(folder: &Path) -> Self {
        let folder = folder.to_owned();
        let paths = Arc::<Mutex<Vec<String>>>::default();
        let log = Arc::clone(&paths);
        Self { port: listen(move |socket| answer(socket, &folder, &log)), paths }
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://127.0.0.1:{}/{path}", self.port)
    }

    pub fn requests(&self, path: &str) -> usize {
        self.paths.lock().unwrap().iter().filter(|asked| *asked == path).count()
    }
}

/// Serves each connection to a new loopback port on a thread of its own, and returns the port.
pub fn listen(serve: impl Fn(TcpStream) -> io::Result<()> + Send + Sync + 'static) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let serve = Arc::new(serve);
    let port = listener.local_addr().unwrap().port();
    std::thread::spawn(move || {
        for socket in listener.incoming().map_while(Result::ok) {
            let serve = Arc::clone(&serve);
            std::thread::spawn(move || serve(socket));
        }
    });
    port
}

fn answer(mut socket: TcpStream, folder: &Path, log: &Mutex<Vec<String>>) -> io::Result<()> {
    let head: Vec<String> =
        BufReader::new(&socket).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let path = head
        .first()
        .and_then(|line| line.split([' ', '?']).nth(1))
        .unwrap_or_default()
        .trim_start_matches('/');
    log.lock().unwrap().push(path.to_owned());
    let mut begin = |status: &str, header: &str| {
        write!(socket, "HTTP/1.1 {status}\r\nConnection: close\r\n{header}\r\n\r\n")
    };
    if path != "video.mjpg" {
        let Ok(file) = std::fs::read(folder.join(path)) else {
            return begin("404 Not Found", "Content-Length: 0");
        };
        begin("200 OK", &format!("Content-Length: {}", file.len()))?;
        return socket.write_all(&file);
    }
    let proof = base64::prelude::BASE64_STANDARD.encode(format!("admin:{PASSWORD}"));
    if !head.iter().any(|line| line.ends_with(&proof)) {
        return begin("401 Unauthorized", "Content-Length: 0\r\nWWW-Authenticate: Basic realm=\"cam\"");
    }
    begin("200 OK", "Content-Type: multipart/x-mixed-replace; boundary=next")?;
    let jpegs: Vec<_> =
        (0..).map_while(|number| std::fs::read(folder.join(format!("{number}.jpg"))).ok()).collect();
    let began = Instant::now();
    // Not the 25 a second that FFmpeg assumes.
    jpegs.iter().cycle().zip(0..).try_for_each(|(jpeg, number)| {
        std::thread::sleep((Duration::from_millis(50) * number).saturating_sub(began.elapsed()));
        let head = format!("--next\r\nContent-Type: image/jpeg\r\nContent-Length: {}\r\n\r\n", jpeg.len());
        socket.write_all(&[head.as_bytes(), jpeg, b"\r\n"].concat())
    })
}

/// TLS in front of a loopback port, with a certificate that it signed itself.
pub struct Tls {
    pub port: u16,
    pub certificate: PathBuf,
}

impl Tls {
    #[allow(deprecated, reason = "a test needs no post-quantum key exchange")]
    pub fn before(port: u16, folder: &Path) -> Self {
        let certificate = folder.join(format!("{port}.pem"));
        let key = folder.join(format!("{port}.key"));
        let arguments = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=camera \
            -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE -out";
        let mut openssl = Command::new("openssl");
        let made =
            openssl.args(arguments.split_whitespace()).arg(&certificate).arg("-keyout").arg(&key).output();
        assert!(made.unwrap().status.success());
        let builder = ServerConfig::builder_with_provider(rustls::crypto::ring::default_provider().into());
        let chain = vec![CertificateDer::from_pem_file(&certificate).unwrap()];
        let config = builder.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
        let config =
            Arc::new(config.with_single_cert(chain, PrivateKeyDer::from_pem_file(key).unwrap()).unwrap());
        let port = listen(move |socket| {
            let mut plain = TcpStream::connect(("127.0.0.1", port))?;
            [&socket, &plain]
                .iter()
                .try_for_each(|socket| socket.set_read_timeout(Some(Duration::from_millis(4))))?;
            let mut secure = StreamOwned::new(ServerConnection::new(Arc::clone(&config)).unwrap(), socket);
            while pass(&mut secure, &mut plain)? && pass(&mut plain, &mut secure)? {}
            secure.conn.send_close_notify();
            secure.flush()
        });
        Self { port, certificate }
    }
}

/// Passes on whatever has come, and returns whether more may.
fn pass(from: &mut impl Read, to: &mut impl Write) -> io::Result<bool> {
    let mut bytes = [0; 1 << 14];
    match from.read(&mut bytes) {
        Err(error) if error.kind() == io::ErrorKind::WouldBlock => Ok(true),
        read => read.and_then(|length| to.write_all(&bytes[..length]).map(|()| length > 0)),
    }
}
