#pragma once

#include "steady/balances.hpp"
#include "steady/regions.hpp"

namespace gpmrt::steady {

/// The totals of one group that no step changes: the mass of a closed domain or a sealed pore, the
/// momentum of a flow without walls, or the atoms of a reaction. Each makes a family of steady
/// states, of which marching finds the one with the initial total. Everything is collective.
class Invariants {
 public:
  /// Throws `NeedsMarching` if they and the boundaries may leave a family of steady states.
  Invariants(const Mesh& mesh, const Group& group);

  /// Takes out whatever would alter those totals from a change of the state, which is stored slot
  /// by slot in units of `scales`. Returns the most that any cell lost, by balance.
  Values remove_from(std::span<double> change, const Values& scales) const;

 private:
  const Mesh& mesh_;
  const Group& group_;
  Regions regions_;
  std::vector<model::Matrix> bases_;  ///< a column of weights for each total
  std::vector<int> basis_of_;         ///< by region
  bool has_any_ = false;
};

}  // namespace gpmrt::steady
