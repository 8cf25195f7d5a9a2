#include "analysis/wall_place.hpp"

#include <algorithm>

#include "analysis/sampling.hpp"
#include "model/no_slip.hpp"

namespace gpmrt::analysis {
namespace {

/// The lengths of the runs of fluid cells, and of solid ones, that end at a wall both ways.
struct Chords {
  std::vector<double> fluid;
  std::vector<double> solid;
};

void add_chords(const model::Problem& problem, int axis, std::vector<bool> is_solid,
                Chords& chords) {
  const model::Domain& domain = problem.domain;
  const auto holds = [&](int side) {
    return std::ranges::any_of(problem.patches_of(side), [&](int patch) {
      const auto& [kind, velocity] = problem.patch(patch).flow;
      return kind == Kind::velocity && velocity[axis].is_zero();
    });
  };
  // A slip side is a mirror, so a run that ends there is twice as long.
  const auto mirrors = [&](int side) {
    return !domain.periodic[axis] && problem.surfaces[side].flow.kind == Kind::slip;
  };
  const bool is_whole = std::ssize(is_solid) == domain.cells[axis];
  const auto change = std::adjacent_find(is_solid.begin(), is_solid.end(), std::not_equal_to());
  const bool wraps = domain.periodic[axis] && is_whole && change != is_solid.end();
  if (wraps) std::rotate(is_solid.begin(), change + 1, is_solid.end());
  for (auto first = is_solid.begin(); first != is_solid.end();) {
    const bool solid = *first;
    const auto end = std::find(first, is_solid.end(), !solid);
    int walls = 0;
    int images = 0;
    for (const int side : {2 * axis, 2 * axis + 1}) {
      const bool is_inner =
          wraps || (side % 2 == 0 ? first != is_solid.begin() : end != is_solid.end());
      walls += is_inner || (!solid && holds(side)) ? 1 : 0;
      images += !is_inner && mirrors(side) ? 1 : 0;
    }
    if (walls > 0 && walls + images == 2) {
      (solid ? chords.solid : chords.fluid)
          .push_back(static_cast<double>((end - first) * (1 + images)));
    }
    first = end;
  }
}

Chords chords_along(const model::Problem& problem, int axis) {
  constexpr int most_lines = 64;
  constexpr int longest_line = 16384;
  model::Window window = coarse_window(problem.domain, problem.has_obstacles() ? most_lines : 1);
  window.count[axis] = std::min(problem.domain.cells[axis], longest_line);
  window.first[axis] = 0;
  window.stride[axis] = 1;
  const std::vector<double> levels = values_at(level_set(problem), sample_places(problem, window));
  Chords chords;
  const std::size_t pitch = pitch_along(window, axis);
  for (std::size_t line = 0; line < window.size() / window.count[axis]; ++line) {
    const std::size_t first = line / pitch * pitch * window.count[axis] + line % pitch;
    std::vector<bool> is_solid(window.count[axis]);
    for (std::size_t k = 0; k < is_solid.size(); ++k) is_solid[k] = levels[first + k * pitch] < 0;
    add_chords(problem, axis, is_solid, chords);
  }
  return chords;
}

double median(std::vector<double> values) {
  if (values.empty()) return HUGE_VAL;
  const auto middle = values.begin() + (std::ssize(values) - 1) / 2;
  std::ranges::nth_element(values, middle);
  return *middle;
}

/// The relaxation times of the shear stress and of the third moments.
std::array<double, 2> slit_times(const model::Problem& problem) {
  const model::FlowEquation& flow = *problem.flow;
  const double reach = problem.propagation.a * problem.domain.dx;
  const double shear =
      3 * flow.viscosity * problem.dt / (reach * reach) + 1 - problem.propagation.beta();
  if (!flow.relaxation_matrix && !flow.moment_matrix) {
    return {shear, 1 / flow.rates[model::RateKind::third]};
  }
  const model::Tensor times = model::discretise(problem).species.back().relaxation_times;
  return {shear, times.back().back().value()};
}

/// Half a slit of `nodes` rows, whose wall is at the fraction q beyond the last. A unit
/// acceleration along it moves only g_c = f(1, c) - f(-1, c), for c = -1, 0 and 1. Returns the
/// wall's shift.
double shift_in_slit(const model::Problem& problem, int nodes, double q) {
  using model::Matrix;
  const auto [shear_time, third_time] = slit_times(problem);
  // Momentum, shear stress and third moment. The last column is the constant term.
  const Matrix moments{{1, 1, 1}, {-1, 0, 1}, {1, -2, 1}};
  const Matrix relaxed{
      {1, 0, 0}, {0, 1 - 1 / shear_time, 0}, {-1 / third_time, 0, 1 - 1 / third_time}};
  const Matrix collision = model::inverse(moments).lazyProduct(relaxed.lazyProduct(moments));
  const std::array pushed{1.0 / 6, 2.0 / 3, 1.0 / 6};
  const Eigen::Index size = Eigen::Index{3} * nodes;
  const auto collided = [&](Eigen::Index node, int c) {
    Matrix row = Matrix::Zero(1, size + 1);
    row.middleCols(3 * node, 3) = collision.row(1 + c);
    row(0, size) = pushed[1 + c];
    return row;
  };
  const model::NoSlip rule(problem);
  const auto collided_or_ghost = [&](int node, int c) -> Matrix {
    if (node < 0) return collided(0, -c);
    if (node < nodes) return collided(node, c);
    const model::LinkWeights w = rule.weights(q, c > 0, true);
    Matrix row = w.same * collided(node - 1, c) - w.opposite * collided(node - 1, -c) +
                 w.same_behind * collided(node - 2, c) - w.opposite_behind * collided(node - 2, -c);
    row(0, size) += w.force / 3;
    return row;
  };
  const auto [behind, here, beyond] = problem.propagation.shares();
  Matrix step(size, size + 1);
  for (int node = 0; node < nodes; ++node) {
    for (int c = -1; c <= 1; ++c) {
      step.row(3 * node + 1 + c) = behind * collided_or_ghost(node - c, c) +
                                   here * collided(node, c) +
                                   beyond * collided_or_ghost(node + c, c);
    }
  }
  const Matrix steady = model::inverse(Matrix::Identity(size, size) - step.leftCols(size))
                            .lazyProduct(step.col(size));

  const double viscosity = problem.flow->viscosity * problem.dt / std::pow(problem.domain.dx, 2);
  const double half = nodes - 0.5 + q;
  const double exact =
      (half * half - (nodes * nodes - 0.25) / 3) / (2 * viscosity);  // at the nodes
  return (steady.sum() / nodes + 0.5 - exact) * viscosity / half;
}

}  // namespace

Pores measure_pores(const model::Problem& problem) {
  if (!problem.flow || problem.real_surfaces().empty()) return {};
  double gap = HUGE_VAL;
  std::vector<double> extents;
  for (int axis = 0; axis < problem.domain.dimensions; ++axis) {
    const Chords chords = chords_along(problem, axis);
    gap = std::min(gap, median(chords.fluid));
    extents.push_back(median(chords.solid));
  }
  // A flow passes a thin body as it would one of a few cells.
  std::ranges::sort(extents);
  const double body = std::max(extents[1], 4.0);
  return {gap, std::min(gap, body)};
}

double wall_shift(const model::Problem& problem, double width) {
  if (!std::isfinite(width)) return 0;
  const int nodes = static_cast<int>(std::clamp(std::round(width / 2), 2.0, 8.0));
  double shift = shift_in_slit(problem, nodes, 0.5);
  // Bouzidi's rule errs more where it interpolates. The mean leaves out what any rule would miss.
  if (problem.has_obstacles() && problem.flow->wall_rule == model::WallRule::bouzidi) {
    const double off =
        (shift_in_slit(problem, nodes, 0.25) + shift_in_slit(problem, nodes, 0.75)) / 2;
    if (std::abs(off) > std::abs(shift) + 0.05 / nodes) shift = off;
  }
  return shift * 2 * nodes / std::max(width, 2.0);
}

}  // namespace gpmrt::analysis
