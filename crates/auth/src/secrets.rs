//! The making, hashing and verifying of secrets.

use std::io;

use argon2::password_hash::PasswordHasher;
use argon2::password_hash::phc::{Output, PasswordHash};
use argon2::{Algorithm, Argon2, Block, Params, Version};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use ring::rand::{SecureRandom, SystemRandom};

/// A SHA-256 digest, as text.
pub(crate) type Digest = String;

/// The digest of several texts. Each is preceded by its length, so `ab`, `c` differs from `a`, `bc`.
pub(crate) fn digest(parts: &[&str]) -> Digest {
    let mut context = ring::digest::Context::new(&ring::digest::SHA256);
    for part in parts {
        context.update(&(part.len() as u64).to_be_bytes());
        context.update(part.as_bytes());
    }
    URL_SAFE_NO_PAD.encode(context.finish())
}

/// Random letters and digits, without look-alikes such as `l` and `1`. There are 32, so each is as likely.
fn random_text<const LENGTH: usize>() -> io::Result<String> {
    const ALPHABET: &[u8; 32] = b"abcdefghijkmnpqrstuvwxyz23456789";
    let mut bytes = [0; LENGTH];
    SystemRandom::new()
        .fill(&mut bytes)
        .map_err(|_| io::Error::other("the system gives no random numbers"))?;
    Ok(bytes.iter().map(|byte| char::from(ALPHABET[usize::from(byte % 32)])).collect())
}

/// A token of 200 random bits, which is safe as it stands in a URL, a shell and YAML.
pub fn new_token() -> io::Result<String> {
    random_text::<40>()
}

/// A password of 100 random bits.
pub(crate) fn new_password() -> io::Result<String> {
    random_text::<20>()
}

/// The Argon2id hash of a password, with a random salt, as a PHC string.
pub fn hash_password(password: &str) -> io::Result<String> {
    let hash = Argon2::default().hash_password(password.as_bytes());
    hash.map(|hash| hash.to_string())
        .map_err(|error| io::Error::other(format!("cannot hash a password: {error}")))
}

/// Whether `password` is the one from which the argon2 `hash` was made.
pub(crate) fn verify_password(password: &str, hash: &str) -> bool {
    /// glibc gives a block of over 32 MiB back to the system when it is freed. It keeps smaller ones, and
    /// a run of logins would leave several behind. What is reserved and never written costs nothing.
    const RESERVED: usize = (33 << 20) / Block::SIZE;
    let matches = || {
        let hash = PasswordHash::new(hash).ok()?;
        let salt = hash.salt.as_ref()?;
        let wanted = hash.hash.as_ref()?;
        let costs = Params::try_from(&hash).ok()?;
        let version = hash.version.map_or(Ok(Version::default()), Version::try_from).ok()?;
        let mut found = vec![0; wanted.len()];
        let mut memory = Vec::with_capacity(RESERVED);
        memory.resize(costs.block_count(), Block::default());
        Argon2::new(Algorithm::new(hash.algorithm.as_str()).ok()?, version, costs)
            .hash_password_into_with_memory(password.as_bytes(), salt, &mut found, &mut memory)
            .ok()?;
        // Outputs are compared in constant time.
        Some(Output::new(&found).ok()? == *wanted)
    };
    matches().unwrap_or(false)
}
