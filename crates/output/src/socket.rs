//! TCP sockets, set up for live video.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use tokio::net::{TcpListener, TcpSocket, TcpStream};

/// A listener at `address`, which a restarted server can take again at once.
pub fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(1024)
}

/// The next connection. This waits out a failure, such as a shortage of file descriptors.
pub async fn accept(listener: &TcpListener) -> (TcpStream, SocketAddr) {
    loop {
        match listener.accept().await {
            Ok((stream, peer)) => {
                set_options(&stream);
                return (stream, peer);
            }
            Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
            Err(error) => {
                tracing::warn!("cannot accept a connection: {error}");
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
        }
    }
}

/// Waits for a client's first byte, and tells whether it begins a TLS handshake (RFC 8446 section 5.1).
pub async fn begins_tls(stream: &TcpStream) -> io::Result<bool> {
    let mut first_byte = [0];
    stream.peek(&mut first_byte).await?;
    Ok(first_byte == [22])
}

/// A connection works without any of these options, so a system that refuses one is not an error.
fn set_options(stream: &TcpStream) {
    let _ = stream.set_nodelay(true);
    #[cfg(target_os = "linux")]
    {
        let socket = socket2::SockRef::from(stream);
        // Left alone, the kernel queues seconds of video for a slow viewer, who is then never skipped forward.
        let _ = socket.set_tcp_notsent_lowat(32 << 10);
        let _ = socket.set_tcp_user_timeout(Some(Duration::from_secs(20)));
    }
}
