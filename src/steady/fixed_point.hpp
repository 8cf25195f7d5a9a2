#pragma once

#include <optional>

#include "gpmrt/solver/simulation.hpp"
#include "steady/balances.hpp"
#include "steady/mesh.hpp"

namespace gpmrt::steady {

using solver::Step;

/// The steady state as the root of F(z) = z - G(z), where G is a few dozen steps of the real
/// scheme. If anything travels, G is the mean over some of those steps, in which no wave comes back
/// to where it began. Vectors hold the fluid cells slot by slot, each slot in units of its scale.
/// Everything but the accessors is collective.
class FixedPoint {
 public:
  FixedPoint(solver::Simulation& simulation, const Mesh& mesh, const std::vector<Group>& groups,
             std::optional<Step> last_step);

  [[nodiscard]] OwnedVec make_vector() const;
  /// From the simulation, and into it.
  void read(Vec z) const;
  void write(Vec z) const;

  /// These two leave the simulation some steps on. They return false if it failed on the way, or
  /// if too few steps are left.
  [[nodiscard]] bool residual(Vec z, Vec f);
  /// (F(z + h v) - f) / h, where f = F(z)
  [[nodiscard]] bool difference(Vec z, Vec f, double h, Vec v, Vec result);

  [[nodiscard]] Step steps() const { return stride_ * samples_; }
  /// The mean of the steps that G takes.
  [[nodiscard]] double lag() const { return static_cast<double>(stride_) * (samples_ + 1) / 2; }
  [[nodiscard]] Step steps_left() const;

  /// Powers of two, by slot. That of a scalar or the momentum is about the range that it covers in
  /// the simulation, with what it covered in the calls of `remember_ranges`.
  [[nodiscard]] const Values& scales() const { return scales_; }
  void remember_ranges();
  /// Renews the scales, and restates some vectors in them.
  void rescale(std::initializer_list<Vec> vectors);
  /// The same for a vector in earlier scales.
  void restate(Vec vector, const Values& earlier) const;
  /// By slot.
  std::vector<Range> remembered;

  /// The largest entry of any conserved moment.
  [[nodiscard]] double largest(Vec change) const;
  /// Whether a residual is no more than round-off.
  [[nodiscard]] bool is_noise(Vec f) const;
  /// The largest value of any slot, in units of its scale.
  [[nodiscard]] double magnitude() const;

 private:
  [[nodiscard]] bool subtract_image(std::span<double> from);
  [[nodiscard]] std::vector<Range> ranges() const;
  [[nodiscard]] Values largest_by_slot(Vec vector) const;

  solver::Simulation& simulation_;
  const Mesh& mesh_;
  const model::System& system_;
  std::optional<Step> last_step_;
  Step stride_;
  int samples_;
  std::vector<const model::Species*> owners_;
  Values scales_;
  Values magnitudes_;  ///< by slot, of its whole species
};

}  // namespace gpmrt::steady
