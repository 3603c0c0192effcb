#!/usr/bin/env bash
# examples/own-source builds outside the workspace with no system library, and records a night.
. "$(dirname "$0")/../env.sh"

project=$(mktemp -d)
trap 'rm -rf "$project"' EXIT
cp -r examples/own-source/. Cargo.lock "$project"
sed -i "s|path = \"../..|path = \"$ROOT|" "$project/Cargo.toml"
# With no pkg-config, a build that wants ALSA or D-Bus fails.
(cd "$project" && PKG_CONFIG=false CARGO_PROFILE_DEV_DEBUG=false cargo build -q --target-dir "$ROOT/target/own-source")
OWN_SOURCE=$ROOT/target/own-source/debug/own-source PYTHONPATH=scripts/lib pytest -q tests/own_source "$@"
