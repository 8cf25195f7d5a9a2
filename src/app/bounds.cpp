#include "app/bounds.hpp"

#include <ranges>

#include "analysis/offsets.hpp"
#include "analysis/reach.hpp"
#include "model/references.hpp"

namespace gpmrt::app {
namespace {

using formula::Expr;

bool may_gather(const model::Problem& problem, const Range& given, double end) {
  if ((model::dependence(problem.scalar->diffused) & formula::on_place) != 0) return true;
  const double phi =
      given.magnitude() == 0 ? 1 : (given.high > -given.low ? given.high : given.low);
  return analysis::has_hidden_divergence(problem, phi, end) ||
         std::ranges::any_of(problem.real_surfaces(), [&](int surface) {
           return analysis::crosses_closed_surface(problem, surface, phi, end);
         });
}

/// A surface's datum as a field that takes all its values, for no sample to miss a small heater.
Expr spread_out(const model::Problem& problem, int surface) {
  const Expr datum = problem.surfaces[surface].scalar.data[0];
  return surface < model::side_count ? model::on_side(problem.domain, surface, datum) : datum;
}

}  // namespace

Bounds::Bounds(const grid::Communicator& world, const input::Case& its_case,
               solver::Simulation& simulation, const Json& saved)
    : problem_(its_case.problem), simulation_(simulation), has_all_time_(its_case.solves_steady) {
  const Json facts = Json::parse(world.on_root([&] {
    const Range given = analysis::given_values(problem_, its_case.end_time());
    return Json{may_gather(problem_, given, its_case.end_time()), given.nearest(-HUGE_VAL),
                given.nearest(HUGE_VAL)}
        .dump();
  }));
  may_gather_ = facts[0];
  Range range = simulation.statistics({formula::phi()}, simulation.time())[0].range;
  if (!saved.is_null()) range = {-saved[0][0].get<double>(), saved[1][0]};
  range.join({facts[1], facts[2]});
  if (may_gather_) range.include(0);
  for (const int k : {0, 1}) {
    const double level = k == 0 ? -range.low : range.high;
    edges_[k] = {2.0 * k - 1, level, saved.is_null() ? 0 : saved[k][1].get<double>(), level};
  }
}

double Bounds::greatest(Expr value, double sign, double time) {
  if (value.is_constant()) return sign * value.value();
  const Range range = simulation_.statistics({value}, time)[0].range;
  return sign > 0 ? range.high : -range.low;
}

double Bounds::explained(const Edge& edge, double target, double time) {
  using enum model::Condition::Kind;
  double level = edge.level;
  double fed = 0;  // the rate of a cell that kept all that comes in through its faces
  for (const int surface : problem_.real_surfaces()) {
    const auto kind = problem_.surfaces[surface].scalar.kind;
    const double datum = greatest(spread_out(problem_, surface), edge.sign, time);
    if (kind == value) level = std::max(level, datum);
    if (kind == flux) fed += 2 * std::max(0.0, datum) / problem_.domain.dx;
  }
  if (level >= target) return target;

  // At an extreme, diffusion and convection only take away: d(phi)/dt <= R - div B at that phi.
  const auto rate = [&](double at) {
    const Expr phi = edge.sign * at;
    return fed + greatest(substitute(problem_.scalar->source, formula::phi(), phi) -
                              model::explicit_divergence(model::given_flux(*problem_.scalar, phi)),
                          edge.sign, time);
  };
  const double width = edges_[0].level + edges_[1].level;
  double time_left = 2 * (simulation_.time() - edge.since);  // twice, as the rates are samples
  if (has_all_time_) time_left = 1e100;
  double below = rate(level);
  for (double stride = std::max(width / 4, (target - level) * 1e-12); level < target; stride *= 2) {
    if (width == 0) stride = target - level;
    const double next = std::min(target, level + stride);
    const double above = rate(next);
    const double fastest = std::max(std::exchange(below, above), above);
    if (!(fastest * time_left > next - level)) return level + std::max(0.0, fastest) * time_left;
    time_left -= (next - level) / fastest;
    level = next;
  }
  return target;
}

Bounds::Finding Bounds::examine() {
  const double now = simulation_.time();
  const Range values = simulation_.statistics({formula::phi()}, now)[0].range;
  const std::array targets{-values.low, values.high};
  const double noise = 1e-10 * values.magnitude();
  const auto passes = [&](int k, double level) {
    return targets[k] - level > slack * (edges_[0].level + edges_[1].level) + noise;
  };
  model::Vector formulas;
  for (const model::KeyedFormula& formula : problem_.formulas) {
    if (formula.use != model::KeyedFormula::Use::output) formulas.push_back(formula.value);
  }
  for (const int k : {0, 1}) {
    Edge& edge = edges_[k];
    if (!passes(k, edge.level) || targets[k] <= edge.refused) continue;
    // What gathers keeps its sign, where an instability grows both ways.
    const bool gathers = may_gather_ && (edge.level > 0 || targets[k] > 4 * targets[1 - k]) &&
                         (edges_[1 - k].level > 0 || targets[1 - k] < targets[k] / 4);
    double level = gathers ? targets[k] : edge.level;
    const std::vector<double> times = analysis::telling_times(formulas, edge.since, now);
    for (const double time : std::views::reverse(times)) {
      if (level < targets[k]) level = std::max(level, explained(edge, targets[k], time));
    }
    if (level > edge.level) edge = {edge.sign, level, now, level};
    if (level < targets[k]) edge.refused = targets[k] + slack * (targets[k] - level);
  }
  const double excess = std::max(targets[0] - edges_[0].level, targets[1] - edges_[1].level);
  return {values, {-edges_[0].level + 0.0, edges_[1].level}, excess - noise};
}

Json Bounds::saved() const {
  Json state = Json::array();
  for (const Edge& edge : edges_) state.push_back({edge.level, edge.since});
  return state;
}

}  // namespace gpmrt::app
