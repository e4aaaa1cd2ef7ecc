//! A network of a test's own, where it may multicast and use well-known ports.

use std::path::PathBuf;
use std::process::Command;

use super::genlock;

/// Set in the inner run, to the network namespace of the outer one.
const OUTER: &str = "GENLOCK_TEST_OUTER_NETWORK";
/// Loopback, and a link that leads nowhere, without which a browser believes that it is offline. The link has
/// no IPv6 address, whose late arrival would make the browser drop its connections.
const SET_UP: &str = "PATH=$PATH:/usr/sbin:/sbin
    ip link set lo up multicast on
    ip link add lan type veth peer name far
    ip address add 192.0.2.1/24 dev lan
    for end in lan far; do ip link set $end addrgenmode none; ip link set $end up; done
    exec \"$@\"";

fn network() -> PathBuf {
    std::fs::read_link("/proc/self/ns/net").unwrap()
}

/// Whether this process is in a namespace that [`in_own_network`] made.
pub fn is_in_own_network() -> bool {
    std::env::var_os(OUTER).is_some_and(|outer| outer != network())
}

/// Runs `test`, which must be the whole of the calling test, in a new network namespace. It does so by running
/// the calling test again in another process, which is root in a user namespace of its own.
pub fn in_own_network(test: impl FnOnce()) {
    if is_in_own_network() {
        return test();
    }
    let name = std::thread::current().name().unwrap().to_owned();
    let output = Command::new("unshare")
        .args(["--user", "--map-root-user", "--net", "sh", "-ec", SET_UP, "sh"])
        .arg(std::env::current_exe().unwrap())
        .args(["--exact", &name, "--include-ignored", "--nocapture"])
        .env(OUTER, network())
        .env("GENLOCK_BIN", genlock().get_program())
        .output()
        .expect("cannot run unshare; `make test` installs it");
    let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(
        printed.contains("running 1 test"),
        "cannot make a network namespace; this needs iproute2, and user namespaces (see \
         `sysctl user.max_user_namespaces`, and on Ubuntu kernel.apparmor_restrict_unprivileged_userns): {printed}"
    );
    assert!(output.status.success() && printed.contains(" 1 passed"), "{printed}");
}
