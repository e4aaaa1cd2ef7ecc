//! Names that are never used twice.

/// 128 bits from the system's generator, as 32 hexadecimal digits.
pub(crate) fn name() -> Result<String, getrandom::Error> {
    Ok(format!("{:016x}{:016x}", getrandom::u64()?, getrandom::u64()?))
}
