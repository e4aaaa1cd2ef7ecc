# Each target installs the system packages that it lacks, and says so.
.PHONY: build demo test test-arm lint deb bench soak screen-delay

build:
	@scripts/packages build
	cargo build --release --locked

demo: build
	cargo run --release --locked --quiet -- demo

test:
	@scripts/packages build test
	cargo test --workspace --locked

# The pixel code, built for 64-bit ARM and run in an emulator.
ARM = aarch64-unknown-linux-gnu
test-arm:
	@scripts/packages arm
	@[ -d "$$(rustc --print target-libdir --target $(ARM))" ] || rustup target add $(ARM)
	CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc \
	CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="qemu-aarch64 -L /usr/aarch64-linux-gnu" \
	cargo test --locked --target $(ARM) --package genlock-picture --lib --test pixels

lint:
	@scripts/packages build lint
	@cargo fmt --version >/dev/null 2>&1 && cargo clippy --version >/dev/null 2>&1 || rustup component add rustfmt clippy
	cargo fmt --all --check
	cargo clippy --workspace --all-targets --all-features --locked -- -D warnings
	scripts/cargo-deny --locked check licenses bans sources
	npm ci --no-audit --no-fund --silent
	npx biome ci
	npx tsc

deb:
	@scripts/packages build deb
	scripts/deb

MEASURE = GENLOCK_BIN=$${GENLOCK_BIN:-$(CURDIR)/target/release/genlock} \
	cargo bench --locked --quiet --package genlock-tests --bench measure --

# ONLY picks rows by name, such as ONLY="sd viewers".
bench: build
	@scripts/packages bench
	$(MEASURE) bench $(ONLY)

soak: build
	@scripts/packages test
	$(MEASURE) soak $(or $(MINUTES),20)

screen-delay: build
	@scripts/packages test
	$(MEASURE) screen $(or $(MINUTES),10)
