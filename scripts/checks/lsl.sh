#!/usr/bin/env bash
# `sws` against pylsl in both directions, and its trigger codes on a pseudo-terminal, in a network of their own.
. "$(dirname "$0")/../env.sh"
build_debug sws-host
PYTHONPATH=scripts/lib scripts/own-network pytest -q tests/lsl "$@"
