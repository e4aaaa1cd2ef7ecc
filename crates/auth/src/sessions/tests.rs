use std::time::Duration;

use genlock_config::{Auth, LoginPolicy};
use tokio_util::sync::CancellationToken;

use super::*;

fn admin(hash: &str) -> Accounts {
    let auth = Auth { login: LoginPolicy::Required, users: Vec::new(), tokens: Vec::new() };
    Accounts::default().next_with_login(&auth, Some(hash), &CancellationToken::new())
}

fn day(number: u64) -> SystemTime {
    UNIX_EPOCH + Duration::from_secs(number * 24 * 3600)
}

/// Begins a session and makes a request in it. Returns its key and that request's lease.
fn log_in(sessions: &mut Sessions, accounts: &Accounts) -> (String, AccessLease) {
    let key = sessions.begin(&accounts.users()[0], day(0)).unwrap();
    let lease = sessions.resume(&key, accounts, day(0)).unwrap().lease;
    (key, lease)
}

#[test]
fn session_lasts_through_restarts_while_it_is_used_and_ends_after_thirty_idle_days() {
    let accounts = admin("hash");
    let mut sessions = Sessions::default();
    let (key, _) = log_in(&mut sessions, &accounts);
    for (now, lasts) in [(day(29), true), (day(58), true), (day(88), false)] {
        sessions = Sessions::restore(sessions.take_changes().unwrap());
        assert!(sessions.resume(&key, &admin("another hash"), now).is_none());
        assert_eq!(sessions.resume(&key, &accounts, now).is_some(), lasts);
    }
}

#[test]
fn session_that_expires_loses_its_lease_and_one_in_use_keeps_it() {
    let accounts = admin("hash");
    let mut sessions = Sessions::default();
    let (_, idle) = log_in(&mut sessions, &accounts);
    let (key, in_use) = log_in(&mut sessions, &accounts);
    sessions.resume(&key, &accounts, day(29)).unwrap();
    sessions.end_expired(day(29));
    assert!(!idle.is_revoked());
    sessions.end_expired(day(30));
    assert!(idle.is_revoked() && !in_use.is_revoked());
}

#[test]
fn logging_out_and_losing_the_account_each_revoke_the_lease() {
    let accounts = admin("hash");
    let mut sessions = Sessions::default();
    let (key, first) = log_in(&mut sessions, &accounts);
    let (_, second) = log_in(&mut sessions, &accounts);
    sessions.end(&key);
    assert!(first.is_revoked() && !second.is_revoked());
    sessions.end_orphaned(&admin("another hash"));
    assert!(second.is_revoked());
}

#[test]
fn script_that_logs_in_for_each_request_evicts_its_own_sessions_and_not_a_wall_that_is_in_use() {
    let accounts = admin("hash");
    let mut sessions = Sessions::default();
    let (wall_key, wall_lease) = log_in(&mut sessions, &accounts);
    let mut leases = Vec::new();
    for _ in 0..200 {
        leases.push(log_in(&mut sessions, &accounts).1);
        assert!(sessions.resume(&wall_key, &accounts, day(0)).is_some());
    }
    assert!(!wall_lease.is_revoked());
    let (evicted, kept) = leases.split_at(200 - 63);
    assert!(evicted.iter().all(AccessLease::is_revoked) && !kept.iter().any(AccessLease::is_revoked));
    assert_eq!(sessions.by_key.len(), 64);
}
