#!/bin/bash
# Runs the C++ tests under AddressSanitizer and UndefinedBehaviorSanitizer, from build-sanitize/.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

jobs/setup.sh --tests
cmake -S . -B build-sanitize -G Ninja --log-level=WARNING -DGPMRT_BUILD_TESTS=ON -DGPMRT_SANITIZE=ON
cmake --build build-sanitize --target gpmrt_tests --parallel "$(nproc)"
ctest --test-dir build-sanitize --parallel "$(nproc)" --output-on-failure
