#!/usr/bin/env bash
# Epoch features against SciPy and PyWavelets, training every kind of model, and fetching the public data.
. "$(dirname "$0")/../env.sh"

[ -n "${SWS_WORKSPACE_BUILT:-}" ] || scripts/build-python -q
PYTHONPATH=$ROOT/bindings/python/python:$ROOT/scripts/lib pytest -q -rs tests/training "$@"
