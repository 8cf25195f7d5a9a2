#include "analysis/fronts.hpp"

#include "analysis/reach.hpp"
#include "analysis/safety.hpp"
#include "gpmrt/formula/algebra.hpp"

namespace gpmrt::analysis {
namespace {

/// The cell Peclet number of a front's own speeds up to which trials found it in the right place.
constexpr double resolved_peclet = 10;

/// The greatest rate at which the initial waves gain on those ahead of them.
double steepening_rate(const model::Problem& problem, const ScalarEquation& scalar) {
  const model::Window window =
      coarse_window(problem.domain, problem.domain.dimensions == 1 ? 1 << 16 : 1024);
  const Points cells = sample_cells(problem, window);
  double fastest = 0;
  for (int axis = 0; axis < problem.domain.dimensions; ++axis) {
    const Expr speed = derivative(scalar.flux->at(axis), scalar.variable());
    const std::size_t pitch = pitch_along(window, axis);
    const std::size_t line = pitch * window.count[axis];
    // With the phi of the next sample, and half way to it, as the speed need not be monotonic.
    std::vector<double> behind = values_at(speed, cells);
    for (const double share : {0.5, 1.0}) {
      Points moved = cells;
      for (std::size_t k = 0; k < cells.size(); ++k) {
        const bool is_last = k % line + pitch >= line;
        if (is_last && !problem.domain.periodic[axis]) continue;
        moved.state[scalar.index][k] =
            std::lerp(cells.state[scalar.index][k],
                      cells.state[scalar.index][k + pitch - (is_last ? line : 0)], share);
      }
      const std::vector<double> ahead = values_at(speed, moved);
      for (std::size_t k = 0; k < cells.size(); ++k) {
        fastest = std::fmax(fastest,
                            2 * (behind[k] - ahead[k]) / (window.stride[axis] * problem.domain.dx));
      }
      behind = ahead;
    }
  }
  return fastest;
}

}  // namespace

std::optional<std::string> unresolved_front(const model::Problem& problem,
                                            const ScalarEquation& scalar, const Survey& survey,
                                            double end) {
  if (survey.wave_spread == 0) return std::nullopt;
  const double peclet =
      cell_peclet(problem, scalar.key, survey) * survey.wave_spread / survey.scalar_speed;
  if (!(peclet > resolved_peclet)) return std::nullopt;
  // Boundary values and sources may start a front at any time.
  if (boundary_values(problem, scalar, end).empty() && scalar.source.is_zero() &&
      !(steepening_rate(problem, scalar) * end > 1)) {
    return std::nullopt;
  }
  return fmt::format(
      "the grid does not resolve the fronts that {}.flux forms, so their height and speed may "
      "be wrong. Their cell Peclet number is {:.3g}; to bring it below {}, {}, or a larger "
      "diffusivity",
      scalar.key, peclet, resolved_peclet, finer_grid(problem.domain, peclet / resolved_peclet));
}

}  // namespace gpmrt::analysis
