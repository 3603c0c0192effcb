#!/usr/bin/env bash
# Whatever the last release offered is still there: the crates' items and features, the Python module's names
# and signatures, the command's flags, and the REST routes. Each guard is also shown to find a break.
. "$(dirname "$0")/../env.sh"
. scripts/setup.sh

need_semver_checks
build_debug sws-host
[ -n "${SWS_WORKSPACE_BUILT:-}" ] || scripts/build-python -q
PYTHONPATH=scripts/lib:bindings/python/python pytest -q tests/released "$@"
