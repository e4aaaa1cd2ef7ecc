//! `genlock serve`: the service, from its listeners to its end.

use std::io::{Write, stdout};
use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use genlock_api::{Api, RtspAccess, Services, Tls};
use genlock_config::{Configuration, Listen, LoginPolicy, ServerConfig};
use genlock_engine::Engine;
use genlock_output::rtsp::TlsSource;
use genlock_output::webrtc::Webrtc;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;

/// The longest that sessions are given to end cleanly.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_millis(1200);

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// The YAML file [default: ./genlock.yaml, or an empty wall if there is none]
    #[arg(short, long, env = "GENLOCK_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,
    /// A .yaml file, or the cameras to show in place of one
    #[arg(value_name = "FILE|URL")]
    urls: Vec<String>,
    #[command(flatten)]
    overrides: Overrides,
}

/// Settings that win over the config's.
#[derive(Debug, clap::Args)]
pub(crate) struct Overrides {
    /// Where the console and the API listen [default: 127.0.0.1:8080]
    #[arg(long, env = "GENLOCK_HTTP", value_name = "ADDRESS")]
    http: Option<Listen>,
    /// Where the RTSP server listens [default: 127.0.0.1:8554]
    #[arg(long, env = "GENLOCK_RTSP", value_name = "ADDRESS")]
    rtsp: Option<Listen>,
    /// When a login is needed: auto (beyond loopback), required or none [default: auto]
    #[arg(long, env = "GENLOCK_AUTH", value_name = "WHEN")]
    auth: Option<LoginPolicy>,
    /// The folder for added cameras, what operators set, and the admin's password hash [default: ./state]
    #[arg(long, env = "GENLOCK_STATE_DIR", value_name = "FOLDER")]
    state_dir: Option<PathBuf>,
}

impl Overrides {
    fn over(&self, server: &ServerConfig) -> ServerConfig {
        let mut server = server.clone();
        server.http = self.http.unwrap_or(server.http);
        server.rtsp = self.rtsp.unwrap_or(server.rtsp);
        server.state_dir = self.state_dir.clone().unwrap_or(server.state_dir);
        server
    }
}

/// What there is to serve.
pub(crate) struct Service<'a> {
    pub(crate) config: Configuration,
    pub(crate) overrides: &'a Overrides,
    /// The file to follow.
    pub(crate) file: Option<PathBuf>,
}

pub(crate) fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let file = crate::config_file::for_serve(arguments.config.as_deref(), &arguments.urls)?;
    let config = match &file {
        Some(path) => genlock_engine::load(path)?,
        None => Configuration::of_addresses(&arguments.urls)?,
    };
    if file.is_none() && arguments.urls.is_empty() {
        tracing::info!(
            "there is no genlock.yaml in this folder, so the cameras are those added in the console"
        );
    }
    genlock_engine::log_warnings(&config, file.as_deref());
    block_on(Service { config, overrides: &arguments.overrides, file }.run(|_| Ok(())))
}

/// Runs `work` on a runtime, and does not wait for what it leaves behind, such as a name look-up.
pub(crate) fn block_on(work: impl Future<Output = anyhow::Result<()>>) -> anyhow::Result<()> {
    // The runtime only moves bytes. More threads would spend more time waking one another.
    let threads = genlock_runtime::usable_cores().div_ceil(4);
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(threads).enable_all().build()?;
    let outcome = runtime.block_on(work);
    runtime.shutdown_background();
    outcome
}

