// The Oseen equations for a change of a flow,
//
//     A u + grad p = f,     div u = g,     A = shift + drag + U.grad - nu laplacian,
//
// by a block factorisation that needs only scalar multigrid cycles. With w = inverse(A) 1, which is
// the local permeability over nu, and K = -div(w grad), the Schur complement's inverse is about
//
//     nu + (1 + w U.grad) inverse(K).
//
// The first term serves waves that are shorter than a pore, and the second is Darcy's law for
// longer ones, with the convection of the pressure.
#include <algorithm>
#include <bit>

#include "gpmrt/formula/algebra.hpp"
#include "solver/boundary/boundary.hpp"
#include "steady/blocks.hpp"

namespace gpmrt::steady {
namespace {

/// The wall potential diffuses along its walls, as slowly as any field, and moves mass as it does.
class WallPotential {
 public:
  explicit WallPotential(const Mesh& mesh) : mesh_(mesh) {
    for (const auto& [cell, partners] : mesh.partners()) {
      if (partners == 0) continue;
      cells_.push_back(cell);
      weights_.push_back(2 * std::popcount(partners));
    }
  }

  void refresh(double shift) {
    const double fading = shift + solver::potential_fading(mesh_.block().problem.domain);
    if (std::exchange(fading_, fading) == fading) return;
    const auto row = [&](int cell, int, std::vector<Mesh::Entry>& entries) {
      const Links partners = mesh_.partners().at(cell);
      for (Links left = partners; left != 0; left &= left - 1) {
        entries.push_back({mesh_.place(cell) + mesh_.offset(std::countr_zero(left)), 0, -1});
      }
      entries.push_back({mesh_.place(cell), 0, std::popcount(partners) * (1 + 2 * fading)});
    };
    cycle_.set(mesh_.matrix(1, row, &cells_), Multigrid::Kind::diffusive);
  }

  void solve(std::span<double> potential, std::span<double> mass) const {
    Values right(cells_.size());
    for (std::size_t k = 0; k < cells_.size(); ++k) right[k] = weights_[k] * potential[cells_[k]];
    Values change(cells_.size());
    cycle_.solve(right, change);
    std::ranges::fill(potential, 0);
    for (std::size_t k = 0; k < cells_.size(); ++k) {
      potential[cells_[k]] = change[k];
      mass[cells_[k]] -= right[k] - weights_[k] * fading_ * change[k];
    }
  }

 private:
  const Mesh& mesh_;
  std::vector<int> cells_;
  Values weights_;
  double fading_ = 0;
  Multigrid cycle_;
};

class FlowInverse final : public Inverse {
 public:
  FlowInverse(const Mesh& mesh, const Group& group, std::vector<int> earlier)
      : mesh_(mesh), group_(group), earlier_(std::move(earlier)), axes_(mesh.dimensions()) {
    const model::Species& species = *group[0].species;
    reach_ = species.propagation.a;
    stiffness_ = reach_ * reach_ * species.lattice.sound_speed_squared;
    for (int a = 0; a < std::ssize(axes_); ++a) {
      axes_[a].like = a;
      for (int b = a - 1; b >= 0; --b) {
        if (are_alike(group[1 + a], group[1 + b])) axes_[a].like = b;
      }
    }
    for (const Mesh::Cut& cut : mesh.cuts()) {
      if (cut.axis >= 0 && group[0].edges[cut.patch].kind == Edge::Kind::fixed) {
        ends_.push_back(cut);
      }
    }
    const auto has_partners = [](const auto& entry) { return entry.second != 0; };
    if (mesh.world().max(std::ranges::any_of(mesh.partners(), has_partners) ? 1 : 0) > 0) {
      potential_.emplace(mesh);
    }
  }

  void refresh(double shift) override {
    std::vector<Coefficient> mobilities;
    for (int a = 0; a < std::ssize(axes_); ++a) {
      Axis& axis = axes_[a];
      axis.forcing = Forcing(mesh_, group_[1 + a], earlier_);
      axis.velocity = mesh_.values(group_[0].velocity[a]);
      if (axis.like == a) refresh_momentum(axis, group_[1 + a], shift);
      mobilities.push_back(mesh_.spread(axes_[axis.like].mobility));
    }
    viscosity_ = mesh_.values(group_[0].conductivity[0][0]);
    const Transport darcy(mesh_, group_[0], mobilities);
    const auto row = [&](int cell, int, std::vector<Mesh::Entry>& entries) {
      darcy.add_row(cell, 0, shift / stiffness_, entries);
    };
    pressure_.set(mesh_.matrix(1, row), Multigrid::Kind::diffusive);
    if (potential_) potential_->refresh(shift);
  }

