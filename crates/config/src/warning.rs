//! What is valid in a config, but is probably not what its author meant.

use std::fmt;
use std::path::Path;

use genlock_mosaic::{Layout, Source, Tile, missing_characters};
use genlock_raster::Id;
use genlock_raster::words::{escaped, quoted};

use crate::address::{Address, Login};
use crate::config::Configuration;
use crate::environment::{Environment, advice_on_shell_form, split_name};
use crate::error::{ConfigError, FieldError};
use crate::yaml::Outline;

/// The longest user name or password that FFmpeg's RTMP client keeps whole.
const MAX_RTMP_LOGIN_BYTES: usize = 49;

/// Something in a valid config that is probably a mistake. It prints with its file, line and field.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning(ConfigError);

impl fmt::Display for Warning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// The warnings about `config` on this machine. `file` is the file from which the config was loaded, if
/// there is one. This function blocks: it reads that file, and may load the system's fonts.
pub fn warnings(config: &Configuration, file: Option<&Path>) -> Vec<Warning> {
    let text = file.and_then(|file| crate::text::read(file).ok()).unwrap_or_default();
    let mut warnings = of_text(config, &text, &Environment::of_file(file.unwrap_or(Path::new(""))));
    warnings.iter_mut().for_each(|warning| warning.0.file = file.map(Path::to_owned));
    warnings.extend(unknown_time_zone().map(|message| Warning(FieldError::new("", message).into())));
    warnings
}

/// The warnings about a `config` that was read from `text`.
pub(crate) fn of_text(config: &Configuration, text: &str, environment: &Environment) -> Vec<Warning> {
    let outline = Outline::of(text);
    let variables = outline.text_values().into_iter().filter_map(|value| {
        let advice = environment
            .advice_on_bare_variable(value.text)
            .or_else(|| advice_on_shell_form(value.text))
            .or_else(|| variable_in_caption(&value.field, value.text, environment))?;
        Some((Some(value.line), FieldError::new(value.field, advice)))
    });
    let settings = [unplaced_cameras, undrawable_text, unusable_rtmp_logins, state_under_a_tilde]
        .into_iter()
        .flat_map(|check| check(config))
        .map(|error| (outline.line_of(&error.field), error));
    variables.chain(settings).map(|(line, fault)| Warning(ConfigError { file: None, line, fault })).collect()
}

fn variable_in_caption(field: &str, text: &str, environment: &Environment) -> Option<String> {
    let is_caption = field == "pattern.ident" || field.starts_with("cameras") && field.ends_with(".name");
    let (name, rest) = split_name(text.split_once("${").filter(|_| is_caption)?.1)?;
    (rest.starts_with(":-") || (environment.variable)(name).is_some()).then(|| {
        format!("the variable {name} is not replaced here, since a caption is shown as it is written")
    })
}

fn unknown_time_zone() -> Option<String> {
    let name = std::env::var_os("TZ").filter(|name| !name.is_empty())?;
    jiff::tz::TimeZone::try_system().err()?;
    Some(format!(
        "TZ is {}, which is not a time zone that this machine knows, so the clocks show UTC; use a name such \
         as Europe/London, and check that tzdata is installed",
        escaped(&name.to_string_lossy())
    ))
}

fn unplaced_cameras(config: &Configuration) -> Vec<FieldError> {
    let mut found = Vec::new();
    for (at, mosaic) in config.mosaics.iter().enumerate() {
        let arrangement = &mosaic.arrangement;
        let own = (format!("mosaics[{at}].layout"), &arrangement.layout, &arrangement.tiles);
        let scenes = arrangement.tour.scenes.iter().enumerate().map(|(number, scene)| {
            (format!("mosaics[{at}].tour.scenes[{number}].layout"), &scene.layout, &scene.tiles)
        });
        // A running tour takes the place of the mosaic's own layout.
        for (field, layout, tiles) in (!arrangement.tour.running).then_some(own).into_iter().chain(scenes) {
            let cameras = cameras_without_a_place(layout, tiles);
            if !cameras.is_empty() {
                let message = format!(
                    "this layout of mosaic {} has no place for {}; use a larger layout, or auto",
                    mosaic.id,
                    cameras.join(", ")
                );
                found.push(FieldError::new(field, message));
            }
        }
    }
    found
}

fn cameras_without_a_place<'a>(layout: &Layout, tiles: &'a [Tile]) -> Vec<&'a str> {
    let cameras =
        |tiles: &'a [Tile]| tiles.iter().flat_map(Tile::sources).filter_map(Source::camera).map(Id::as_str);
    let (placed, unplaced) = tiles.split_at(layout.capacity().min(tiles.len()));
    let mut missing = Vec::new();
    for id in cameras(unplaced) {
        if !missing.contains(&id) && cameras(placed).all(|shown| shown != id) {
            missing.push(id);
        }
    }
    missing
}

fn undrawable_text(config: &Configuration) -> Vec<FieldError> {
    let names = config.cameras.iter().enumerate();
    let names = names.map(|(at, camera)| (format!("cameras[{at}].name"), camera.name.as_str()));
    let texts = names.chain([("pattern.ident".to_owned(), config.pattern.ident.as_str())]);
    let warn = |(field, text): (String, &str)| {
        let missing: String = missing_characters(text).into_iter().collect();
        let code = u32::from(missing.chars().next()?);
        let message = format!(
            "no font on this machine has {} (U+{code:04X}{}), so boxes are shown instead; install one that \
             does, such as fonts-noto-core or fonts-noto-cjk",
            quoted(&missing),
            if missing.chars().count() > 1 { ", ..." } else { "" }
        );
        Some(FieldError::new(field, message))
    };
    texts.filter_map(warn).collect()
}

fn unusable_rtmp_logins(config: &Configuration) -> Vec<FieldError> {
    let is_unusable = |address: &Address| {
        let breaks = |part: &str| part.len() > MAX_RTMP_LOGIN_BYTES || part.contains(['/', '?', '#']);
        let login = address.login.as_ref().filter(|_| address.scheme().starts_with("rtmp"));
        login.is_some_and(|Login { username, password }| breaks(username) || breaks(password.expose()))
    };
    let mut fields = Vec::new();
    for (at, camera) in config.cameras.iter().enumerate() {
        if std::iter::once(&camera.url).chain(&camera.sub_url).any(is_unusable) {
            fields.push(format!("cameras[{at}]"));
        }
    }
    for (at, mosaic) in config.mosaics.iter().enumerate() {
        let unusable = mosaic.push.iter().enumerate().filter(|(_, push)| is_unusable(push.address()));
        fields.extend(unusable.map(|(number, _)| format!("mosaics[{at}].push[{number}]")));
    }
    let message = format!(
        "FFmpeg cannot send an RTMP user name or password that holds /, ? or #, or that is longer than \
         {MAX_RTMP_LOGIN_BYTES} bytes; change the login at the other end"
    );
    fields.into_iter().map(|field| FieldError::new(field, &message)).collect()
}

fn state_under_a_tilde(config: &Configuration) -> Vec<FieldError> {
    let message =
        "the state is in a folder that is really named ~, beside this file; move it to the home folder";
    let is_under_a_tilde = config.server.state_dir.iter().any(|part| part == "~");
    is_under_a_tilde.then(|| FieldError::new("server.state_dir", message)).into_iter().collect()
}
