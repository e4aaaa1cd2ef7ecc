//! What Genlock's long-running services are built on: threads that restart after a panic, work at a
//! priority that cannot delay a tick, tasks that stop together, growing waits between retries, the logging
//! of a lasting fault once, and what every client needs: the addresses that it may reach, logins and TLS.
//! It knows nothing of video.

mod address_policy;
pub mod auth;
mod backoff;
mod log_once;
mod tasks;
mod threads;
pub mod tls;
mod worker;

pub use address_policy::{AddressPolicy, LookUpError};
pub use auth::Login;
pub use backoff::Backoff;
pub use log_once::LogOnce;
pub use tasks::Tasks;
pub use threads::{
    lower_priority, lowest_priority, process_cpu_time, spawn_thread, thread_cpu_time, usable_cores,
};
pub use worker::Worker;