  void solve(const Slots& slots) override {
    const std::span<double> mass = slots[group_[0].slot];
    if (const auto slot = mesh_.block().system.wall_potential) {
      if (potential_) {
        potential_->solve(slots[*slot], mass);
      } else {
        std::ranges::fill(slots[*slot], 0);
      }
    }
    const int cells = mesh_.size();
    const int d = mesh_.dimensions();
    for (int a = 0; a < d; ++a) {
      const std::span<double> u = slots[group_[1 + a].slot];
      axes_[a].forcing.add(slots);
      for (double& value : u) value *= reach_;
      axes_[axes_[a].like].cycle.solve(u, u);
      subtract_divergence(a, u, mass);
    }
    darcy_.resize(cells);
    pressure_.solve(mass, darcy_);
    for (int c = 0; c < cells; ++c) mass[c] = viscosity_[c] * mass[c] + darcy_[c];
    mesh_.spread(darcy_, ghosted_);
    for (int a = 0; a < d; ++a) {
      const Values& velocity = axes_[a].velocity;
      const Axis& axis = axes_[axes_[a].like];
      const std::span<double> u = slots[group_[1 + a].slot];
      take_gradient(a, ghosted_, slope_);
      for (int c = 0; c < cells; ++c) {
        mass[c] += velocity[c] * axis.mobility[c] * slope_[c];
        u[c] = (u[c] - axis.mobility[c] * slope_[c]) / (reach_ * axis.passed[c]);
      }
    }
    for (double& value : mass) value /= stiffness_;
  }

 private:
  struct Axis {
    int like = 0;  ///< the first axis with the same matrix, which holds the last three members
    Forcing forcing;
    Values velocity;
    Multigrid cycle;
    Values mobility;  ///< w
    Values passed;    ///< the share of the momentum that moves mass, as drag takes some first
  };

  static bool are_alike(const Balance& one, const Balance& other) {
    return one.braking == other.braking &&
           std::ranges::equal(one.edges, other.edges, {}, &Edge::kind, &Edge::kind);
  }

  void refresh_momentum(Axis& axis, const Balance& balance, double shift) {
    Values drag = mesh_.values(balance.braking);
    axis.passed.resize(drag.size());
    for (std::size_t cell = 0; cell < drag.size(); ++cell) {
      drag[cell] = std::max(0.0, drag[cell]);
      axis.passed[cell] = 1 / (1 + drag[cell] / 2);
      drag[cell] += shift / axis.passed[cell];
    }
    const Transport transport(mesh_, balance);
    Values diagonal(drag.size());
    const auto row = [&](int cell, int, std::vector<Mesh::Entry>& entries) {
      transport.add_row(cell, 0, drag[cell], entries);
      diagonal[cell] = entries.back().value;
    };
    axis.cycle.set(mesh_.matrix(1, row), kind_for(mesh_, balance));
    axis.mobility = axis.cycle.solve_closely(Values(drag.size(), 1), 2);
    for (std::size_t cell = 0; cell < drag.size(); ++cell) {
      axis.mobility[cell] = std::max(axis.mobility[cell], 1 / diagonal[cell]);
    }
  }

  /// Each face carries the mean of its two cells. A wall carries nothing.
  void subtract_divergence(int axis, std::span<const double> u, std::span<double> from) {
    mesh_.spread(u, ghosted_);
    const int down = direction_along(axis, -1);
    const int up = direction_along(axis, 1);
    const int stride = mesh_.offset(up);
    for (int cell = 0; cell < mesh_.size(); ++cell) {
      const int place = mesh_.place(cell);
      const Links open = mesh_.open(place);
      if (holds(open, up)) from[cell] -= (u[cell] + ghosted_[place + stride]) / 2;
      if (holds(open, down)) from[cell] += (u[cell] + ghosted_[place - stride]) / 2;
    }
    for (const Mesh::Cut& end : ends_) {
      if (end.axis == axis) from[end.cell] -= end.sign * u[end.cell];
    }
  }

  /// Minus the transpose of that divergence.
  void take_gradient(int axis, const Values& by_place, Values& slope) const {
    slope.assign(mesh_.size(), 0);
    const int down = direction_along(axis, -1);
    const int up = direction_along(axis, 1);
    const int stride = mesh_.offset(up);
    for (int cell = 0; cell < mesh_.size(); ++cell) {
      const int place = mesh_.place(cell);
      const Links open = mesh_.open(place);
      slope[cell] = (by_place[holds(open, up) ? place + stride : place] -
                     by_place[holds(open, down) ? place - stride : place]) /
                    2;
    }
    for (const Mesh::Cut& end : ends_) {
      if (end.axis == axis) slope[end.cell] -= end.sign * by_place[mesh_.place(end.cell)];
    }
  }

  const Mesh& mesh_;
  const Group& group_;
  std::vector<int> earlier_;
  double reach_;      ///< the cells that a particle moves in a step
  double stiffness_;  ///< the pressure for a unit of density
  std::vector<Axis> axes_;
  std::vector<Mesh::Cut> ends_;  ///< the links through open ends
  Values viscosity_;
  Multigrid pressure_;
  std::optional<WallPotential> potential_;
  Values darcy_;
  Values slope_;
  Values ghosted_;
};

}  // namespace

std::unique_ptr<Inverse> flow_inverse(const Mesh& mesh, const Group& group,
                                      const std::vector<int>& earlier) {
  return std::make_unique<FlowInverse>(mesh, group, earlier);
}

}  // namespace gpmrt::steady
