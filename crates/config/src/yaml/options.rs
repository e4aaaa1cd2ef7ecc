//! The YAML parser's options and limits.

use serde_saphyr::Options;

pub(super) const MAX_DEPTH: usize = 32;
pub(super) const MAX_EXPANDED_NODES: usize = 200_000;

pub(super) fn options() -> Options {
    let mut options = serde_saphyr::options! {
        with_snippet: false,
        reject_unsupported_tags: true,
        leading_zero_numbers_as_strings: true,
        budget: serde_saphyr::budget! {
            max_depth: MAX_DEPTH,
            max_nodes: MAX_EXPANDED_NODES,
            max_total_scalar_bytes: 8 << 20,
            // Hundreds of cameras that share one anchor are what anchors are for.
            enforce_alias_anchor_ratio: false,
        },
    };
    options.alias_limits.max_total_replayed_events = MAX_EXPANDED_NODES;
    options
}
