name: test
on: [push, pull_request]
permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          # scripts/checks/released.sh builds the documentation of the released commit.
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: rustup update stable
      - run: .ci/run

  # This job has never been run: only Linux has.
  other-systems:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - run: rustup update stable
      # Every feature but defmt, which is for firmware: it is reported not to link on Windows.
      - run: >-
          cargo test --locked -p ads1299 -p sws-dsp -p sws-stage -p sws-stim -p sws-ble-proto -p sws-io -p sws-lab
          --features ads1299/model,ads1299/serde,sws-stim/serde,sws-ble-proto/stim
      - run: cargo check --locked -p ads1299 -p sws-stim --features ads1299/defmt,sws-stim/defmt
      # What differs between the systems' sound interfaces.
      - run: "cargo test --locked -p sws-live --lib sound::"
      - run: cargo run --locked --release -p sws-host -- demo
