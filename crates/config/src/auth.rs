//! Who may watch, and who may operate.

mod account;

use std::path::PathBuf;

use argon2::password_hash::phc::PasswordHash;
use genlock_raster::Id;
use genlock_raster::setting::Forms;
use genlock_raster::words::BadValue;
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};

pub use self::account::Account;
use crate::environment::Environment;
use crate::error::FieldError;
use crate::list::resolve_list;
use crate::secret::Secret;

const MAX_ACCOUNTS: usize = 1024;

genlock_raster::words! {
    /// When a login is needed.
    pub enum LoginPolicy: "a choice of login" {
        /// A login is needed when a listener goes beyond loopback.
        Auto = "auto",
        /// A login is always needed.
        Required = "required",
        /// A login is never needed.
        None = "none",
    }
}

genlock_raster::words! {
    /// What an account may do.
    pub enum Role: "a role" {
        /// The account may watch and read.
        Viewer = "viewer",
        /// The account may watch, read, and change what is shown.
        Operator = "operator",
    }
}

/// The accounts, and when a login is needed.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Auth {
    /// When a login is needed. A list of accounts makes this `Required`, even an empty list, so that
    /// removing the last account opens nothing.
    pub login: LoginPolicy,
    /// Accounts whose secret is the argon2 hash of a password.
    pub users: Vec<Account>,
    /// Accounts whose secret is a token.
    pub tokens: Vec<Account>,
}

impl Auth {
    /// Whether the config says `auth: none`. A missing or empty `auth` block does not, so a file that was
    /// cut short can be told from one that turns logins off on purpose.
    pub fn is_none(&self) -> bool {
        self.login == LoginPolicy::None
    }
}

/// `auth`, as it is written.
pub(crate) enum AuthEntry {
    Policy(LoginPolicy),
    Accounts(Accounts),
}

/// The users and tokens. When these are given, every request needs a login.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "users and tokens")]
pub(crate) struct Accounts {
    /// The people who log in with a name and password. If there are none, Genlock makes the user `admin`.
    users: Option<Vec<User>>,
    /// The tokens with which scripts, kiosks and players log in.
    tokens: Option<Vec<Token>>,
}

/// A person who logs in with a name and password.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a user with name and password_hash")]
struct User {
    /// The name with which the user logs in.
    #[serde(alias = "username")]
    name: String,
    /// The hash of the user's password, as `genlock hash-password` prints it.
    password_hash: Option<Secret>,
    /// A file that holds the hash of the user's password.
    password_hash_file: Option<PathBuf>,
    /// A plain password, which is read only so that it can be refused with advice.
    #[schemars(skip)]
    password: Option<Secret>,
    /// What the user may do; viewer by default.
    role: Option<Role>,
    /// Whether the user may add, change and remove cameras; false by default. It needs the role operator.
    manage_cameras: Option<bool>,
    /// The only mosaics that the user may reach; by default, all.
    #[serde(default, deserialize_with = "confinement")]
    mosaics: Option<Vec<Id>>,
}

/// A token with which a script, kiosk or player logs in.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a token with name and token")]
struct Token {
    /// The token's name, which says what the token is for.
    name: String,
    /// The token, as `genlock new-token` prints it.
    token: Option<Secret>,
    /// A file that holds the token.
    token_file: Option<PathBuf>,
    /// What the token's holder may do; viewer by default.
    role: Option<Role>,
    /// Whether the token's holder may add, change and remove cameras; false by default. It needs the role operator.
    manage_cameras: Option<bool>,
    /// The only mosaics that the token's holder may reach; by default, all.
    #[serde(default, deserialize_with = "confinement")]
    mosaics: Option<Vec<Id>>,
}

/// Reads the mosaics to which an account is confined. A list whose last line has been deleted must not be
/// mistaken for no confinement.
fn confinement<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Vec<Id>>, D::Error> {
    let advice = "name at least one mosaic, or leave this key out to allow them all";
    let named = Option::<Vec<Id>>::deserialize(deserializer)?.filter(|mosaics| !mosaics.is_empty());
    named.map(Some).ok_or_else(|| serde::de::Error::custom(advice))
}

impl Forms for AuthEntry {
    const EXPECTED: &str = "auto, required, none, or users and tokens";

    fn from_text(text: &str) -> Result<Self, BadValue> {
        text.parse().map(Self::Policy)
    }

    fn from_map<'de, D: Deserializer<'de>>(map: D) -> Result<Self, D::Error> {
        Accounts::deserialize(map).map(Self::Accounts)
    }
}

genlock_raster::deserialize_forms!(AuthEntry);

