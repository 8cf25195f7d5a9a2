#pragma once

#include <optional>

#include "gpmrt/kernel/kernels.hpp"
#include "gpmrt/model/system.hpp"

namespace gpmrt::solver {

/// One species' collision, by the fastest kernel that fits. A flow with a diagonal S and a linear
/// scalar have kernels of their own. All else is a constant matrix times the nonlinear parts of m*.
class Collision {
 public:
  Collision(const model::Species& species, const kernel::Kernels& kernels);
  Collision(const Collision&) = delete;
  Collision& operator=(const Collision&) = delete;

  /// The expressions whose rows the caller must evaluate.
  [[nodiscard]] const model::Vector& inputs() const { return inputs_; }
  /// The coefficients, if it has one of the kernels of its own.
  [[nodiscard]] const std::optional<kernel::ScalarCollision>& linear_scalar() const {
    return scalar_;
  }
  [[nodiscard]] const std::optional<kernel::FlowCollision>& flow() const { return flow_; }
  [[nodiscard]] const kernel::PairedCollision& paired() const { return paired_; }
  [[nodiscard]] bool is_forced() const { return is_forced_; }
  /// Writes n cells' populations, `kernel::row_pitch` apart. False if one may not be finite.
  bool operator()(const kernel::MomentRow& moments, const double* const* inputs,
                  double* populations, int n);

 private:
  void set_up_acceleration(const model::Vector& acceleration);

  const kernel::Kernels& kernels_;
  model::Vector inputs_;
  kernel::Combination combination_;  ///< for the reference kernels, and in three dimensions
  kernel::PairedCollision paired_;
  kernel::CollidePairsFunction collide_pairs_ = nullptr;
  std::optional<kernel::ScalarCollision> scalar_;
  std::optional<kernel::FlowCollision> flow_;
  bool is_forced_ = false;
  kernel::CollideFlowFunction collide_flow_ = nullptr;
  std::array<double, kernel::lanes * std::size_t{2}> fixed_acceleration_{};
};

}  // namespace gpmrt::solver
