#include <cmath>
#include <utility>

#include "gpmrt/kernel/kernels.hpp"
#include "kernel/variants.hpp"

namespace gpmrt::kernel {
namespace {

template <Operation operation>
struct PlainApply {
  static void run(const Operand* operands, double* result, int n) {
    for (int x = 0; x < round_up(n); ++x) {
      std::array<double, 3> values{};
      for (int k = 0; k < arity(operation); ++k) {
        values[k] = operands[k].values[operands[k].uniform ? 0 : x];
      }
      result[x] = apply(operation, values[0], values[1], values[2]);
    }
  }
};

bool plain_combine(const Combination& combination, const double* const* inputs,
                   std::ptrdiff_t shift, double* result, std::ptrdiff_t stride, int n) {
  bool finite = true;
  for (int x = 0; x < round_up(n); ++x) {
    for (int i = 0; i < combination.outputs; ++i) {
      double sum = combination.bias[i];
      for (int k = 0; k < combination.inputs; ++k) {
        sum += combination.weights[k * combination.outputs + i] * inputs[k][shift + x];
      }
      result[i * stride + x] = sum;
    }
    finite = finite && std::isfinite(result[x]);
  }
  return finite;
}

void plain_propagate(const Propagation& propagation, const PopulationRows& rows,
                     const MomentRow& moments, int n) {
  const int q = static_cast<int>(propagation.velocities.size());
  std::vector<double> f(q);
  for (int x = 0; x < round_up(n); ++x) {
    for (int i = 0; i < q; ++i) {
      const auto [ex, ey] = propagation.velocities[i];
      const int at = i * row_pitch + x;
      f[i] = propagation.behind * rows[1 - ey][at - ex] + propagation.here * rows[1][at] +
             propagation.beyond * rows[1 + ey][at + ex];
    }
    for (int k = 0; k < propagation.stored; ++k) {
      double sum = 0;
      for (int i = 0; i < q; ++i) sum += propagation.moments[k * q + i] * f[i];
      moments.first[k * moments.stride + x] = sum;
    }
  }
}

}  // namespace

const Kernels& reference_kernels() {
  static const Kernels kernels{
      .name = "reference",
      .apply = &variant_for<PlainApply>,
      .combine = &plain_combine,
      .propagate = [](const Propagation&) -> PropagateFunction { return &plain_propagate; }};
  return kernels;
}

}  // namespace gpmrt::kernel
