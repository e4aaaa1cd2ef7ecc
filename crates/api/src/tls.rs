//! HTTPS, from a certificate and key that may be renewed while the server runs.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use genlock_config::Tls as Files;
use parking_lot::Mutex;
use rustls::ServerConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::TlsAcceptor;
use tokio_util::sync::CancellationToken;

const POLL: Duration = Duration::from_secs(2);

/// The certificate and key in use.
pub struct Tls {
    files: Files,
    /// The files' bytes, and what was made of them.
    current: Mutex<([Vec<u8>; 2], TlsAcceptor)>,
}

impl Tls {
    /// Reads the files, and checks that the key is the certificate's.
    pub fn load(files: &Files) -> io::Result<Arc<Self>> {
        let pems = read(files)?;
        let acceptor = acceptor(files, &pems)?;
        Ok(Arc::new(Self { files: files.clone(), current: Mutex::new((pems, acceptor)) }))
    }

    pub(crate) fn acceptor(&self) -> TlsAcceptor {
        self.current.lock().1.clone()
    }

    /// Takes up renewed files until `stop`. Open connections are not disturbed.
    pub(crate) async fn follow(self: Arc<Self>, stop: CancellationToken) {
        let mut faults = 0_u64;
        while stop.run_until_cancelled(tokio::time::sleep(POLL)).await.is_some() {
            let tls = Arc::clone(&self);
            match tokio::task::spawn_blocking(move || tls.renew()).await {
                Ok(Err(error)) => {
                    faults += 1;
                    // The first may be a look between the writing of one file and of the other.
                    if faults == 2 {
                        tracing::error!("{error}; the old certificate stays in use");
                    }
                }
                _ => faults = 0,
            }
        }
    }

    fn renew(&self) -> io::Result<()> {
        let pems = read(&self.files)?;
        if self.current.lock().0 != pems {
            let acceptor = acceptor(&self.files, &pems)?;
            *self.current.lock() = (pems, acceptor);
            tracing::info!("took up the new certificate in {}", self.files.certificate.display());
        }
        Ok(())
    }
}

fn fault(key: &str, path: &Path, why: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("server.tls.{key}: cannot use {}: {why}", path.display()))
}

fn read(files: &Files) -> io::Result<[Vec<u8>; 2]> {
    let read = |key, path: &Path| {
        let mut bytes = Vec::new();
        let read = File::open(path).and_then(|file| file.take(1 << 20).read_to_end(&mut bytes));
        read.map(|_| bytes).map_err(|error| fault(key, path, error))
    };
    Ok([read("certificate", &files.certificate)?, read("key", &files.key)?])
}

#[allow(deprecated, reason = "ring has no post-quantum key exchange, but is the provider that is built")]
fn acceptor(files: &Files, [certificate, key]: &[Vec<u8>; 2]) -> io::Result<TlsAcceptor> {
    let chain = CertificateDer::pem_slice_iter(certificate).collect::<Result<Vec<_>, _>>().ok();
    let chain = chain.filter(|chain| !chain.is_empty());
    let chain = chain.ok_or_else(|| fault("certificate", &files.certificate, "it has no PEM certificate"))?;
    let key = PrivateKeyDer::from_pem_slice(key)
        .map_err(|_| fault("key", &files.key, "it has no PEM private key without a passphrase"))?;
    let mut config = ServerConfig::builder_with_provider(Arc::new(rustls::crypto::ring::default_provider()))
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key))
        .map_err(|error| match error {
            rustls::Error::InconsistentKeys(_) => fault("key", &files.key, "it is not the certificate's key"),
            rustls::Error::InvalidCertificate(_) => fault("certificate", &files.certificate, error),
            _ => fault("key", &files.key, error),
        })?;
    config.alpn_protocols = vec![b"http/1.1".to_vec()];
    Ok(Arc::new(config).into())
}
