use super::*;
use crate::Configuration;
use crate::tests::environment;

const HASH: &str =
    "$argon2id$v=19$m=19456,t=2,p=1$c2FsdHNhbHRzYWx0$aGFzaGhhc2hoYXNoaGFzaGhhc2hoYXNoaGFzaGhhc2g";
const TOKEN: &str = "Zq7Zq7Zq7Zq7Zq7Zq7";

fn parse(auth: &str) -> Result<Configuration, String> {
    let text = format!("auth: {}\n", auth.replace("HASH", HASH).replace("TOKEN", TOKEN));
    Configuration::parse(&text, &environment()).map_err(|error| error.to_string())
}

#[test]
fn only_the_word_none_turns_logins_off() {
    for (written, login) in [
        ("", LoginPolicy::Auto),
        ("none", LoginPolicy::None),
        ("required", LoginPolicy::Required),
        ("{users: []}", LoginPolicy::Required),
        ("{}", LoginPolicy::Required),
    ] {
        let auth = parse(written).unwrap().auth;
        assert_eq!((auth.login, auth.is_none()), (login, written == "none"), "{written}");
    }
    for written in ["false", "off", "nome", "[]", "0"] {
        assert!(parse(written).unwrap_err().contains("auth"), "{written}");
    }
}

#[test]
fn account_is_a_viewer_by_default_and_its_secret_is_never_printed() {
    let config =
        parse("{users: [{name: day, password_hash: 'HASH'}], tokens: [{name: wall, token: TOKEN}]}").unwrap();
    assert_eq!([config.auth.users[0].role, config.auth.tokens[0].role], [Role::Viewer; 2]);
    let printed = format!("{config:?} {}", serde_json::to_string(&config).unwrap());
    assert!(printed.contains("wall") && !printed.contains("argon2") && !printed.contains(TOKEN), "{printed}");
}

#[test]
fn bad_account_is_named_with_what_to_do_and_without_its_secret() {
    let costly = format!("{{users: [{{name: a, password_hash: '{}'}}]}}", HASH.replace("19456", "4000000"));
    for (auth, words) in [
        (
            "{users: [{name: a, password: TOKEN}]}",
            "auth.users[0].password: a user's password is never stored",
        ),
        ("{users: [{name: a}]}", "auth.users[0]: give password_hash"),
        ("{users: [{name: a, password_hash: TOKEN}]}", "auth.users[0].password_hash: this is not a whole"),
        ("{users: [{name: a, password_hash: '$argon2id$v=19$m=19456,t=2,p=1'}]}", "this is not a whole"),
        (&costly, "costs too much"),
        ("{users: [{name: 'a:b', password_hash: 'HASH'}]}", "auth.users[0].name"),
        ("{tokens: [{name: a, token: Zq7}]}", "auth.tokens[0].token: a token has 16"),
        ("{tokens: [{name: a, token: TOKEN, role: admin}]}", "viewer, operator"),
        ("{tokens: [{name: a, token: TOKEN, mosaics: [mian]}]}", "mosaics[0]: \"mian\" is not a mosaic"),
        ("{tokens: [{name: a, token: TOKEN, mosaics: []}]}", "name at least one mosaic"),
        ("{tokens: [{name: a, token: TOKEN, mosaics: null}]}", "name at least one mosaic"),
        ("{tokens: [{name: a, token: TOKEN, mosaic: main}]}", "did you mean \"mosaics\""),
        ("{tokens: [{name: a, token: TOKEN}, {name: b, token: TOKEN}]}", "tokens[0] already has this token"),
        (
            "{users: [{name: a, password_hash: 'HASH'}], tokens: [{name: a, token: TOKEN}]}",
            "users[0] already has",
        ),
    ] {
        let error = parse(auth).unwrap_err();
        assert!(
            error.contains(words) && !error.contains("Zq7") && !error.contains("c2Fsd"),
            "{auth}: {error}"
        );
    }
}
