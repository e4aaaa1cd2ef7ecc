//! Why a command was not carried out.

use genlock_config::FieldError;

/// A command that changed nothing, and why.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum CommandError {
    /// No camera or mosaic has that id.
    #[error("{0}")]
    NotFound(String),
    /// A field is wrong.
    #[error(transparent)]
    Invalid(#[from] FieldError),
    /// The command cannot be carried out as things stand.
    #[error("{0}")]
    Conflict(String),
    /// There is no current picture.
    #[error("{0}")]
    NoPicture(String),
    /// A stream cannot be served for now.
    #[error("{0}")]
    Unavailable(String),
    /// A camera did not do as it was asked.
    #[error("{0}")]
    Camera(String),
    /// The work failed.
    #[error("{0}")]
    Failed(String),
}

impl CommandError {
    /// The error for work whose thread panicked or was stopped.
    pub(crate) fn interrupted() -> Self {
        Self::Failed("the work was cut short".into())
    }
}

impl From<genlock_av::Error> for CommandError {
    fn from(error: genlock_av::Error) -> Self {
        Self::Failed(error.to_string())
    }
}

impl From<tokio::task::JoinError> for CommandError {
    fn from(_: tokio::task::JoinError) -> Self {
        Self::interrupted()
    }
}
