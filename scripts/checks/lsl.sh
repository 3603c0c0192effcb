#!/usr/bin/env bash
# `sws` against pylsl in both directions, and its trigger codes on a pseudo-terminal, in a network of their own.
. "$(dirname "$0")/../env.sh"
. scripts/setup.sh
need_packages iproute2 util-linux
python -c 'import importlib.util as it; exit(not it.find_spec("pylsl"))' || need_python scripts/requirements.txt
build_debug sws-host
PYTHONPATH=scripts/lib scripts/own-network pytest -q tests/lsl "$@"
