#!/usr/bin/env bash
# Without its default features `sws` needs neither ALSA nor D-Bus, and refuses what it lacks by name.
. "$(dirname "$0")/../env.sh"

bare=(--locked -p sws-host --no-default-features)
tree=$(cargo tree "${bare[@]}" --edges normal,build --prefix none)
if grep -E '^(alsa-sys|libdbus-sys|pkg-config|age|axum|labstream-net) ' <<<"$tree"; then
    echo "error: a build without the default features depends on the above" >&2
    exit 1
fi
cargo clippy -q "${bare[@]}" -- -D warnings

# The build shares target/ to save time, so the whole program that other checks need is put back after it.
folder=$(mktemp -d)
[ ! -e target/debug/sws ] || cp -p target/debug/sws "$folder/whole"
trap '[ ! -e "$folder/whole" ] || mv "$folder/whole" target/debug/sws; rm -rf "$folder"' EXIT
cargo build -q "${bare[@]}"
mv target/debug/sws "$folder/sws"
SWS=$folder/sws PYTHONPATH=scripts/lib pytest -q tests/features "$@"
