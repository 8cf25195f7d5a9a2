#include "gpmrt/model/boundary_rules.hpp"

#include "model/ghost_builder.hpp"

namespace gpmrt::model {
namespace {

using Kind = Condition::Kind;

/// For a scalar value: f_eq,i + f_eq,opposite at the surface, for each population i.
Vector even_equilibria(const Species& species) {
  const Lattice& lattice = species.lattice;
  Vector sums;
  for (int i = 0; i < lattice.size(); ++i) {
    const Matrix row =
        lattice.to_populations.row(i) + lattice.to_populations.row(lattice.opposite(i));
    sums.push_back((as_tensor(row) * species.equilibrium).front());
  }
  return sums;
}

/// Puts in the scalars' values that the surface gives.
Vector with_given_values(const Problem& problem, const System& system, const Surface& surface,
                         Vector data) {
  for (const ScalarEquation& scalar : problem.scalars()) {
    const auto& [kind, given] = surface.of(scalar);
    if (kind != Kind::value) continue;
    for (Expr& datum : data) datum = substitute(datum, system.variables[scalar.index], given[0]);
  }
  return data;
}

}  // namespace

BoundaryRules::BoundaryRules(const Problem& problem, const Species& species)
    : BoundaryRules(problem, discretise(problem), species) {}

BoundaryRules::BoundaryRules(const Problem& problem, const System& system, const Species& species)
    : problem_(problem),
      species_(species),
      scalar_(species.is_flow() ? nullptr : &problem.scalar_of(species.name)),
      data_(problem.patch_count()) {
  const double c = problem.particle_speed();
  const Lattice& lattice = species.lattice;
  const Vector even = species.is_flow() ? Vector() : even_equilibria(species);
  for (const int surface : problem.patches()) {
    const auto& [kind, given] = condition(surface);
    Vector& data = data_[surface];
    if (kind == Kind::velocity || kind == Kind::flux) {
      data = 1 / c * with_variables(given, system.variables);
    }
    if (kind == Kind::value || kind == Kind::flux) {
      data.insert(data.end(), even.begin(), even.end());
      data = with_given_values(problem, system, problem.patch(surface), data);
    }
    if (kind == Kind::pressure) {
      data = {given[0] / (lattice.sound_speed_squared * c * c * problem.flow->density)};
    }

    const int next_extra = lattice.size() + static_cast<int>(extras_.size());
    if (kind == Kind::outflow && flux_extra_ < 0) {
      flux_extra_ = next_extra;
      extras_.insert(extras_.end(), species.flux.begin(), species.flux.end());
    }
    const bool mirrors = kind == Kind::outflow || kind == Kind::flux;
    for (const auto [a, b] : tensor_entries(lattice.dimensions)) {
      if (!mirrors || a == b || cross_extras_[3 - a - b] >= 0 ||
          scalar_->diffused[a][b].is_zero()) {
        continue;
      }
      cross_extras_[3 - a - b] = lattice.size() + static_cast<int>(extras_.size());
      extras_.push_back(scalar_->chi * lattice.sound_speed_squared *
                        system.in_slots(scalar_->diffused[a][b]));
    }
  }
  if (!species.is_flow() || problem.real_surfaces().empty()) return;
  no_slip_ = std::make_shared<NoSlip>(problem);
  if (!must_damp_flipping_mode(problem) && !no_slip_->reads_force()) return;
  for (int axis = 0; axis < lattice.dimensions; ++axis) {
    if (species.acceleration[axis].is_constant()) continue;
    force_extras_[axis] = lattice.size() + static_cast<int>(extras_.size());
    extras_.push_back(species.acceleration[axis]);
  }
}

void BoundaryRules::add_acceleration(GhostValue& value, int axis, double weight) const {
  if (weight == 0 || species_.acceleration[axis].is_zero()) return;
  if (force_extras_[axis] >= 0) {
    value.nearby.push_back({force_extras_[axis], {}, weight});
  } else {
    value.constant += weight * species_.acceleration[axis].value();
  }
}

const Condition& BoundaryRules::condition(int surface) const {
  return scalar_ == nullptr ? problem_.patch(surface).flow : problem_.patch(surface).of(*scalar_);
}

GhostValue BoundaryRules::ghost(const LinkGeometry& link, int j, const Barrier& barrier) const {
  return Builder(*this, link, j, barrier).build();
}

GhostValue BoundaryRules::ghost(const LinkGeometry& link, int j, const IsFluid& is_fluid) const {
  return ghost(link, j, Barrier([&](const Velocity&, const Velocity& to) {
                 return is_fluid(to) ? open : link.obstacle;
               }));
}

GhostValue BoundaryRules::inflow(const LinkGeometry& link, bool by_normal) const {
  return Builder(*this, link, link.direction, {}).build_inflow(by_normal);
}

GhostValue BoundaryRules::imbalance(const LinkGeometry& link, int patch,
                                    const Barrier& barrier) const {
  // A link counts by its share of the flux.
  double facing = link.obstacle == 0 ? 1 : 0;
  for (int axis = 0; link.obstacle != 0 && axis < species_.lattice.dimensions; ++axis) {
    facing -= species_.lattice.velocities[link.direction][axis] * link.normal[axis];
  }
  const auto [behind, here, beyond] = species_.propagation.shares();
  GhostValue sum;
  sum.surface = patch;
  for (const auto& [j, share] : {std::pair(species_.lattice.opposite(link.direction), behind),
                                 std::pair(link.direction, beyond)}) {
    if (share == 0) continue;
    const GhostValue part = Builder(*this, link, j, barrier).build_imbalance(patch);
    for (const auto& term : part.nearby) sum.nearby.emplace_back(term).weight *= facing * share;
    for (const auto& term : part.given) sum.given.emplace_back(term).weight *= facing * share;
  }
  return sum;
}

GhostValue BoundaryRules::acceleration(int axis) const {
  GhostValue value;
  add_acceleration(value, axis, 1);
  return value;
}

}  // namespace gpmrt::model
