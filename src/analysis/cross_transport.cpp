#include "analysis/cross_transport.hpp"

#include "gpmrt/analysis/linear_scheme.hpp"
#include "gpmrt/formula/algebra.hpp"
#include "model/laws.hpp"

namespace gpmrt::analysis {
namespace {

/// J_ij J_ji, where `law_of` gives each scalar's law.
template <class Law>
Expr round_trip(const ScalarEquation& one, const ScalarEquation& other, const Law& law_of) {
  if (one.index == other.index || !model::uses({law_of(one)}, other.variable())) return 0;
  return derivative(law_of(one), other.variable()) * derivative(law_of(other), one.variable());
}

template <class Law>
Expr gain_from_partners(const model::Problem& problem, const ScalarEquation& scalar,
                        const Law& law_of) {
  Expr sum;
  for (const ScalarEquation& other : problem.scalars()) {
    sum += sqrt(Expr::apply(formula::Operation::abs, round_trip(scalar, other, law_of)));
  }
  return sum;
}

Expr mean_diffused(const ScalarEquation& scalar) {
  return model::trace(scalar.diffused) / static_cast<double>(scalar.diffused.size());
}

}  // namespace

model::Vector cross_speeds(const model::Problem& problem, const ScalarEquation& scalar) {
  model::Vector speeds;
  for (int axis = 0; axis < problem.domain.dimensions; ++axis) {
    speeds.push_back(gain_from_partners(problem, scalar, [&](const ScalarEquation& of) {
      return of.flux ? of.flux->at(axis) : Expr();
    }));
  }
  return speeds;
}

Expr cross_slope(const model::Problem& problem, const ScalarEquation& scalar) {
  return gain_from_partners(problem, scalar, mean_diffused);
}

model::Problem frozen_with_partners(const model::Problem& problem, const std::string& equation,
                                    const OperatingPoint& at) {
  model::Problem result = frozen(problem, equation, at);
  if (equation == "flow") return result;
  const ScalarEquation& scalar = problem.scalar_of(equation);
  const auto here = [&](Expr gain) {
    const double value = evaluate(gain, at.point);
    return std::isfinite(value) ? value : 0;
  };
  const model::Vector speeds = cross_speeds(problem, scalar);
  const double slope = here(cross_slope(problem, scalar));
  for (std::size_t axis = 0; axis < speeds.size(); ++axis) {
    Expr& own = result.scalar->velocity->at(axis);
    own += std::copysign(here(speeds[axis]), own.value());
    if (slope == 0) continue;
    Expr& diffused = result.scalar->diffused[axis][axis];
    diffused = (derivative(diffused, formula::phi()) + slope) * formula::phi();
  }
  return result;
}

std::vector<std::string> backward_diffusion(const model::Problem& problem, double end) {
  const auto own_slope = [](const ScalarEquation& scalar) {
    return derivative(mean_diffused(scalar), scalar.variable());
  };
  for (const ScalarEquation& one : problem.scalars()) {
    for (const ScalarEquation& other : problem.scalars()) {
      const Expr cross = round_trip(one, other, mean_diffused);
      if (cross.is_zero()) continue;
      const Expr excess = (1 - 1e-9) * cross - own_slope(one) * own_slope(other);
      Range found;
      for_each_state(problem, {excess}, end,
                     [&](const Points& points) { found.join(range_at(excess, points)); });
      if (!(found.high > 0)) continue;
      const std::string message = fmt::format(
          "{0} and {1} diffuse each other more than themselves, so a mixture of them diffuses "
          "backwards, and the shortest waves grow on any grid. Keep dD_{0}/d{1} * dD_{1}/d{0} "
          "below dD_{0}/d{0} * dD_{1}/d{1}",
          one.name, other.name);
      return {problem.error(one.key + ".diffused", message).what()};
    }
  }
  return {};
}

}  // namespace gpmrt::analysis
