use std::collections::BTreeMap;

use super::*;

type Counts = BTreeMap<String, u32>;

fn counts(gate: u32) -> Counts {
    Counts::from([("gate".to_owned(), gate)])
}

#[test]
fn file_is_absent_until_written_and_then_holds_its_version_beside_its_content() {
    let folder = tempfile::tempdir().unwrap();
    let file = VersionedFile::new(folder.path().join("state/counts.json"), 2);
    assert_eq!(file.read::<Counts>().unwrap(), None);
    file.write(&counts(7)).unwrap();
    let written: Value = serde_json::from_slice(&fs::read(file.path()).unwrap()).unwrap();
    assert_eq!(written, serde_json::json!({"version": 2, "gate": 7}));
    assert_eq!(VersionedFile::new(file.path(), 3).read().unwrap(), Some(counts(7)));
    file.remove().unwrap();
    file.remove().unwrap();
    assert_eq!(fs::read_dir(folder.path().join("state")).unwrap().count(), 0);
}

#[test]
fn unusable_file_is_never_quoted_or_lost() {
    let folder = tempfile::tempdir().unwrap();
    let file = VersionedFile::new(folder.path().join("counts.json"), 1);
    let cases = [
        ("", "is damaged"),
        (r#"{"version": 1, "hunter2"#, "is damaged"),
        (r#"{"version": 1, "gate": "hunter2"}"#, "is damaged"),
        (r#"{"gate": 7}"#, "is damaged"),
        (r#"{"version": 2, "gate": "hunter2"}"#, "has version 2, and this Genlock knows 1"),
    ];
    for (text, reason) in cases {
        fs::write(file.path(), text).unwrap();
        assert_eq!(
            file.read::<Counts>().unwrap_err().to_string(),
            format!("{} {reason}", file.path().display())
        );
        assert_eq!(fs::read_to_string(file.path()).unwrap(), text);

        let (content, aside) = file.read_or_set_aside::<Counts>().unwrap();
        assert_eq!(content, None);
        file.write(&counts(1)).unwrap();
        assert_eq!(fs::read_to_string(aside.unwrap().path).unwrap(), text);
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), cases.len() + 1);
}

#[test]
fn private_file_is_not_written_through_a_link_that_was_left_behind() {
    let folder = tempfile::tempdir().unwrap();
    let other = folder.path().join("other");
    fs::write(&other, "untouched").unwrap();
    std::os::unix::fs::symlink(&other, folder.path().join("counts.json.new")).unwrap();
    let file = VersionedFile::private(folder.path().join("counts.json"), 1);
    file.write(&counts(7)).unwrap();
    assert_eq!(fs::read_to_string(other).unwrap(), "untouched");
    assert_eq!(fs::symlink_metadata(file.path()).unwrap().mode() & 0o777, 0o600);
}

#[test]
fn failed_write_names_the_file_and_leaves_its_old_content() {
    let folder = tempfile::tempdir().unwrap();
    let file = VersionedFile::new(folder.path().join("counts.json"), 1);
    file.write(&counts(7)).unwrap();
    fs::create_dir(folder.path().join("counts.json.new")).unwrap();
    let error = file.write(&counts(8)).unwrap_err().to_string();
    assert!(error.starts_with(&format!("cannot save {}: ", file.path().display())), "{error}");
    assert_eq!(file.read().unwrap(), Some(counts(7)));
}
