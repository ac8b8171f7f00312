# Runs the tests and publishes the book to GitHub Pages.
# Checked with actionlint, and untested beyond that. In the repository's settings, set the
# Pages source to "GitHub Actions".
name: Book

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  # The UCL series may not be redistributed, so the published book never has them. It shows
  # the recorded findings, and its worked examples use the simulated market.
  ADOPTLIB_OFFLINE: "1"

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: requirements-lock.txt
      - run: python run.py test
      - run: python run.py book --strict
      - name: Check that the book used no real series
        run: grep -q "SIMULATED" _build/html/book/03-gbm-check.html
      - name: Check the pages in a browser
        run: |
          npm install --prefix "$RUNNER_TEMP" axe-core@4.14.1
          .venv/bin/pytest -q tests/book/test_site.py tests/book/test_reading.py
        env:
          ADOPTLIB_AXE: ${{ runner.temp }}/node_modules/axe-core/axe.min.js
          ADOPTLIB_SITE: _build/html
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  publish:
    if: github.event_name == 'push'
    needs: build
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    concurrency: pages
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v5
