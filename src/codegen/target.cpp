#include "codegen/target.hpp"

namespace gpmrt::codegen {

Target::Target(const std::string& simd) {
#ifdef __x86_64__
  if (simd.starts_with("AVX512") || simd.starts_with("AVX3")) {
    width = 8;
    window = 128;
    registers = 32;
    fuses = true;
  } else if (simd == "AVX2") {
    width = 4;
    fuses = true;
    without = ",-avx512f";
  } else {
    without = ",-avx";
  }
#else
  registers = 32;
  fuses = simd != "reference";
#endif
}

}  // namespace gpmrt::codegen
