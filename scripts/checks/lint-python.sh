#!/usr/bin/env bash
# ruff on all Python, and mypy on all but the tests.
. "$(dirname "$0")/../env.sh"

ruff check -q .
ruff format -q --check .
mypy bindings/python/python/slowwave
# Scripts in different folders may share a name, so each folder is checked by itself.
for folder in examples/python scripts/bench scripts/checks scripts/lib/{bedroom_suite,public_data,surface}; do
    MYPYPATH=bindings/python/python:scripts/lib mypy $folder
done
