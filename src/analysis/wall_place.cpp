#include "analysis/wall_place.hpp"

#include <algorithm>
#include <map>

#include "analysis/sampling.hpp"
#include "formula/neighbourhoods.hpp"
#include "model/mesh.hpp"
#include "model/no_slip.hpp"
#include "model/shape.hpp"

namespace gpmrt::analysis {
namespace {

/// The lengths of the runs of fluid cells, and of solid ones, that end at a wall both ways.
struct Chords {
  std::vector<double> fluid;
  std::vector<double> solid;
  std::vector<double> straight;  ///< q at each end of a run on a wall that is straight there
  std::size_t curved = 0;        ///< the count of the other ends
};

/// Cells in whole lines along one axis.
struct Lines {
  int axis;
  model::Window window;
  Points cells;
  std::vector<double> levels;  ///< negative in the solid

  [[nodiscard]] int count() const { return static_cast<int>(window.size() / length()); }
  [[nodiscard]] int length() const { return window.count[axis]; }
  [[nodiscard]] std::size_t cell(std::size_t line, std::size_t k) const {
    const std::size_t pitch = pitch_along(window, axis);
    return (line / pitch * length() + k) * pitch + line % pitch;
  }
  /// The next line along the first or the second of the other axes.
  [[nodiscard]] int beside(int line, int across) const {
    const int row = window.count[axis == 0 ? 1 : 0];
    return across == 0 ? line / row * row + (line + 1) % row : (line + row) % count();
  }
};

/// From a fluid cell to a solid one, by their places in a list.
using ShoreLink = std::array<std::size_t, 2>;

/// Where the links meet the zero of `level`, or 1 if it has none there.
std::vector<double> bisected(Expr level, const Points& cells, const std::vector<ShoreLink>& links) {
  formula::PointFunction function({&level, 1}, kernel::find_kernels("auto"));
  std::vector<double> q(links.size(), 0.5);
  const auto along = [&](const std::vector<double>& at_cells) {
    std::vector<double> values;
    for (std::size_t l = 0; l < links.size() && !at_cells.empty(); ++l) {
      values.push_back(std::lerp(at_cells[links[l][0]], at_cells[links[l][1]], q[l]));
    }
    return values;
  };
  for (int k = 2; k <= 16; ++k) {
    Points points;
    points.x = along(cells.x);
    points.y = along(cells.y);
    points.z = along(cells.z);
    std::ranges::transform(cells.maps, std::back_inserter(points.maps), along);
    const std::vector<double> levels = function(points);
    for (std::size_t l = 0; l < q.size(); ++l) q[l] += std::ldexp(levels[l] < 0 ? -1 : 1, -k);
  }
  return q;
}

std::vector<double> fractions(const model::Problem& problem, const Points& cells,
                              const std::vector<ShoreLink>& links) {
  std::vector<double> q(links.size());
  std::vector<Position> starts;
  for (const ShoreLink& link : links) starts.push_back(cells.place(link[0]));
  formula::IntervalFunction signs(formula::with_same_sign(model::union_of_formulas(problem)));
  const auto bisect = [&](std::span<const std::size_t> members, const formula::Box& box) {
    std::vector<ShoreLink> some;
    for (const std::size_t l : members) some.push_back(links[l]);
    const std::vector<double> found = bisected(signs.within(box), cells, some);
    for (std::size_t k = 0; k < members.size(); ++k) q[members[k]] = found[k];
  };
  formula::for_each_neighbourhood(starts, problem.domain.dx, bisect);
  for (const model::Surface& surface : problem.surfaces) {
    for (std::size_t l = 0; surface.mesh && l < q.size(); ++l) {
      const auto entry = surface.mesh->entry(cells.place(links[l][0]), cells.place(links[l][1]));
      if (entry) q[l] = std::min(q[l], entry->share);
    }
  }
  // Round-off must not tell a wall on a cell's face from a side.
  for (double& fraction : q) fraction = std::round(1000 * fraction) / 1000;
  return q;
}

/// A wall is straight where it cuts the next lines alike, or lies on a face, as a pixel's does.
void add_walls(const model::Problem& problem, const Lines& lines, Chords& chords) {
  std::vector<ShoreLink> links;
  std::map<std::array<int, 2>, std::size_t> link_at;
  for (int line = 0; line < lines.count(); ++line) {
    for (int k = 1; k < lines.length(); ++k) {
      std::array ends{lines.cell(line, k - 1), lines.cell(line, k)};
      if (lines.levels[ends[0]] < 0) std::swap(ends[0], ends[1]);
      if (lines.levels[ends[0]] < 0 || !(lines.levels[ends[1]] < 0)) continue;
      link_at[{line, k}] = links.size();
      links.push_back(ends);
    }
  }
  const std::vector<double> q = fractions(problem, lines.cells, links);
  for (const auto& entry : link_at) {
    const std::size_t link = entry.second;
    const auto is_alike = [&](int across) {
      const auto [line, k] = entry.first;
      const auto next = link_at.find({lines.beside(line, across), k});
      return next != link_at.end() && q[next->second] == q[link];
    };
    if (q[link] == 0.5 || (is_alike(0) && is_alike(1))) {
      chords.straight.push_back(q[link]);
    } else {
      ++chords.curved;
    }
  }
}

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
      if (!is_inner && !solid && holds(side)) chords.straight.push_back(0.5);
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
  Lines lines{axis, window, sample_places(problem, window), {}};
  lines.levels = levels_at(problem, lines.cells);
  Chords chords;
  for (int line = 0; line < lines.count(); ++line) {
    std::vector<bool> is_solid(lines.length());
    for (int k = 0; k < lines.length(); ++k) is_solid[k] = lines.levels[lines.cell(line, k)] < 0;
    add_chords(problem, axis, is_solid, chords);
  }
  add_walls(problem, lines, chords);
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
  double straight = 0;
  double squares = 0;
  double curved = 0;
  for (int axis = 0; axis < problem.domain.dimensions; ++axis) {
    const Chords chords = chords_along(problem, axis);
    gap = std::min(gap, median(chords.fluid));
    extents.push_back(median(chords.solid));
    straight += static_cast<double>(chords.straight.size());
    curved += static_cast<double>(chords.curved);
    for (const double q : chords.straight) squares += q * q;
  }
  // A flow passes a thin body as it would one of a few cells.
  std::ranges::sort(extents);
  const double body = std::max(extents[1], 4.0);
  Pores pores{gap, std::min(gap, body)};
  if (curved > 0) pores.curved_share = curved / (curved + straight);
  // A nearer wall would ask for a third rate that damps nothing.
  if (straight > 0) pores.straight_fraction = std::max(0.1, std::sqrt(squares / straight));
  return pores;
}

double wall_shift(const model::Problem& problem, const Pores& pores) {
  if (!std::isfinite(pores.width)) return 0;
  const int nodes = static_cast<int>(std::clamp(std::round(pores.width / 2), 2.0, 8.0));
  // The shift falls as the slit widens.
  const auto at = [&](double q) {
    return shift_in_slit(problem, nodes, q) * (2 * (nodes + q) - 1) /
           (std::max(pores.width, 2.0) + 2 * q - 1);
  };
  const double straight = at(pores.straight_fraction);
  if (pores.curved_share == 0) return straight;
  double curved = at(0.5);
  // Bouzidi's rule errs more where it interpolates. The mean leaves out what any rule would miss.
  if (problem.flow->wall_rule == model::WallRule::bouzidi) {
    const double off = (at(0.25) + at(0.75)) / 2;
    if (std::abs(off) > std::abs(curved) + 0.1 / pores.width) curved = off;
  }
  return std::lerp(straight, curved, pores.curved_share);
}

}  // namespace gpmrt::analysis
