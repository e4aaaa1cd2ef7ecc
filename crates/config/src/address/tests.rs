use proptest::prelude::*;

use super::*;
use crate::tests::environment;

const AWKWARD: &str = "Zq7@x#/?:!%0X";

fn parse(text: &str) -> Result<Address, BadValue> {
    Address::parse(text, &["rtsp", "file", "cvbs"], &environment())
}

fn parts(text: &str) -> (String, Option<(String, String)>) {
    let address = parse(text).unwrap();
    let login = address.login.clone().map(|login| (login.username, login.password.expose().to_owned()));
    (address.expose().to_string(), login)
}

#[test]
fn awkward_password_reads_the_same_raw_encoded_and_from_a_variable() {
    let expected =
        ("rtsp://gate.example:554/a?b=c".to_owned(), Some(("admin".to_owned(), AWKWARD.to_owned())));
    for password in [AWKWARD, "Zq7%40x%23%2F%3F%3A%21%250X", "${AWKWARD}"] {
        assert_eq!(parts(&format!("rtsp://admin:{password}@gate.example:554/a?b=c")), expected, "{password}");
    }
    assert_eq!(parts("${WHOLE_URL}").1, expected.1);
}

#[test]
fn at_sign_in_a_path_is_not_a_login() {
    assert_eq!(parts("rtsp://gate/user@x.example/1"), ("rtsp://gate/user@x.example/1".into(), None));
    assert_eq!(parts("rtsp://gate.example:554/a@b").1, None);
    assert_eq!(parts("rtsp://u:p@gate.example/?mail=a@b.example").0, "rtsp://gate.example/?mail=a@b.example");
}

#[test]
fn password_that_reads_as_a_host_is_not_taken_for_one() {
    assert_eq!(parts("rtsp://admin:p@ss/word@gate.example/1").1.unwrap().1, "p@ss/word");
    assert_eq!(parts("rtsp://admin:123/4@[::1]:554/1").1.unwrap().1, "123/4");
    assert!(parse("rtsp://admin:p@ss/word@gate/1").unwrap_err().0.contains("password fields"));
}

#[test]
fn tokens_in_a_path_or_query_are_never_shown() {
    let shown = |text: &str| parse(text).unwrap().to_string();
    assert_eq!(
        shown("rtsp://u:p@gate.example/Streaming/Channels/101"),
        "rtsp://gate.example/Streaming/Channels/101"
    );
    assert_eq!(
        shown("rtsp://gate.example/cam/realmonitor?channel=1&subtype=0"),
        "rtsp://gate.example/cam/realmonitor?channel=1&subtype=0"
    );
    assert_eq!(shown("rtsp://gate.example:7447/kT9wQz?enableSrtp"), "rtsp://gate.example:7447/***");
    assert_eq!(shown("rtsp://gate.example/user=admin_password=123/1"), "rtsp://gate.example/***");
    assert_eq!(shown("rtsp://gate.example/live?pin=123"), "rtsp://gate.example/live?***");
    let address = parse("rtsp://u:hunter2@gate.example/kT9wQz?token=abcd").unwrap();
    assert_eq!(address.scrub("no kT9wQz at rtsp://other/x\nfor hunter2, abcd"), "no *** at *** for ***, ***");
}

#[test]
fn relative_file_is_found_from_the_configs_folder() {
    assert_eq!(parts("./clips/a b.mp4").0, "file:///etc/genlock/clips/a%20b.mp4");
    assert_eq!(parts("file:///media/a.mp4").0, "file:///media/a.mp4");
}

#[test]
fn file_url_is_percent_decoded_and_a_plain_path_is_not() {
    let path = |text: &str| parse(text).unwrap().path().unwrap();
    assert_eq!(path("FILE:///media/a%20b@c.mp4"), std::path::Path::new("/media/a b@c.mp4"));
    assert_eq!(path("/media/a%20b?#.mp4"), std::path::Path::new("/media/a%20b?#.mp4"));
}

