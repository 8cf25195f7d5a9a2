#include "steady/preconditioner.hpp"

namespace gpmrt::steady {

Preconditioner::Preconditioner(const Mesh& mesh, const std::vector<Group>& groups,
                               const FixedPoint& map)
    : mesh_(mesh), groups_(groups), map_(map) {
  for (const Group& group : groups) {
    inverses_.push_back((is_flow(group) ? flow_inverse : scalar_inverse)(mesh, group, slow_slots_));
    invariants_.emplace_back(mesh, group);
    for (const Balance& balance : group) slow_slots_.push_back(balance.slot);
  }
  if (const auto slot = mesh.block().system.wall_potential) slow_slots_.push_back(*slot);
}

// With J about x / (1 + x) for x = lag L, inverse(s + J) = q + q^2 inverse(q s + x), q = 1/(1 + s).
void Preconditioner::refresh(double damping) {
  damping_ = damping;
  for (const auto& inverse : inverses_) inverse->refresh(damping / (1 + damping) / map_.lag());
}

void Preconditioner::apply(Vec residual, Vec error) {
  const double share = 1 / (1 + damping_);
  const Values& scales = map_.scales();
  if (residual != error) check(VecCopy(residual, error));
  conserve(error);
  {
    const Writing all(error);
    const Slots result(all, mesh_.size());
    work_.resize(all.size());
    const Slots rates(work_, mesh_.size());
    for (const int slot : slow_slots_) {
      const double factor = share * scales[slot] / map_.lag();
      std::ranges::transform(result[slot], rates[slot].begin(),
                             [&](double r) { return factor * r; });
    }
    for (const auto& inverse : inverses_) inverse->solve(rates);
    for (const int slot : slow_slots_) {
      const double factor = 1 / scales[slot];
      std::ranges::transform(result[slot], rates[slot], result[slot].begin(),
                             [&](double r, double slow) { return r + factor * slow; });
    }
  }
  if (share != 1) check(VecScale(error, share));
  conserve(error);
}

Values Preconditioner::conserve(Vec change) const {
  const Writing all(change);
  Values removed(map_.scales().size());
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    const Values most = invariants_[g].remove_from(all, map_.scales());
    for (std::size_t k = 0; k < most.size(); ++k) removed[groups_[g][k].slot] = most[k];
  }
  return removed;
}

}  // namespace gpmrt::steady
