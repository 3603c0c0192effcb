#!/usr/bin/env bash
# The flags, the Python names and the headband's column in docs/settings.md are true.
. "$(dirname "$0")/../env.sh"
build_debug sws-host
[ -n "${SWS_WORKSPACE_BUILT:-}" ] || scripts/build-python -q
PYTHONPATH=bindings/python/python:scripts/lib pytest -q tests/settings "$@"
