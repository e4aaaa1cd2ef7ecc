name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ci-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  ci:
    runs-on: ubuntu-24.04
    # Debian 12 is what Genlock is tested on. Ubuntu's Chromium is a snap, which cannot read the tests' folders.
    container: rust:1.95-bookworm
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/cache@v4
        with:
          path: target/tools
          key: tools-${{ runner.arch }}-${{ hashFiles('scripts/cargo-deny') }}
      - run: .ci/run
