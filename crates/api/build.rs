//! Rebuilds the crate when a file is added to `web/`, which the embedding macro alone would not notice.

fn main() {
    println!("cargo::rerun-if-changed=../../web");
}
