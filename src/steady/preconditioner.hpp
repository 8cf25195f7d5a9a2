#pragma once

#include <deque>

#include "steady/blocks.hpp"
#include "steady/fixed_point.hpp"
#include "steady/invariants.hpp"

namespace gpmrt::steady {

/// From a residual to the error that it implies. Short waves die within the steps of the map, so
/// their residual is their error. Long ones follow the macroscopic operator L, so
///
///     P r = r + inverse(lag L) r
///
/// on the conserved moments, and r on the others. Everything is collective.
class Preconditioner {
 public:
  Preconditioner(const Mesh& mesh, const std::vector<Group>& groups, const FixedPoint& map);

  /// For the present state of the simulation, and the Jacobian plus `damping` times the identity.
  void refresh(double damping);
  void apply(Vec residual, Vec error);
  /// Takes out what would change a conserved total, and returns the most of that, by slot.
  Values conserve(Vec change) const;

 private:
  const Mesh& mesh_;
  const std::vector<Group>& groups_;
  const FixedPoint& map_;
  std::vector<std::unique_ptr<Inverse>> inverses_;
  std::deque<Invariants> invariants_;
  std::vector<int> slow_slots_;
  double damping_ = 0;
  Values work_;
};

}  // namespace gpmrt::steady
