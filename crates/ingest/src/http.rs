//! Cameras that send multipart streams or single pictures by HTTP.
