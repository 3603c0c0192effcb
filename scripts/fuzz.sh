# What the crates' fuzz/run scripts share. Each sources this in its own folder, with SECONDS and any targets as
# its arguments, once it has set `most_bytes` and defined `seed TARGET FOLDER`.
# The crates have no unsafe code, so they need no sanitizer, and with that no nightly Rust.
set -euo pipefail
seconds=${1:-180}
shift || true
host=$(rustc -vV | sed -n 's/^host: //p')
coverage="-Cpasses=sancov-module"
for option in level=4 inline-8bit-counters pc-table trace-compares; do
    coverage+=" -Cllvm-args=-sanitizer-coverage-$option"
done
RUSTFLAGS=$coverage cargo build -q --release --target "$host"

printf '| Target | Runs | Edges covered |\n|---|---|---|\n'
for target in ${@:-$(basename -s .rs src/bin/*.rs)}; do
    mkdir -p "corpus/$target" artifacts
    seed "$target" "corpus/$target"
    "target/$host/release/$target" -max_total_time="$seconds" -max_len="$most_bytes" -timeout=10 \
        -artifact_prefix=artifacts/ "corpus/$target" 2>"artifacts/$target.log" ||
        { tail -30 "artifacts/$target.log" >&2 && exit 1; }
    awk -v target="$target" '/DONE/ { print "| " target " | " substr($1, 2) " | " $4 " |" }' "artifacts/$target.log"
done
