#!/usr/bin/env bash
# Bumble and BrainFlow against the virtual headband, and nights that Python feeds.
. "$(dirname "$0")/../env.sh"
build_debug sws-host
[ -n "${SWS_WORKSPACE_BUILT:-}" ] || scripts/build-python -q
PYTHONPATH=$ROOT/bindings/python/python:$ROOT/scripts/lib pytest -q tests/clients
