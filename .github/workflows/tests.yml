# This workflow passes actionlint, but it has not been run. The tests have run on Linux only, so the first runs on
# Windows and macOS may find faults in the package or in its tests.
name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

# The real cities are not part of the project, so every job skips the tests that need them.
jobs:
  linux:
    name: Linux
    runs-on: ubuntu-24.04  # It comes with Chromium and Node.
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: |
            3.11
            3.12
      - run: .ci/run

  other-systems:
    name: ${{ matrix.name }}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: Windows, runner: windows-latest }
          - { name: macOS, runner: macos-latest }
    steps:
      - name: Keep the line endings of the stored test files
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - run: python -m pip install -e ".[test]"
      - name: Simulate a morning, which also compiles the kernels
        run: drt-abm run --set end=07:00
      # The browser tests look for Chromium under its Linux names. Tests of POSIX signals skip themselves on Windows.
      - run: python -m pytest -n auto -m "not browser"
