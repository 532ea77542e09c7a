# Builds and verifies a spec for every target on Linux runners, and fails if a committed library is
# stale. To use it in your own project, change `env` and the way that metavar is installed.
name: Stencils

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

env:
  SPEC: examples/calc/calc.toml
  # Holds TRIPLE.stencils for each target.
  LIBRARIES: examples/calc/stencils
  METAVAR_CLANG: clang-22

jobs:
  stencils:
    runs-on: ubuntu-latest
    container: rust:1-bookworm
    strategy:
      fail-fast: false
      matrix:
        target:
          - x86_64-unknown-linux-gnu
          - x86_64-apple-darwin
          - x86_64-pc-windows-msvc
          - aarch64-unknown-linux-gnu
          - aarch64-apple-darwin
          - aarch64-pc-windows-msvc
          - riscv64gc-unknown-linux-gnu
    env:
      TARGET: ${{ matrix.target }}
    steps:
      - uses: actions/checkout@v4
      - name: Install clang and qemu
        run: apt-get update && apt-get install -y --no-install-recommends "$METAVAR_CLANG" qemu-user
      - name: Install metavar
        run: cargo install --locked --path metavar-cli
      - name: Build
        run: metavar build "$SPEC" --target "$TARGET" -o "fresh/$TARGET.stencils"
      - name: Test every variant against its source
        run: metavar verify "$SPEC" --library "fresh/$TARGET.stencils"
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: fresh
      - name: Check that the committed library is not stale
        run: metavar check "$SPEC" "$LIBRARIES/$TARGET.stencils"
