use crate::{Configuration, Environment};

fn parse(push: &str) -> Result<Configuration, String> {
    let environment = Environment { folder: "/".into(), variable: |_| Some("from-the-environment".into()) };
    Configuration::parse(&format!("mosaics: [{{id: main, push: [{push}]}}]"), &environment)
        .map_err(|error| error.to_string())
}

#[test]
fn receiver_gets_the_whole_address() {
    for (push, url) in [
        ("'udp://@239.255.0.1:5000?ttl=4'", "udp://239.255.0.1:5000?ttl=4"),
        (
            "'srt://tv.example:9000?streamid=#!::r=a,m=publish&latency=1'",
            "srt://tv.example:9000?streamid=#!::r=a,m=publish&latency=1",
        ),
        ("{url: 'rtmp://tv.example/live/', key: '${KEY}'}", "rtmp://tv.example/live/from-the-environment"),
        ("{url: 'rtmps://me:pw@tv.example/live?a=b', key: 007}", "rtmps://me:pw@tv.example/live/007?a=b"),
    ] {
        assert_eq!(parse(push).unwrap().mosaics[0].push[0].expose_url(), url);
    }
}

#[test]
fn secrets_are_not_printed_even_when_they_are_plain_words() {
    let config = parse(
        "'rtmp://tv.example/live/camera', {url: 'rtmp://me:camera@tv.example/live', key: camera}, \
         'srt://tv.example:1?streamid=camera&passphrase=camera-camera', {url: 'srt://tv.example:2', passphrase: camera-camera}",
    );
    let pushes = &config.unwrap().mosaics[0].push;
    let printed =
        r#"["rtmp://tv.example/***","rtmp://tv.example/***","srt://tv.example:1","srt://tv.example:2"]"#;
    assert_eq!(serde_json::to_string(pushes).unwrap(), printed);
    assert!(!format!("{pushes:?}").contains("camera"));
}

#[test]
fn mistakes_are_named_without_their_secrets() {
    for (push, wanted) in [
        ("'udp://239.255.0.1'", "push[0].url: this URL needs a port"),
        ("'http://tv.example/hush'", "udp, srt, rtmp"),
        ("'/tmp/hush.ts'", "push[0].url"),
        ("'rtmp://tv.example'", "application"),
        ("'udp://tv.example:1?ttl=300'", "ttl must be from 0 to 255"),
        ("'udp://tv.example:1?pkt_size=1000'", "multiple of 188"),
        ("'srt://tv.example:1?mode=listen'", "caller, listener or rendezvous"),
        ("'srt://tv.example:1?passphrase=long-enough&hush'", "an option after the ? is not one of"),
        ("'srt://tv.example:1?passphrase=hush'", "from 10 to 79"),
        ("'srt://tv.example:1?passphrase=hush%2B%2B'", "from 10 to 79"),
        ("{url: 'srt://tv.example:1', passphrase: hush}", "push[0].passphrase: an SRT passphrase has"),
        ("{url: 'udp://tv.example:1', key: hush}", "push[0].key: only RTMP"),
        ("{url: 'rtmp://tv.example/live', key: ''}", "push[0].key"),
        ("{url: 'rtmps://tv.example/live', ca_file: nowhere.pem}", "there is no file"),
        ("{url: 'rtmp://tv.example/live', kye: hush}", "key"),
        ("'udp://tv.example:1', 'udp://tv.example:1'", "push[1]: this is the same as push[0]"),
    ] {
        let error = parse(push).unwrap_err();
        assert!(error.contains(wanted) && !error.contains("hush"), "{push}: {error}");
    }
}
