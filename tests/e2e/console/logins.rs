//! The login page, roles, and a kiosk's token.

use std::io::Write;
use std::process::Stdio;

use super::Browser;
use super::input::{ENTER, ESCAPE};
use super::proxy::Proxy;
use crate::rig::*;

const PASSWORD: &str = "plum kettle 42 <&>";
const TOKEN: &str = "kiosk-0123456789abcdef0123456789abcdef";

fn locked(camera: &Camera) -> Server {
    let mut hasher =
        genlock().arg("hash-password").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    writeln!(hasher.stdin.take().unwrap(), "{PASSWORD}").unwrap();
    let hash = String::from_utf8(hasher.wait_with_output().unwrap().stdout).unwrap();
    let hash = hash.trim();
    Server::serve(&format!(
        "{}mosaics: [{{id: main, fit: stretch}}]
auth:
  users:
    - {{name: guard, role: operator, password_hash: '{hash}'}}
    - {{name: guest, role: viewer, password_hash: '{hash}'}}
  tokens: [{{name: kiosk, token: {TOKEN}, mosaics: [main]}}]",
        Server::yaml_of(&[camera])
    ))
}

fn log_in(browser: &Browser, name: &str, password: &str) {
    browser.type_in("[name=username]", name);
    browser.type_in("#password", &[password, ENTER].concat());
}

#[test]
fn login_leads_back_to_the_page_and_a_viewer_gets_no_controls() {
    let camera = Camera::of(RED);
    let server = locked(&camera);
    let proxy = Proxy::before(&server, "^/nothing");
    let browser = Browser::at(&format!("{}wall/main", proxy.url));
    log_in(&browser, "guest", "a wrong guess");
    browser.reads("#refusal", "password");
    browser.press(&[PASSWORD, ENTER].concat());
    browser.until("location.href", format!("{}wall/main", proxy.url));
    browser.plays(RED);

    browser.value("fetch('../api/v1/session', { method: 'DELETE' }).then(() => null)");
    browser.go(&format!("{}wall/camera/a", proxy.url));
    log_in(&browser, "guest", PASSWORD);
    browser.has_close_up_of("a");

    // Someone else's `next` leads to the console, and nowhere else.
    browser.go(&format!("{}login?next=/elsewhere", proxy.url));
    browser.reads("#user", "guest (view only)");
    let controls = ".grip, #layouts, #tour, #fade, [data-action=solo], [name=audio], #add-camera";
    assert!(!browser.has(controls) && browser.has("#fill"));
    browser.press("3");
    browser.reads("#toast", "Only an operator");
    browser.click(".tile");
    browser.has_close_up_of("a");
    assert!(browser.has("#still") && !browser.has("#show-on-wall"));
    browser.press(ESCAPE);
    browser.click("[data-camera=a] .open");
    assert!(browser.has("#snapshot") && !browser.has("#hold, #camera input:enabled"));

    browser.click("#log-out");
    log_in(&browser, "guard", PASSWORD);
    browser.click("[data-action=solo]");
    browser.until("$('[data-action=solo]').ariaPressed", "true");
    // An operator's account has no say over cameras unless it is given one.
    assert!(!browser.has("#add-camera"));
    // A session that ends elsewhere takes the open page to the login.
    browser.value("void fetch('api/v1/session', { method: 'DELETE' })");
    browser.reads("#submit", "Log in");
    assert_eq!(proxy.strays(), "");
}

#[test]
fn token_in_the_address_is_all_that_a_kiosk_needs() {
    let camera = Camera::of(BLUE);
    let server = locked(&camera);
    let browser = Browser::at("about:blank");
    for transport in ["webrtc", "mse", "hls", "mjpeg"] {
        browser.go(&server.url(&format!("/wall/main?token={TOKEN}&transport={transport}")));
        browser.plays(BLUE);
    }
    for transport in ["webrtc", "mse", "hls"] {
        browser.go(&server.url(&format!("/wall/camera/a?token={TOKEN}&transport={transport}")));
        browser.plays_in(".scene", BLUE);
    }
    browser.go(&server.url(&format!("/?token={TOKEN}")));
    browser.reads("[data-camera=a]", "H.264");
    browser.click("#streams-tab");
    browser.reads("#addresses", "stream.mp4");
    assert_eq!(browser.value(&format!("document.body.innerText.includes('{TOKEN}')")), false);
    browser.click("#streams a[href*=docs]");
    browser.reads("#reference", "/api/v1/mosaics");
}
