//! Stands between libavformat and an RTSP camera, for what libavformat cannot do itself: check a
//! certificate, and make do with replies that lack what it needs.

mod mend;
mod order;

use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::{Arc, LazyLock};

use genlock_config::Address;
use rustls::pki_types::ServerName;
use rustls::{ClientConfig, RootCertStore};
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::TlsConnector;
use tokio_util::task::AbortOnDropHandle;

use crate::Cause;

/// The system's trusted certificates, or those in `SSL_CERT_FILE`.
#[allow(
    deprecated,
    reason = "ring has no post-quantum key exchange, but builds in a fraction of aws-lc's time"
)]
static TLS: LazyLock<Result<Arc<ClientConfig>, rustls::Error>> = LazyLock::new(|| {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    let builder = ClientConfig::builder_with_provider(rustls::crypto::ring::default_provider().into());
    Ok(Arc::new(
        builder.with_safe_default_protocol_versions()?.with_root_certificates(roots).with_no_client_auth(),
    ))
});

/// A loopback port that takes one connection, and joins it to a camera. It knows no password.
pub(crate) struct Relay {
    address: SocketAddr,
    _task: AbortOnDropHandle<io::Result<()>>,
}

impl Relay {
    /// One to a camera whose certificate has been found sound.
    pub(crate) async fn secure(camera: &Address) -> Result<Self, Cause> {
        let failed = || Cause::of_tls("secure connection failed");
        let name = ServerName::try_from(host_of(camera).to_owned()).map_err(|_| Cause::unknown_host())?;
        let connector = TlsConnector::from(TLS.clone().map_err(|_| failed())?);
        // RFC 7826 section 4.2.
        let mut camera = connector.connect(name, connect(camera, 322).await?).await.map_err(|error| {
            match error.get_ref().and_then(|inner| inner.downcast_ref()) {
                Some(rustls::Error::InvalidCertificate(_)) => Cause::of_tls("certificate not trusted"),
                _ => failed(),
            }
        })?;
        Self::start(|mut reader| async move {
            tokio::io::copy_bidirectional(&mut reader, &mut camera).await.map(drop)
        })
        .await
    }

    /// One that mends the camera's replies.
    pub(crate) async fn mending(camera: &Address) -> Result<Self, Cause> {
        let camera = connect(camera, 554).await?;
        Self::start(|reader| mend::between(reader, camera)).await
    }

    async fn start<F>(join: impl FnOnce(TcpStream) -> F + Send + 'static) -> Result<Self, Cause>
    where
        F: Future<Output = io::Result<()>> + Send,
    {
        let listener =
            TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.map_err(|error| Cause::of_io(&error))?;
        let address = listener.local_addr().map_err(|error| Cause::of_io(&error))?;
        let task = tokio::spawn(async move {
            let (reader, _) = listener.accept().await?;
            drop(listener);
            reader.set_nodelay(true)?;
            join(reader).await
        });
        Ok(Self { address, _task: AbortOnDropHandle::new(task) })
    }

    /// The URL of the `camera`'s stream through it, with the login.
    pub(crate) fn location(&self, camera: &Address) -> String {
        let whole = camera.expose_with_login();
        let bare = camera.expose();
        let login = &whole[bare.scheme().len()..whole.len() - bare[url::Position::BeforeHost..].len()];
        format!("rtsp{login}{}{}", self.address, &bare[url::Position::AfterPort..])
    }
}

fn host_of(camera: &Address) -> &str {
    camera.expose().host_str().unwrap_or_default().trim_matches(['[', ']'])
}

pub(crate) async fn connect(camera: &Address, usual_port: u16) -> Result<TcpStream, Cause> {
    let port = camera.expose().port().unwrap_or(usual_port);
    TcpStream::connect((host_of(camera), port)).await.map_err(|error| Cause::of_io(&error))
}
