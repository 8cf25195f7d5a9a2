#include "codegen/target.hpp"

#include <cstdlib>

namespace gpmrt::codegen {

Target::Target(const std::string& simd) {
#ifdef __x86_64__
  if (simd.starts_with("AVX512") || simd.starts_with("AVX3")) {
    width = 8;
    fuses = shifts_are_cheap = true;
  } else if (simd == "AVX2") {
    width = 4;
    fuses = true;
    without = ",-avx512f";
  } else {
    without = ",-avx";
  }
#else
  fuses = shifts_are_cheap = simd != "reference";
#endif
  if (getenv("CG_W")) width = atoi(getenv("CG_W"));
  if (getenv("CG_S")) shifts_are_cheap = atoi(getenv("CG_S"));
}

}  // namespace gpmrt::codegen
