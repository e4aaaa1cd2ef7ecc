//! Events by server-sent events and by webhook.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::mpsc::{Receiver, channel};

use serde_json::{Value, json};

use crate::rig::*;

/// A receiver that answers with these statuses in turn and then 204: its port, and each request's head
/// and body.
fn receiver(statuses: &'static [u16]) -> (u16, Receiver<(String, Value)>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (sender, requests) = channel();
    let port = listener.local_addr().unwrap().port();
    std::thread::spawn(move || {
        for (socket, status) in listener.incoming().zip(statuses.iter().chain(std::iter::repeat(&204))) {
            let mut reader = BufReader::new(socket.unwrap());
            let lines = (&mut reader).lines().map(Result::unwrap);
            let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
            let length = head.iter().find_map(|line| line.strip_prefix("content-length: ")).unwrap();
            let body = serde_json::from_reader((&mut reader).take(length.parse().unwrap())).unwrap();
            write!(reader.get_mut(), "HTTP/1.1 {status} X\r\nconnection: close\r\ncontent-length: 0\r\n\r\n")
                .unwrap();
            if sender.send((head.join("\n"), body)).is_err() {
                break;
            }
        }
    });
    (port, requests)
}

#[test]
fn webhook_is_tried_three_times_at_most_and_in_order_while_a_dead_one_holds_up_nothing() {
    let (port, requests) = receiver(&[503, 204, 500, 500, 500, 404]);
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let server = Server::serve(&format!(
        "webhooks:
          - url: http://{}/
          - {{url: 'http://bell:Zq7@127.0.0.1:{port}/hook/Zq7token', events: [pattern]}}",
        silent.local_addr().unwrap()
    ));
    let events = server.events();
    server.patch("mosaics/main", json!({ "solo": "pattern" }));
    for pattern in ["dots", "ramp", "white", "black"] {
        server.patch("pattern", json!({ "pattern": pattern }));
    }
    let mut events = std::iter::repeat_with(|| events.recv_timeout(TIMEOUT).unwrap());
    assert_eq!(events.find(|event| event["type"] == "mosaic").unwrap()["solo"], "pattern");
    let first = events.find(|event| event["type"] == "pattern").unwrap();

    let posts: Vec<_> = (0..7).map(|_| requests.recv_timeout(TIMEOUT).unwrap()).collect();
    let patterns: Vec<_> = posts.iter().map(|(_, body)| body["pattern"].as_str().unwrap()).collect();
    assert_eq!(patterns, ["dots", "dots", "ramp", "ramp", "ramp", "white", "black"]);
    let (head, body) = &posts[0];
    assert!(head.starts_with("POST /hook/Zq7token ") && head.contains("Basic YmVsbDpacTc="), "{head}");
    assert_eq!(*body, first);
    let log = wait_for("the recovery", || server.log(), |log| log.contains("2 events were lost"));
    assert!(log.contains("it answered 404") && !log.contains("Zq7"), "{log}");
}

#[test]
fn reload_moves_events_to_the_new_webhook() {
    let [(old, at_old), (new, at_new)] = [receiver(&[]), receiver(&[])];
    let yaml = |port| format!("webhooks: [{{url: 'http://127.0.0.1:{port}/', events: [pattern]}}]");
    let server = Server::serve(&yaml(old));
    server.patch("pattern", json!({ "pattern": "dots" }));
    assert_eq!(at_old.recv_timeout(TIMEOUT).unwrap().1["pattern"], "dots");
    std::fs::write(server.file("genlock.yaml"), yaml(new)).unwrap();
    wait_for("the reload", || server.json("status"), |status| status["reloads"] == 1);
    server.patch("pattern", json!({ "pattern": "ramp" }));
    assert_eq!(at_new.recv_timeout(TIMEOUT).unwrap().1["pattern"], "ramp");
    assert!(at_old.try_recv().is_err());
}

#[test]
fn reloads_own_events_go_to_the_webhook_that_it_adds_and_not_to_the_one_that_it_removes() {
    let [(old, at_old), (new, at_new)] = [receiver(&[]), receiver(&[])];
    let yaml = |port, pattern| {
        format!(
            "pattern: {{pattern: {pattern}}}\nwebhooks: [{{url: 'http://127.0.0.1:{port}/', events: [pattern, status]}}]"
        )
    };
    let server = Server::serve(&yaml(old, "dots"));
    std::fs::write(server.file("genlock.yaml"), yaml(new, "ramp")).unwrap();
    let next = || at_new.recv_timeout(TIMEOUT).unwrap().1;
    assert_eq!(next()["pattern"], "ramp");
    assert_eq!(next()["reloads"], 1);
    assert!(at_old.try_recv().is_err());
}
