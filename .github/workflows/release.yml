name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  package:
    strategy:
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
        debian: [bookworm, trixie]
    runs-on: ${{ matrix.runner }}
    container: rust:1.95-${{ matrix.debian }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: make deb
      - run: for file in target/debian/*.deb; do mv "$file" "${file%.deb}_${{ matrix.debian }}.deb"; done
      - uses: actions/upload-artifact@v4
        with:
          name: package-${{ matrix.debian }}-${{ runner.arch }}
          path: target/debian/*.deb

  image:
    strategy:
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: docker build --file docker/Dockerfile --tag "genlock:$GITHUB_REF_NAME" .
      - run: docker save "genlock:$GITHUB_REF_NAME" | gzip >"genlock-image_$(dpkg --print-architecture).tar.gz"
      - uses: actions/upload-artifact@v4
        with:
          name: image-${{ runner.arch }}
          path: genlock-image_*.tar.gz

  draft:
    needs: [package, image]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --draft ./genlock*
        env:
          GH_TOKEN: ${{ github.token }}
