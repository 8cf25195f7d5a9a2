#!/bin/bash
# Runs the long physical benchmarks of docs/validation.md, and prints their figures.
# Options go to pytest: -k cylinder runs only those.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

jobs/setup.sh --tests
exec .venv/bin/python -m pytest tests/validation -m '' --numprocesses auto -rP "$@"
