//! One user or token.

use genlock_raster::Id;
use genlock_raster::words::{BadValue, quoted};
use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};

use super::Role;
use crate::error::FieldError;
use crate::secret::Secret;

/// A user or a token.
#[derive(Clone, Debug, PartialEq)]
pub struct Account {
    /// The account's name, which no other user or token has.
    pub name: String,
    /// The hash of a user's password, or the token.
    pub secret: Secret,
    /// What the account may do.
    pub role: Role,
    /// The only mosaics that the account may reach, if it is confined.
    pub mosaics: Option<Vec<Id>>,
}

impl Account {
    /// Whether the account may add, change and remove cameras.
    pub fn manages_cameras(&self) -> bool {
        self.secret.manages_cameras
    }

    /// This account, with or without the permission to add, change and remove cameras.
    pub fn managing_cameras(mut self, is_allowed: bool) -> Self {
        self.secret.manages_cameras = is_allowed;
        self
    }

    pub(super) fn checked(self, mosaics: &[Id]) -> Result<Self, FieldError> {
        // A colon ends the name in a Basic login (RFC 7617 section 2).
        let is_valid =
            self.name.trim() == self.name && !self.name.contains(|c: char| c == ':' || c.is_control());
        if !is_valid || !(1..=64).contains(&self.name.chars().count()) {
            let message =
                format!("{} is not a name; use 1 to 64 characters and no colon", quoted(&self.name));
            return Err(FieldError::new("name", message));
        }
        if let Some((at, id)) =
            self.mosaics.iter().flatten().enumerate().find(|(_, id)| !mosaics.contains(id))
        {
            let known: Vec<&str> = mosaics.iter().map(Id::as_str).collect();
            return Err(FieldError::new(
                format!("mosaics[{at}]"),
                BadValue::not_one_of(id.as_str(), "a mosaic", &known),
            ));
        }
        if self.manages_cameras() && (self.role != Role::Operator || self.mosaics.is_some()) {
            let message = "this needs role: operator, and an account that is not confined to named mosaics";
            return Err(FieldError::new("manage_cameras", message));
        }
        Ok(self)
    }
}

impl Serialize for Account {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { name, secret, role, mosaics } = self;
        let mut account = serializer.serialize_struct("Account", 5)?;
        account.serialize_field("name", name)?;
        account.serialize_field("secret", secret)?;
        account.serialize_field("role", role)?;
        account.serialize_field("mosaics", mosaics)?;
        account.serialize_field("manage_cameras", &self.manages_cameras())?;
        account.end()
    }
}
