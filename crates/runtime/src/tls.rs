//! The set-up of a TLS client, for cameras, brokers and webhooks alike.

use std::sync::{Arc, LazyLock};

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::{ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};

/// The cryptography for every TLS connection.
#[allow(
    deprecated,
    reason = "ring has no post-quantum key exchange, but builds in a fraction of aws-lc's time"
)]
pub fn crypto_provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

/// The system's certificate authorities, or those that `SSL_CERT_FILE` or `SSL_CERT_DIR` names. They are
/// read from disk at the first call.
pub fn trusted_certificates() -> &'static [CertificateDer<'static>] {
    static CERTIFICATES: LazyLock<Vec<CertificateDer<'static>>> = LazyLock::new(|| {
        let found = rustls_native_certs::load_native_certs();
        found.errors.iter().for_each(|error| tracing::warn!("cannot read the trusted certificates: {error}"));
        found.certs
    });
    &CERTIFICATES
}

/// A client's configuration. With `verify`, the server must have a certificate that the system trusts.
/// Without it the connection is encrypted, but the server could be anyone.
pub fn client_config(verify: bool) -> Result<Arc<ClientConfig>, Error> {
    static VERIFYING: LazyLock<Result<Arc<ClientConfig>, Error>> = LazyLock::new(|| build(true));
    static UNCHECKED: LazyLock<Result<Arc<ClientConfig>, Error>> = LazyLock::new(|| build(false));
    if verify { VERIFYING.clone() } else { UNCHECKED.clone() }
}

fn build(verify: bool) -> Result<Arc<ClientConfig>, Error> {
    let builder =
        ClientConfig::builder_with_provider(crypto_provider()).with_safe_default_protocol_versions()?;
    let builder = if verify {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(trusted_certificates().iter().cloned());
        builder.with_root_certificates(roots)
    } else {
        builder.dangerous().with_custom_certificate_verifier(Arc::new(AnyCertificate))
    };
    Ok(Arc::new(builder.with_no_client_auth()))
}

/// Accepts every server. Signatures are not checked either: with an unchecked certificate they prove
/// nothing, and cameras' X.509 version 1 certificates and 1024-bit keys would fail the check.
#[derive(Debug)]
struct AnyCertificate;

impl ServerCertVerifier for AnyCertificate {
    fn verify_server_cert(
        &self,
        _: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        _: &[u8],
        _: &CertificateDer<'_>,
        _: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        Ok(HandshakeSignatureValid::assertion())
    }

    fn verify_tls13_signature(
        &self,
        _: &[u8],
        _: &CertificateDer<'_>,
        _: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        Ok(HandshakeSignatureValid::assertion())
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        crypto_provider().signature_verification_algorithms.supported_schemes()
    }
}
