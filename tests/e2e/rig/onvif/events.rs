//! The fake ONVIF camera's pull points.

use std::time::{Duration, Instant};

use super::Shared;
use super::server::Answer;
use super::text::{after_tag, date, elements, seconds_of, text_of};
use crate::rig::rtsp::Request;

pub struct Subscription {
    end: Instant,
    pub waiting: Vec<String>,
}

impl Subscription {
    pub fn is_alive(&self) -> bool {
        Instant::now() < self.end
    }

    pub fn end(&mut self) {
        self.end = Instant::now();
    }
}

pub fn notification(channel: usize, kind: &str, active: bool) -> String {
    let (topic, item) = match kind {
        "motion" => ("CellMotionDetector/Motion", "IsMotion"),
        "person" => ("PeopleDetector/People", "IsPeople"),
        "vehicle" => ("MyRuleDetector/VehicleDetect", "State"),
        "tamper" => ("TamperDetector/Tamper", "IsTamper"),
        "doorbell" => ("MyRuleDetector/Visitor", "State"),
        _ => panic!("no event is named {kind}"),
    };
    format!(
        "<wsnt:NotificationMessage><wsnt:Topic>tns1:RuleEngine/{topic}</wsnt:Topic><wsnt:Message>\
         <tt:Message UtcTime=\"2001-01-01T00:00:00Z\" PropertyOperation=\"Changed\"><tt:Source>\
         <tt:SimpleItem Name=\"VideoSourceConfigurationToken\" Value=\"view{channel}\"/></tt:Source>\
         <tt:Data><tt:SimpleItem Name=\"{item}\" Value=\"{active}\"/></tt:Data></tt:Message></wsnt:Message>\
         </wsnt:NotificationMessage>"
    )
}

impl Shared {
    pub fn answer_events(&self, operation: &str, request: &Request) -> Answer {
        if operation == "CreatePullPointSubscription" {
            return self.subscribe(&request.body);
        }
        let id = if self.habits.needs_reference_parameters {
            let tag = after_tag(&request.body, "SubscriptionId").and_then(|rest| rest.split('>').next());
            let is_marked =
                tag.is_some_and(|tag| tag.contains("urn:acme") && tag.contains("IsReferenceParameter"));
            text_of(&request.body, "SubscriptionId").filter(|_| is_marked)
        } else {
            text_of(&request.body, "To").and_then(|address| address.rsplit('=').next())
        };
        let id: usize = id.and_then(|id| id.parse().ok()).ok_or("InvalidArgVal")?;
        if !self.state().subscriptions.get(id).is_some_and(Subscription::is_alive) {
            return Err("ResourceUnknownFault");
        }
        match operation {
            "PullMessages" => self.pull(id, &request.body),
            "Renew" => {
                let lifetime =
                    self.grant(text_of(&request.body, "TerminationTime").ok_or("InvalidArgVal")?)?;
                self.state().subscriptions[id].end = Instant::now() + lifetime;
                Ok(self.times("wsnt", lifetime))
            }
            "Unsubscribe" => {
                self.state().subscriptions[id].end();
                self.raised.notify_all();
                Ok(String::new())
            }
            _ => Err("ActionNotSupported"),
        }
    }

    fn subscribe(&self, request: &str) -> Answer {
        let lifetime = match text_of(request, "InitialTerminationTime") {
            Some(asked) => self.grant(asked)?,
            None if self.habits.needs_termination_time => return Err("InvalidArgVal"),
            None => self.habits.subscription_lifetime.unwrap_or(Duration::from_secs(60)),
        };
        let times = self.times("wsnt", lifetime);
        let mut state = self.state();
        let id = state.subscriptions.len();
        state.subscriptions.push(Subscription { end: Instant::now() + lifetime, waiting: Vec::new() });
        let reference = if self.habits.needs_reference_parameters {
            let parameter =
                format!("<acme:SubscriptionId xmlns:acme=\"urn:acme\">{id}</acme:SubscriptionId>");
            elements("wsa", &[("Address", &self.stated_url("pull")), ("ReferenceParameters", &parameter)])
        } else {
            elements("wsa", &[("Address", &self.stated_url(&format!("pull?id={id}")))])
        };
        Ok(elements("tev", &[("SubscriptionReference", &reference)]) + &times)
    }

    /// The lifetime that is granted for a termination time.
    fn grant(&self, asked: &str) -> Result<Duration, &'static str> {
        let absolute = || Some((asked.parse::<jiff::Timestamp>().ok()?.as_second() - self.now()) as f64);
        let seconds = seconds_of(asked).filter(|_| !self.habits.needs_absolute_times).or_else(absolute);
        let seconds =
            seconds.filter(|seconds| (1.0..3600.0).contains(seconds)).ok_or("UnacceptableTerminationTime")?;
        Ok(self.habits.subscription_lifetime.unwrap_or(Duration::from_secs_f64(seconds)))
    }

    fn times(&self, prefix: &str, lifetime: Duration) -> String {
        let now = self.now();
        elements(
            prefix,
            &[("CurrentTime", &date(now)), ("TerminationTime", &date(now + lifetime.as_secs() as i64))],
        )
    }

    fn pull(&self, id: usize, request: &str) -> Answer {
        let asked =
            Duration::from_secs_f64(text_of(request, "Timeout").and_then(seconds_of).ok_or("InvalidArgVal")?);
        let wait = asked.min(self.habits.closes_pull_after.unwrap_or(asked));
        let is_idle =
            |subscription: &Subscription| subscription.waiting.is_empty() && subscription.is_alive();
        let waited = self.raised.wait_timeout_while(self.state(), wait, |it| is_idle(&it.subscriptions[id]));
        let mut state = waited.unwrap().0;
        let subscription = &mut state.subscriptions[id];
        if !subscription.is_alive() || subscription.waiting.is_empty() && wait < asked {
            return Err("");
        }
        if self.habits.subscription_lifetime.is_none() {
            subscription.end = Instant::now() + Duration::from_secs(60);
        }
        let messages = std::mem::take(&mut subscription.waiting).concat();
        let left = subscription.end.saturating_duration_since(Instant::now());
        drop(state);
        Ok(self.times("tev", left) + &messages)
    }
}