impl JsonSchema for AuthEntry {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "Auth".into()
    }

    fn json_schema(schemas: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({ "anyOf": [schemas.subschema_for::<LoginPolicy>(), schemas.subschema_for::<Accounts>()] })
    }
}

impl AuthEntry {
    pub(crate) fn resolve(self, mosaics: &[Id], environment: &Environment) -> Result<Auth, FieldError> {
        let accounts = match self {
            Self::Policy(login) => return Ok(Auth { login, users: Vec::new(), tokens: Vec::new() }),
            Self::Accounts(accounts) => accounts,
        };
        let users = resolve_list("users", accounts.users, MAX_ACCOUNTS, |user| {
            user.resolve(environment)?.checked(mosaics)
        })?;
        let tokens = resolve_list("tokens", accounts.tokens, MAX_ACCOUNTS, |token| {
            token.resolve(environment)?.checked(mosaics)
        })?;
        let all: Vec<_> = [("users", &users), ("tokens", &tokens)]
            .into_iter()
            .flat_map(|(key, list)| {
                list.iter().enumerate().map(move |(at, one)| (format!("{key}[{at}]"), one))
            })
            .collect();
        for (at, (field, account)) in all.iter().enumerate() {
            if let Some((first, _)) = all[..at].iter().find(|(_, earlier)| earlier.name == account.name) {
                let message = format!("{first} already has this name; each needs its own");
                return Err(FieldError::new(format!("{field}.name"), message));
            }
        }
        for (at, token) in tokens.iter().enumerate() {
            if let Some(first) =
                tokens[..at].iter().position(|earlier| earlier.secret.expose() == token.secret.expose())
            {
                let message = format!("tokens[{first}] already has this token; each needs its own");
                return Err(FieldError::new(format!("tokens[{at}].token"), message));
            }
        }
        Ok(Auth { login: LoginPolicy::Required, users, tokens })
    }
}

impl User {
    fn resolve(self, environment: &Environment) -> Result<Account, FieldError> {
        const ADVICE: &str = "give password_hash, which `genlock hash-password` makes";
        if self.password.is_some() {
            return Err(FieldError::new("password", format!("a user's password is never stored; {ADVICE}")));
        }
        let hash = environment.secret("password_hash", self.password_hash, self.password_hash_file)?;
        let secret = hash.ok_or_else(|| FieldError::new("", ADVICE))?;
        check_password_hash(secret.expose()).map_err(|error| FieldError::new("password_hash", error))?;
        let role = self.role.unwrap_or(Role::Viewer);
        let account = Account { name: self.name, secret, role, mosaics: self.mosaics };
        Ok(account.managing_cameras(self.manage_cameras.unwrap_or(false)))
    }
}

impl Token {
    fn resolve(self, environment: &Environment) -> Result<Account, FieldError> {
        let token = environment.secret("token", self.token, self.token_file)?;
        let secret =
            token.ok_or_else(|| FieldError::new("", "give token, which `genlock new-token` makes"))?;
        // RFC 6750 section 2.1.
        let allowed = |c: char| c.is_ascii_alphanumeric() || "-._~+/=".contains(c);
        if !(16..=256).contains(&secret.expose().len()) || !secret.expose().chars().all(allowed) {
            let advice = "a token has 16 to 256 letters, digits and -._~+/=; `genlock new-token` makes one";
            return Err(FieldError::new("token", advice));
        }
        let role = self.role.unwrap_or(Role::Viewer);
        let account = Account { name: self.name, secret, role, mosaics: self.mosaics };
        Ok(account.managing_cameras(self.manage_cameras.unwrap_or(false)))
    }
}

/// Refuses text that is not an argon2 hash, and a hash that would take too much to verify.
pub fn check_password_hash(text: &str) -> Result<(), BadValue> {
    const MAX_KIB: u32 = 256 << 10;
    const MAX_PASSES: u32 = 16;
    let whole = |hash: &PasswordHash| {
        argon2::Algorithm::new(hash.algorithm.as_str()).is_ok()
            && hash.version.is_none_or(|version| argon2::Version::try_from(version).is_ok())
            && hash.salt.is_some()
            && hash.hash.is_some()
    };
    let costs =
        PasswordHash::new(text).ok().filter(whole).and_then(|hash| argon2::Params::try_from(&hash).ok());
    match costs {
        None => Err(BadValue(
            "this is not a whole argon2 hash; make one with `genlock hash-password`, and put it in 'single quotes'"
                .into(),
        )),
        Some(costs) if costs.m_cost() > MAX_KIB || costs.t_cost() > MAX_PASSES => {
            Err(BadValue(format!("this hash costs too much; the limits are m={MAX_KIB} and t={MAX_PASSES}")))
        }
        Some(_) => Ok(()),
    }
}

#[cfg(test)]
mod tests;