impl Service<'_> {
    /// Serves until SIGTERM or SIGINT. `started` is called once the engine runs.
    pub(crate) async fn run(self, started: impl FnOnce(&Engine) -> anyhow::Result<()>) -> anyhow::Result<()> {
        let mut server = self.overrides.over(&self.config.server);
        // A driver that hangs makes this slow, so it is done while a signal still ends the process at once.
        let hardware = crate::hardware::choose(&server.hardware);
        let [terminate, interrupt, hang_up] =
            [SignalKind::terminate(), SignalKind::interrupt(), SignalKind::hangup()].map(signal);
        let mut terminate = terminate?;
        let mut interrupt = interrupt?;
        let mut hang_up = hang_up?;
        let tls = server.tls.as_ref().map(Tls::load).transpose()?;
        allow_many_files();
        let http = listen("http", server.http)?;
        let rtsp = listen("rtsp", server.rtsp)?;
        server.rtsp = Listen(rtsp.local_addr()?);
        let scheme = if tls.is_some() { "https" } else { "http" };
        let addresses = (reachable(http.local_addr()?), reachable(rtsp.local_addr()?));

        let first = self.config.mosaics[0].id.clone();
        let engine = Engine::start(self.config, &server.state_dir, hardware)?;
        started(&engine)?;
        let stop = CancellationToken::new();
        genlock_integrations::start(&engine, &stop)?;
        let access = crate::access::start(&engine, &server, self.overrides.auth, &stop)?;
        if let Some(tls) = &tls {
            engine.add_reload_hook(Arc::new(tls.clone()));
        }
        // A reload must not begin until every hook has been added.
        self.file.iter().for_each(|file| engine.follow(file.clone()));
        let webrtc = start_webrtc(&server, &stop)?;
        let services = Services {
            engine: engine.clone(),
            access: Arc::clone(&access),
            webrtc,
            server,
            stop: stop.clone(),
        };
        let http = tokio::spawn(Api::new(services, tls.clone())?.serve(http));
        let access = Arc::new(RtspAccess { access, engine: engine.clone() });
        let tls = tls.map(|tls| Arc::new(move || tls.acceptor()) as TlsSource);
        tokio::spawn(genlock_output::rtsp::serve(rtsp, Arc::new(engine.clone()), access, tls, stop.clone()));
        // The service runs whether or not anyone reads this.
        let _ = writeln!(
            stdout(),
            "Genlock is running. Open {scheme}://{}/ or play rtsp://{}/{first}",
            addresses.0,
            addresses.1
        );

        loop {
            tokio::select! {
                _ = terminate.recv() => break,
                _ = interrupt.recv() => break,
                _ = hang_up.recv() => if let Some(file) = self.file.clone() {
                    let engine = engine.clone();
                    tokio::spawn(async move { engine.reload(&file).await });
                },
            }
        }
        tracing::info!("stopping");
        stop.cancel();
        let _ = tokio::time::timeout(SHUTDOWN_TIMEOUT, async { tokio::join!(engine.stop(), http) }).await;
        Ok(())
    }
}

/// The usual soft limit of 1024 is below the limit on connections, and a crowd that reached it would keep
/// cameras from reconnecting.
fn allow_many_files() {
    const MAX_FILES: u64 = 1 << 16;
    let limit = getrlimit(Resource::Nofile);
    let wanted = limit.maximum.unwrap_or(MAX_FILES).min(MAX_FILES);
    if limit.current.is_some_and(|current| current < wanted) {
        let _ = setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), ..limit });
    }
}

fn listen(key: &str, address: Listen) -> anyhow::Result<TcpListener> {
    genlock_output::listen(address.0)
        .with_context(|| format!("cannot listen on {address} (change it with server.{key} or --{key})"))
}

fn start_webrtc(server: &ServerConfig, stop: &CancellationToken) -> anyhow::Result<Webrtc> {
    let address = server.webrtc.listen.unwrap_or(server.http).0;
    Webrtc::start(address, server.webrtc.max_viewers.0 as usize, stop.clone())
        .with_context(|| format!("cannot listen on UDP {address} (change it with server.webrtc.listen)"))
}

/// An address at which this machine can reach its own listener.
fn reachable(address: SocketAddr) -> SocketAddr {
    if address.ip().is_unspecified() { (Ipv4Addr::LOCALHOST, address.port()).into() } else { address }
}
