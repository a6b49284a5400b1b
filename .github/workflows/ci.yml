name: ci
on:
  pull_request:
  push: { branches: [main] }
permissions: { contents: read }

jobs:
  ci:
    runs-on: ubuntu-latest
    # The integration tests need Debian's packages, and root for Samba.
    container: node:20-bookworm
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory '*'
      - uses: actions/setup-go@v5
        with: { go-version: stable, cache: false }
      - uses: actions/cache@v4
        with: { path: ~/.cache/santricity-access, key: "engine-${{ hashFiles('.ci/engine/**', '.ci/build-engine') }}" }
      - name: Fetch the vendor's API description, which is not ours to ship
        run: |
          git clone --quiet https://github.com/scaleoutsean/santricity-go "$RUNNER_TEMP/api"
          git -C "$RUNNER_TEMP/api" checkout --quiet eec5aaf
          echo "SANTRICITY_SWAGGER=$RUNNER_TEMP/api/swagger-11.9x.json:$RUNNER_TEMP/api/swagger-12.0x.json" >> "$GITHUB_ENV"
      - run: .ci/run
