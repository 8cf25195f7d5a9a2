// The instruction sets to compile for. Include this before any Highway header.
#pragma once

// The first two add nothing for double precision. The kernels keep vectors in arrays, which
// scalable vectors do not allow, so Arm runs NEON.
#define HWY_DISABLED_TARGETS \
  (HWY_SSSE3 | HWY_AVX3_DL | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
