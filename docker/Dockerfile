# Build from the top of the repository: docker build -f docker/Dockerfile -t genlock .
# The two images must be of the same Debian release, since the binary links to its FFmpeg.
ARG BUILD_IMAGE=docker.io/library/rust:1-trixie
ARG RUNTIME_IMAGE=docker.io/library/debian:trixie-slim

# hadolint ignore=DL3006
FROM ${BUILD_IMAGE} AS build
WORKDIR /src
COPY Cargo.toml ./
COPY scripts/packages scripts/requirements scripts/
RUN scripts/packages build deb
COPY . .
RUN scripts/deb

# hadolint ignore=DL3006
FROM ${RUNTIME_IMAGE}
# More packages, such as a GPU's driver.
ARG DRIVERS=
# The package names the libraries that it needs. Versions are not pinned, so a rebuild takes Debian's fixes.
# hadolint ignore=DL3008,SC2086
RUN --mount=from=build,source=/src/target/debian,target=/packages \
    useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin genlock \
    && apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
        /packages/genlock_*.deb ca-certificates curl fonts-noto-core tzdata ${DRIVERS} \
    && rm -rf /var/lib/apt/lists/* /etc/genlock \
    && install -d -o 10001 -g 10001 -m 700 /state \
    && install -d /config
COPY --chmod=755 docker/entrypoint /usr/local/bin/entrypoint

USER 10001:10001
ENV GENLOCK_HTTP=0.0.0.0:8080 GENLOCK_RTSP=0.0.0.0:8554 GENLOCK_STATE_DIR=/state
VOLUME /state
# HTTP, WebRTC and RTSP.
EXPOSE 8080/tcp 8080/udp 8554/tcp
HEALTHCHECK --interval=15s --timeout=8s --start-period=30s CMD ["entrypoint", "health"]
ENTRYPOINT ["entrypoint"]
