# Runs the README's commands on fresh machines: each system, with the oldest and newest Python.
# Checked with actionlint, and untested beyond that.
name: Platforms

on:
  push:
    branches: [main]
  schedule:
    - cron: "17 4 * * 1"
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: platforms-${{ github.ref }}
  cancel-in-progress: true

jobs:
  readme:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.11", "3.15"]
        include:
          - { os: macos-15-intel, python: "3.15" }
          - { os: windows-11-arm, python: "3.15" }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 120
    env:
      # Only the weekly run asks the data's origin for it. Nothing built here is kept.
      ADOPTLIB_OFFLINE: ${{ github.event_name == 'schedule' && '0' || '1' }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
      - run: python run.py book
      - name: Check that the real data arrived
        if: github.event_name == 'schedule'
        shell: bash
        run: |
          grep -q "Market: ucl-us" _build/html/book/03-gbm-check.html
          grep -q "Market: campaigns" _build/html/book/13-your-keywords.html
      - run: python run.py test
        if: ${{ !cancelled() }}

  wheels:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: python -m pip install -c requirements-lock.txt uv
      - run: python tools/lock.py check
