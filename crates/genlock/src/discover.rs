//! `genlock discover`: the ONVIF cameras on the local networks.

use std::io::{Write, stderr, stdout};
use std::time::Duration;

use anyhow::Context;
use genlock_onvif::DISCOVERY_WAIT;

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// How long to wait for answers
    #[arg(long, default_value_t = DISCOVERY_WAIT.as_secs(), value_parser = clap::value_parser!(u64).range(1..=60))]
    seconds: u64,
}

pub(crate) fn run(arguments: &Arguments) -> anyhow::Result<()> {
    crate::serve::block_on(async {
        let search = genlock_onvif::discover(Duration::from_secs(arguments.seconds));
        let cameras = search.await.context("cannot search the network")?;
        let width = cameras.iter().map(|camera| camera.url.as_str().len()).max().unwrap_or(0);
        for camera in &cameras {
            let name = camera.name.as_deref().unwrap_or_default();
            let model = camera.model.as_ref().filter(|model| !name.contains(*model));
            let model = model.map(|model| format!("({model})")).unwrap_or_default();
            let line = format!("{:width$}  {}", camera.url.as_str(), format!("{name} {model}").trim());
            writeln!(stdout(), "{}", line.trim_end())?;
        }
        let note = match cameras.first() {
            Some(first) => format!(
                "For a camera's entry, run: genlock probe {} --username NAME --password PASSWORD",
                first.url
            ),
            None => {
                "No camera answered. Discovery needs ONVIF to be switched on, does not cross routers, and in \
                     Docker needs host networking. If you know an address, run: genlock probe HOST"
                    .to_owned()
            }
        };
        Ok(writeln!(stderr(), "{note}")?)
    })
}
