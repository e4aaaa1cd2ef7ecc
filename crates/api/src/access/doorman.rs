//! The same accounts and limits, for the RTSP server.

use std::net::IpAddr;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use genlock_output::rtsp::{Claim, Doorman, Place, Rebuff};
use tokio_util::sync::CancellationToken;

use super::{Access, Credentials, Denial, Protocol};

impl Doorman for Access {
    fn connect(&self, from: IpAddr) -> Option<(Place, bool)> {
        let (place, within) =
            self.places.connect(Protocol::Rtsp, from, from.is_loopback(), &self.limits())?;
        Some((Box::new(place), within))
    }

    fn admit<'a>(&'a self, claim: Claim<'a>) -> BoxFuture<'a, Result<CancellationToken, Rebuff>> {
        let credentials = Credentials::of(claim.token, claim.authorization, Vec::new());
        let decide = move |identified: Result<super::Caller, Denial>| match identified {
            Ok(caller) if caller.account.has_mosaic(claim.channel) => Ok(caller.pass),
            Ok(_) => Err(Rebuff::NotFound),
            Err(Denial::Missing | Denial::Wrong) => Err(Rebuff::Login),
            Err(Denial::Throttled(wait)) => Err(Rebuff::Throttled(wait)),
            Err(Denial::Busy) => Err(Rebuff::Full("too many logins are waiting; try again".into())),
        };
        self.identify(credentials, claim.from).map(decide).boxed()
    }

    fn seat(&self) -> Result<Place, Rebuff> {
        Ok(Box::new(self.places.view(Protocol::Rtsp, &self.limits()).map_err(Rebuff::Full)?))
    }
}
