//! Logins, roles, limits and metrics.