#[test]
fn composite_source_has_its_settings_read_and_checked() {
    use genlock_cvbs::{SampleFormat, Standard};
    let address = parse("cvbs://./a.u8?standard=NTSC&rate=27M&format=u8&aspect=16:9").unwrap();
    let Composite { format, decoder } = address.composite().unwrap();
    assert_eq!(address.path().unwrap(), std::path::Path::new("/etc/genlock/a.u8"));
    assert_eq!((format, decoder.standard), (SampleFormat::U8, Some(Standard::Ntsc)));
    assert_eq!((decoder.rate.hz(), decoder.aspect.terms()), (27_000_000, (16, 9)));
    assert!(parse("cvbs:///a?standrad=pal").unwrap_err().0.contains("did you mean \"standard\""));
    assert!(parse("cvbs:///a?rate=5").unwrap_err().0.contains("13500000"));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000,
        rng_seed: prop::test_runner::RngSeed::Fixed(554),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn any_password_survives_percent_encoding(username in "\\PC{1,8}", password in "\\PC{0,20}") {
        let mut address = parse("rtsp://gate.example/main").unwrap();
        address.login = Some(Login { username, password: password.into() });
        prop_assert_eq!(parse(&address.expose_with_login()).unwrap(), address);
    }

    #[test]
    fn pasted_password_is_read_whole_and_never_shown(head in "[@#/?:!a-z0-9]{0,8}", tail in "[@#/?:!a-z0-9]{0,8}") {
        let password = format!("{head}Zq7{tail}");
        let address = parse(&format!("rtsp://admin:{password}@gate.example/main")).unwrap();
        prop_assert_eq!(address.to_string(), "rtsp://gate.example/main");
        let login = address.login.unwrap();
        prop_assert_eq!(login.password.expose(), password);
    }

    #[test]
    fn pasted_password_that_holds_a_host_is_read_whole_or_refused(
        username in "[a-z]{1,3}(\\.[a-z]{1,3})?",
        password in "([@#/?:!.]|[a-c]\\.[a-c]|[0-9]{1,3}){1,8}",
        place in "(gate\\.example|192\\.0\\.2\\.7|\\[::1\\])(:554)?/(main)?",
    ) {
        match parse(&format!("rtsp://{username}:{password}@{place}")) {
            Ok(address) => {
                prop_assert_eq!(address.to_string(), format!("rtsp://{place}"));
                prop_assert_eq!(address.login, Some(Login { username, password: password.into() }));
            }
            Err(error) => prop_assert_eq!(error, ambiguous()),
        }
    }

    #[test]
    fn token_in_a_path_or_query_is_kept_and_never_shown(
        before in "(/live|/cam/1)?(/|/key=|\\?|\\?a=1&token=|/#)",
        token in "[A-Za-z0-9_-]{0,12}Zq7[A-Za-z0-9_-]{0,12}",
    ) {
        let text = format!("rtsp://gate.example{before}{token}");
        let address = parse(&text).unwrap();
        prop_assert_eq!(address.expose().as_str(), &text);
        prop_assert!(!address.to_string().contains("Zq7") && !address.prints_whole());
    }

    #[test]
    fn no_text_panics_or_is_quoted_back(text in "(rtsp://)?[\\[\\]@:/?#%$}{.é0-9a-c ]{0,12}:Zq7@[\\[\\]@:/?#%$}{.é0-9a-c ]{0,12}") {
        if let Err(error) = parse(&text) {
            prop_assert!(!error.0.contains("Zq7"), "{error}");
        }
    }
}

#[test]
fn name_and_password_may_both_be_variables() {
    let environment = Environment { folder: "/".into(), variable: |name| Some(name.to_lowercase()) };
    let address =
        Address::parse("rtsp://${ME}:${SECRET}@gate.example/main", &["rtsp"], &environment).unwrap();
    assert_eq!(address.expose_with_login(), "rtsp://me:secret@gate.example/main");
}
