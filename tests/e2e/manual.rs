//! The manual says what is true of the binary.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::rig::*;
use crate::shipped::checked;

/// Each page's path and text.
fn pages() -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let paths =
        [root.clone(), root.join("docs")].map(|folder| folder.read_dir().unwrap()).into_iter().flatten();
    let pages =
        paths.map(|entry| entry.unwrap().path()).filter(|path| path.extension() == Some("md".as_ref()));
    pages.map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}

#[test]
fn every_yaml_example_is_a_valid_config() {
    let mut count = 0;
    for (path, text) in pages() {
        for example in text.split("```yaml\n").skip(1).map(|rest| rest.split("```").next().unwrap()) {
            println!("{}:\n{example}", path.display());
            checked(example);
            count += 1;
        }
    }
    assert!(count > 15);
}

#[test]
fn every_link_leads_to_a_page_and_a_heading() {
    let anchor = |heading: &str| {
        let kept = heading
            .trim_start_matches(['#', ' '])
            .chars()
            .filter(|&it| it.is_alphanumeric() || " -_".contains(it));
        kept.collect::<String>().to_lowercase().replace(' ', "-")
    };
    for (path, text) in pages() {
        for link in text
            .split("](")
            .skip(1)
            .map(|rest| rest.split(')').next().unwrap())
            .filter(|it| !it.contains("://"))
        {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let content = std::fs::read(&target).unwrap_or_else(|_| panic!("{}: {link}", path.display()));
            let has_heading = String::from_utf8_lossy(&content)
                .lines()
                .any(|it| it.starts_with('#') && anchor(it) == heading);
            assert!(heading.is_empty() || has_heading, "{}: {link}", path.display());
        }
    }
}

fn options_in(text: &str) -> BTreeSet<String> {
    let words = text.split(|it: char| !it.is_ascii_lowercase() && it != '-');
    let is_common = |word: &str| ["--help", "--version", "--log", "--log-format", "--user"].contains(&word);
    words
        .filter(|word| word.starts_with("--") && !word.ends_with('-') && !is_common(word))
        .map(str::to_owned)
        .collect()
}

#[test]
fn command_reference_has_every_command_and_option_and_no_other() {
    let (_, reference) = pages().into_iter().find(|(path, _)| path.ends_with("commands.md")).unwrap();
    let mut waiting = vec![String::new()];
    let mut commands = 0;
    while let Some(command) = waiting.pop() {
        let help = String::from_utf8(
            genlock().args(command.split_whitespace()).arg("--help").output().unwrap().stdout,
        )
        .unwrap();
        if let Some((_, list)) = help.split_once("Commands:\n") {
            let names =
                list.lines().map_while(|line| line.split_whitespace().next()).filter(|name| *name != "help");
            waiting.extend(names.map(|name| format!("{command} {name}")));
        } else {
            let (_, rest) = reference
                .split_once(&format!("## genlock{command}\n"))
                .unwrap_or_else(|| panic!("{command}"));
            assert_eq!(options_in(rest.split("\n## ").next().unwrap()), options_in(&help), "{command}");
            commands += 1;
        }
    }
    assert_eq!(reference.matches("\n## genlock ").count(), commands);
}
