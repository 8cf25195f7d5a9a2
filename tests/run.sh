#!/bin/bash
# Installs what is missing, builds gpmrt, and runs all tests but the long ones of jobs/validate.sh.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

jobs/setup.sh --tests
ctest --test-dir build --parallel "$(nproc)" --output-on-failure
.venv/bin/python -m pytest --numprocesses auto --maxprocesses 8 --dist worksteal
