# Each target installs the system packages that it lacks, and says so.
.PHONY: build demo test lint

build:
	@scripts/packages build
	cargo build --release --locked

demo: build
	cargo run --release --locked --quiet -- demo

test:
	@scripts/packages build test
	cargo test --workspace --locked

lint:
	@scripts/packages build lint
	@cargo fmt --version >/dev/null 2>&1 && cargo clippy --version >/dev/null 2>&1 || rustup component add rustfmt clippy
	cargo fmt --all --check
	cargo clippy --workspace --all-targets --locked -- -D warnings
	npm ci --no-audit --no-fund --silent
	npx biome ci
	npx tsc
