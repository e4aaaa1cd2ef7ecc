//! HTTPS, from a certificate and key that may be renewed, or moved by a reload, while the server runs.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use genlock_config::{Configuration, Tls as TlsPaths};
use genlock_engine::{PreparedReload, ReloadHook};
use genlock_runtime::LogOnce;
use parking_lot::Mutex;
use rustls::ServerConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::TlsAcceptor;

const POLL_INTERVAL: Duration = Duration::from_secs(2);
const MAX_FILE_BYTES: u64 = 1 << 20;

/// The certificate and key in use. Clones share them.
#[derive(Clone)]
pub struct Tls(Arc<Mutex<Identity>>);

/// A certificate and key that have been found to match.
struct Identity {
    files: PemFiles,
    acceptor: TlsAcceptor,
}

#[derive(PartialEq)]
struct PemFiles {
    paths: TlsPaths,
    certificate: Vec<u8>,
    key: Vec<u8>,
}

impl Tls {
    /// Reads the files, and checks that the key is the certificate's.
    pub fn load(paths: &TlsPaths) -> io::Result<Self> {
        Ok(Self(Arc::new(Mutex::new(PemFiles::read(paths)?.parse()?))))
    }

    /// The certificate and key in use now.
    pub fn acceptor(&self) -> TlsAcceptor {
        self.0.lock().acceptor.clone()
    }

    fn paths(&self) -> TlsPaths {
        self.0.lock().files.paths.clone()
    }

    /// Applies the files whenever they are renewed. Open connections are not disturbed.
    pub(crate) async fn watch_files(self) {
        let mut log = LogOnce::default();
        let mut failed_last_time = false;
        loop {
            tokio::time::sleep(POLL_INTERVAL).await;
            let tls = self.clone();
            let error = tokio::task::spawn_blocking(move || tls.renew()).await.ok().and_then(Result::err);
            match &error {
                // A single failure may be a read between the writing of one file and of the other.
                Some(error) if failed_last_time && log.is_new(&error.to_string()) => {
                    tracing::error!("{error}; the old certificate stays in use");
                }
                Some(_) => {}
                None => log = LogOnce::default(),
            }
            failed_last_time = error.is_some();
        }
    }

    fn renew(&self) -> io::Result<()> {
        let files = PemFiles::read(&self.paths())?;
        if self.0.lock().files == files {
            return Ok(());
        }
        let renewed = files.parse()?;
        let mut current = self.0.lock();
        // A reload may have named other files meanwhile.
        if current.files.paths == renewed.files.paths {
            tracing::info!("now using the new certificate in {}", renewed.files.paths.certificate.display());
            *current = renewed;
        }
        Ok(())
    }
}

/// A reload that names other files is refused unless they can be used.
impl ReloadHook for Tls {
    fn prepare(&self, config: &Arc<Configuration>) -> Result<Box<dyn PreparedReload>, String> {
        let moved = config.server.tls.as_ref().filter(|paths| **paths != self.paths());
        let identity = moved.map(|paths| PemFiles::read(paths)?.parse()).transpose();
        Ok(Box::new(PendingIdentity {
            tls: self.clone(),
            identity: identity.map_err(|error| error.to_string())?,
        }))
    }
}

struct PendingIdentity {
    tls: Tls,
    identity: Option<Identity>,
}

impl PreparedReload for PendingIdentity {
    fn commit(&mut self) {
        if let Some(identity) = self.identity.take() {
            *self.tls.0.lock() = identity;
        }
    }
}

fn unusable(setting: &str, path: &Path, why: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("server.tls.{setting}: cannot use {}: {why}", path.display()))
}

impl PemFiles {
    fn read(paths: &TlsPaths) -> io::Result<Self> {
        let read = |setting, path: &Path| {
            let mut bytes = Vec::new();
            let read = File::open(path).and_then(|file| file.take(MAX_FILE_BYTES).read_to_end(&mut bytes));
            read.map(|_| bytes).map_err(|error| unusable(setting, path, error))
        };
        let certificate = read("certificate", &paths.certificate)?;
        Ok(Self { paths: paths.clone(), certificate, key: read("key", &paths.key)? })
    }

    fn parse(self) -> io::Result<Identity> {
        let bad_certificate = |why: &str| unusable("certificate", &self.paths.certificate, why);
        let bad_key = |why: &str| unusable("key", &self.paths.key, why);
        let chain = CertificateDer::pem_slice_iter(&self.certificate).collect::<Result<Vec<_>, _>>().ok();
        let chain = chain.filter(|chain| !chain.is_empty());
        let chain = chain.ok_or_else(|| bad_certificate("it has no PEM certificate"))?;
        let key = PrivateKeyDer::from_pem_slice(&self.key)
            .map_err(|_| bad_key("it has no PEM private key without a passphrase"))?;
        let mut config = ServerConfig::builder_with_provider(genlock_runtime::tls::crypto_provider())
            .with_safe_default_protocol_versions()
            .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key))
            .map_err(|error| match error {
                rustls::Error::InconsistentKeys(_) => bad_key("it is not the certificate's key"),
                rustls::Error::InvalidCertificate(_) => bad_certificate(&error.to_string()),
                _ => bad_key(&error.to_string()),
            })?;
        config.alpn_protocols = vec![b"http/1.1".to_vec()];
        Ok(Identity { files: self, acceptor: Arc::new(config).into() })
    }
}
