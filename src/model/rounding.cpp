#include "gpmrt/model/rounding.hpp"

#include <algorithm>
#include <cmath>

namespace gpmrt::model {

void make_sum_exact(std::span<double* const> weights, double total) {
  if (weights.empty()) return;
  double* largest =
      *std::ranges::max_element(weights, {}, [](const double* w) { return std::abs(*w); });
  if (*largest == 0) return;
  // On a common grid that the largest weight still fits, the weights are integers and add exactly.
  const double quantum = std::ldexp(1.0, std::ilogb(*largest) - 51);
  long long missing = std::llround(total / quantum);
  for (double* weight : weights) {
    const long long quanta = std::llround(*weight / quantum);
    *weight = static_cast<double>(quanta) * quantum;
    missing -= quanta;
  }
  *largest += static_cast<double>(missing) * quantum;
}

}  // namespace gpmrt::model
