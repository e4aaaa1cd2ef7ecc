# Each target installs the system packages that it lacks, and says so.
.PHONY: build demo test test-arm test-ffmpeg test-onvif test-players test-home-assistant lint deb bench soak screen-delay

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

# Other people's ONVIF clients, from PyPI and npm.
CLIENTS = target/clients
IGNORED = cargo test --workspace --locked --test e2e -- --ignored --nocapture
test-onvif:
	@scripts/packages build test clients
	python3 -m venv $(CLIENTS)/onvif
	$(CLIENTS)/onvif/bin/pip install --quiet onvif-zeep-async==4.3.0 WSDiscovery==2.1.2 'xmlschema<5'
	npm install --prefix $(CLIENTS) --no-audit --no-fund --silent onvif@0.8.5
	$(IGNORED) onvif_zeep_async

# Home Assistant needs a newer Python than Debian 12's, so this needs micromamba.
HA = $(CLIENTS)/home-assistant
test-home-assistant:
	@scripts/packages build test clients
	[ -d $(HA) ] || micromamba create --quiet --yes --prefix $(CURDIR)/$(HA) --channel conda-forge python=3.13 uv
	$(HA)/bin/uv pip install --quiet --python $(HA)/bin/python homeassistant==2026.2.3
	$(HA)/bin/python tests/clients/home_assistant.py | $(HA)/bin/uv pip install --quiet --python $(HA)/bin/python \
	    --constraints $(HA)/lib/python3.13/site-packages/homeassistant/package_constraints.txt --requirements -
	$(IGNORED) home_assistant_adds

# WebKitGTK, and MediaMTX from conda-forge, which needs micromamba.
test-players:
	@scripts/packages build test players
	[ -d $(CLIENTS)/mediamtx ] || micromamba create --quiet --yes --prefix $(CURDIR)/$(CLIENTS)/mediamtx --channel conda-forge mediamtx
	xvfb-run --auto-servernum $(IGNORED) webkit_plays mediamtx_pulls

# The tests, against conda-forge's newer FFmpegs. Neither has SRT, and its 7.1 has no Vulkan.
test-ffmpeg:
	@scripts/packages build test
	scripts/with-ffmpeg 7.1 cargo test --workspace --locked -- --skip srt_ --skip hardware::
	scripts/with-ffmpeg 8.1 cargo test --workspace --locked -- --skip srt_
	scripts/with-ffmpeg 8.1 $(IGNORED) hardware::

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

# Two rows of the benchmark are measured against the first release.
FIRST_RELEASE = 87825c6
BASELINE = target/baseline/genlock
$(BASELINE):
	mkdir -p $(@D)/source
	git archive $(FIRST_RELEASE) | tar -x -C $(@D)/source
	cd $(@D)/source && cargo build --release --locked --target-dir target
	mv $(@D)/source/target/release/genlock $@
	rm -r $(@D)/source

# ONLY picks rows by name, such as ONLY="sd viewers".
bench: build $(BASELINE)
	@scripts/packages bench
	GENLOCK_BASELINE=$(CURDIR)/$(BASELINE) $(MEASURE) bench $(ONLY)

soak: build
	@scripts/packages test
	$(MEASURE) soak $(or $(MINUTES),20)

screen-delay: build
	@scripts/packages test
	$(MEASURE) screen $(or $(MINUTES),10)
