#include "kernel/targets.hpp"

#include <hwy/highway.h>

#include "gpmrt/core/error.hpp"
#include "gpmrt/core/text.hpp"
#include "gpmrt/kernel/kernels.hpp"
#include "kernel/variants.hpp"

namespace gpmrt::kernel {

const std::vector<Kernels>& available_kernels() {
  static const std::vector<Kernels> sets = [] {
    std::vector<Kernels> found;
    for (const auto target : hwy::SupportedAndGeneratedTargets()) {
      hwy::GetChosenTarget().Update(target);
      Kernels& kernels = found.emplace_back();
      kernels.name = target == HWY_AVX3 ? "AVX512" : hwy::TargetName(target);
      add_simd_formulas(kernels);
      add_simd_collisions(kernels);
      add_simd_pairs(kernels);
      add_simd_combinations(kernels);
      add_simd_convolution(kernels);
      add_simd_propagation(kernels);
    }
    hwy::GetChosenTarget().Update(hwy::SupportedTargets());
    found.push_back(reference_kernels());
    return found;
  }();
  return sets;
}

const Kernels& find_kernels(const std::string& name) {
  if (lower_case(name) == "auto") return available_kernels().front();
  std::string names = "auto";
  for (const Kernels& kernels : available_kernels()) {
    if (lower_case(kernels.name) == lower_case(name)) return kernels;
    names += ", " + kernels.name;
  }
  throw bad_input("this processor has no SIMD target '{}'. Use one of: {}", name, names);
}

std::string highway_version() { return fmt::format("{}.{}.{}", HWY_MAJOR, HWY_MINOR, HWY_PATCH); }

}  // namespace gpmrt::kernel
