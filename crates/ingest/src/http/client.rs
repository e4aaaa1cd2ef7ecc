//! A small HTTP/1.1 client for cameras, with logins, redirects and cookies.

use std::collections::BTreeMap;
use std::time::Duration;

use genlock_runtime::auth::{Authenticator, Challenge};
use rustls::pki_types::ServerName;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_rustls::TlsConnector;
use url::{Position, Url};

use super::body::Connection;
use super::response::{RequestError, Response, read_response};
use crate::timeouts::CONNECT_TIMEOUT;
use crate::{AddressPolicy, Cause, Step, Target};

/// The most requests, with redirects and logins, that are made for one reply.
const MAX_REQUESTS: usize = 10;
const MAX_COOKIES: usize = 16;

/// Fetches one URL, as often as asked, on a new connection each time.
pub(super) struct Client {
    pub(super) url: Url,
    verify_tls: bool,
    policy: AddressPolicy,
    timeout: Duration,
    /// This keeps the last challenge, so that polling costs one request for each picture.
    authenticator: Authenticator,
    cookies: BTreeMap<String, String>,
}

impl Client {
    /// A client that waits up to `timeout` for the head of each reply.
    pub(super) fn new(target: &Target, timeout: Duration) -> Self {
        Self {
            url: target.address.url.clone(),
            verify_tls: target.verify_tls,
            policy: target.policy,
            timeout,
            authenticator: Authenticator::new(target.address.login.as_ref()),
            cookies: BTreeMap::new(),
        }
    }

    /// Gets the body, or its bytes from `offset` on. It follows redirects, and logs in when challenged.
    pub(super) async fn get(&mut self, offset: Option<u64>) -> Result<Response, RequestError> {
        let mut url = self.url.clone();
        let mut last_status = 0;
        for _ in 0..MAX_REQUESTS {
            let response = self.request(&url, offset).await?;
            last_status = response.status;
            let is_own_server = is_same_server(&self.url, &url);
            if is_own_server {
                self.keep_cookies(&response);
            }
            if is_own_server && response.status != 401 {
                self.authenticator.accepted();
            }
            match (response.status, response.header("location")) {
                (200..=299, _) => return Ok(response),
                (301..=303 | 307 | 308, Some(location)) => {
                    let next =
                        url.join(location).ok().filter(|next| matches!(next.scheme(), "http" | "https"));
                    url = next.ok_or_else(|| bad_redirect("redirected to an address that is not HTTP"))?;
                }
                (401, _) if !is_own_server => {
                    return Err(bad_redirect("redirected to another server that wants a login").into());
                }
                (401, _) => match self.authenticator.challenged(response.headers("www-authenticate")) {
                    Challenge::Retry => {}
                    Challenge::Refused => break,
                    Challenge::Unsupported => {
                        return Err(RequestError::Unsupported(Cause::unknown_login_method()));
                    }
                },
                (status, _) => return Err(Cause::of_status(status).into()),
            }
        }
        Err(if last_status == 401 { Cause::of_status(401) } else { bad_redirect("too many redirects") }
            .into())
    }

    async fn request(&mut self, url: &Url, offset: Option<u64>) -> Result<Response, RequestError> {
        let socket =
            timeout(CONNECT_TIMEOUT, connect(url, self.policy)).await.map_err(|_| Cause::no_answer())??;
        let head = self.request_head(url, offset);
        let exchange = async {
            let mut connection = start_tls_if_needed(socket, url, self.verify_tls).await?;
            connection.write_all(head.as_bytes()).await.map_err(|error| Cause::of_io(&error))?;
            connection.flush().await.map_err(|error| Cause::of_io(&error))?;
            read_response(connection).await
        };
        timeout(self.timeout, exchange).await.map_err(|_| Cause::no_reply())?
    }

    fn request_head(&mut self, url: &Url, offset: Option<u64>) -> String {
        let path = &url[Position::BeforePath..Position::AfterQuery];
        let mut lines = vec![
            format!("GET {path} HTTP/1.1"),
            format!("Host: {}", &url[Position::BeforeHost..Position::AfterPort]),
            concat!("User-Agent: Genlock/", env!("CARGO_PKG_VERSION")).to_owned(),
            "Accept: */*".to_owned(),
            "Cache-Control: no-cache".to_owned(),
            "Connection: close".to_owned(),
        ];
        lines.extend(offset.map(|offset| format!("Range: bytes={offset}-")));
        if is_same_server(&self.url, url) {
            let authorization = self.authenticator.authorization("GET", path);
            lines.extend(authorization.map(|value| format!("Authorization: {value}")));
            let cookies: Vec<_> =
                self.cookies.iter().map(|(name, value)| format!("{name}={value}")).collect();
            lines.extend((!cookies.is_empty()).then(|| format!("Cookie: {}", cookies.join("; "))));
        }
        lines.join("\r\n") + "\r\n\r\n"
    }

    fn keep_cookies(&mut self, response: &Response) {
        let cookies = response.headers("set-cookie").filter(|cookie| !cookie.contains(char::is_control));
        for (name, value) in cookies.filter_map(|cookie| cookie.split(';').next()?.split_once('=')) {
            if self.cookies.len() < MAX_COOKIES || self.cookies.contains_key(name) {
                self.cookies.insert(name.to_owned(), value.to_owned());
            }
        }
    }
}

/// Whether the login for `configured` may be sent to `other`: the same origin, or the same host by TLS.
fn is_same_server(configured: &Url, other: &Url) -> bool {
    let is_upgrade = configured.scheme() == "http" && other.scheme() == "https";
    configured.origin() == other.origin() || is_upgrade && configured.host() == other.host()
}

fn bad_redirect(what: &str) -> Cause {
    Cause::new(Step::Path, what, "give the stream's own URL")
}

fn host_of(url: &Url) -> &str {
    url.host_str().unwrap_or_default().trim_matches(['[', ']'])
}

/// Connects to the server of `url`, at an address that `policy` allows.
pub(crate) async fn connect(url: &Url, policy: AddressPolicy) -> Result<TcpStream, Cause> {
    let addresses = policy.look_up(host_of(url), url.port_or_known_default().unwrap_or(80)).await?;
    TcpStream::connect(&addresses[..]).await.map_err(|error| Cause::of_io(&error))
}

async fn start_tls_if_needed(
    socket: TcpStream,
    url: &Url,
    verify_tls: bool,
) -> Result<Box<dyn Connection>, RequestError> {
    if url.scheme() != "https" {
        return Ok(Box::new(socket));
    }
    // FFmpeg's TLS library also speaks the older versions and ciphers, and reads older certificates.
    let failed = || RequestError::Unsupported(Cause::of_tls("secure connection failed"));
    let name = ServerName::try_from(host_of(url).to_owned()).map_err(|_| failed())?;
    let connector =
        TlsConnector::from(genlock_runtime::tls::client_config(verify_tls).map_err(|_| failed())?);
    Ok(Box::new(connector.connect(name, socket).await.map_err(|_| failed())?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn login_goes_only_to_the_same_origin_or_to_the_same_host_by_tls() {
        let same = |configured: &str, other: &str| {
            is_same_server(&configured.parse().unwrap(), &other.parse().unwrap())
        };
        assert!(same("http://a.example/1", "http://A.example:80/2"));
        assert!(same("http://a.example/1", "https://a.example:8443/2"));
        assert!(!same("http://a.example/1", "http://b.example/1"));
        assert!(!same("http://a.example/1", "https://b.example/1"));
        assert!(!same("http://a.example/1", "http://a.example:81/1"));
        assert!(!same("https://a.example/1", "http://a.example/1"));
    }
}
