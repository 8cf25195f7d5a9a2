#include "app/bounds.hpp"

#include <random>
#include <set>

#include "analysis/offsets.hpp"
#include "analysis/reach.hpp"
#include "model/laws.hpp"
#include "model/references.hpp"

namespace gpmrt::app {
namespace {

using formula::Expr;

/// Whether the flux at that level of the scalar ends somewhere, at a jump or at a closed surface.
bool piles_up(const model::Problem& problem, const model::ScalarEquation& scalar, double phi,
              double end) {
  return analysis::has_hidden_divergence(problem, scalar, phi, end) ||
         std::ranges::any_of(problem.patches(), [&](int surface) {
           return analysis::crosses_closed_surface(problem, scalar, surface, phi, end);
         });
}

/// A flux that is there without the scalar makes both signs of it, wherever it ends.
bool is_driven(const model::Problem& problem, const model::ScalarEquation& scalar, double end) {
  return !std::ranges::all_of(model::given_flux(scalar, 0), &Expr::is_zero) &&
         piles_up(problem, scalar, 0, end);
}

bool may_gather(const model::Problem& problem, const model::ScalarEquation& scalar,
                const Range& given, double end) {
  if ((model::dependence(scalar.diffused) & formula::on_place) != 0) return true;
  const double phi =
      given.magnitude() == 0 ? 1 : (given.high > -given.low ? given.high : given.low);
  return piles_up(problem, scalar, phi, end);
}

/// A surface's datum as a field that takes all its values, for no sample to miss a small heater.
Expr spread_out(const model::Problem& problem, const model::ScalarEquation& scalar, int patch) {
  const Expr datum = problem.patch(patch).of(scalar).data[0];
  const int side = problem.side_of(patch);
  return side >= 0 ? model::on_side(problem.domain, side, datum) : datum;
}

/// Cross-diffusion and drift may pile a scalar up anywhere, and the flow's variables have no
/// bounds.
bool lacks_maximum_principle(const model::Problem& problem, const model::ScalarEquation& scalar) {
  return model::uses_others(model::flattened(scalar.diffused), scalar.variable()) ||
         model::uses_others(scalar.flux.value_or(model::Vector()), scalar.variable()) ||
         model::uses_flow(problem, {scalar.source});
}

/// The corners of the variables' ranges, and points between them, as a law may peak anywhere.
std::vector<std::vector<double>> samples_within(const analysis::Ranges& ranges,
                                                const std::vector<int>& variables) {
  std::vector<std::vector<double>> samples = analysis::corners(ranges, variables);
  std::mt19937 random;  // NOLINT(cert-msc32-c,cert-msc51-cpp): the same on every rank
  for (int n = 0; !variables.empty() && n < analysis::level_intervals; ++n) {
    std::vector<double>& sample = samples.emplace_back();
    for (const int k : variables) {
      sample.push_back(
          std::lerp(ranges[k].low, ranges[k].high, static_cast<double>(random()) * 0x1p-32));
    }
  }
  return samples;
}

}  // namespace

Bounds::Bounds(const grid::Communicator& world, const input::Case& its_case,
               const model::ScalarEquation& scalar, solver::Simulation& simulation,
               const Json& saved)
    : problem_(its_case.problem),
      scalar_(scalar),
      simulation_(simulation),
      has_all_time_(its_case.solves_steady),
      is_free_(lacks_maximum_principle(problem_, scalar)) {
  const Json facts = Json::parse(world.on_root([&] {
    const Range given = analysis::given_values(problem_, scalar, its_case.end_time());
    return Json{!is_free_ && may_gather(problem_, scalar, given, its_case.end_time()),
                given.nearest(-HUGE_VAL), given.nearest(HUGE_VAL),
                is_driven(problem_, scalar, its_case.end_time())}
        .dump();
  }));
  may_gather_ = facts[0];
  is_free_ = is_free_ || facts[3].get<bool>();
  Range range =
      simulation
          .statistics({simulation.plan().system.in_slots(scalar.variable())}, simulation.time())[0]
          .range;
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
  const Range range =
      simulation_.statistics({simulation_.plan().system.in_slots(value)}, time)[0].range;
  return sign > 0 ? range.high : -range.low;
}

double Bounds::explained(const Edge& edge, double target, double time) {
  using enum model::Condition::Kind;
  double level = edge.level;
  double fed = 0;  // the rate of a cell that kept all that comes in through its faces
  model::Vector flux_laws;
  for (const int surface : problem_.patches()) {
    const auto kind = problem_.patch(surface).of(scalar_).kind;
    const Expr law = spread_out(problem_, scalar_, surface);
    if (law.depends_on(formula::on_state)) {
      flux_laws.push_back(law);
      continue;
    }
    const double datum = greatest(law, edge.sign, time);
    if (kind == value) level = std::max(level, datum);
    if (kind == flux) fed += 2 * std::max(0.0, datum) / problem_.domain.dx;
  }
  if (level >= target) return target;

  // At an extreme, diffusion and convection only take away: d(phi)/dt <= R - div B at that phi.
  const auto rate = [&](double at) {
    const Expr phi = edge.sign * at;
    double sum = fed + greatest(substitute(scalar_.source, scalar_.variable(), phi) -
                                    model::explicit_divergence(model::given_flux(scalar_, phi)),
                                edge.sign, time);
    for (const Expr law : flux_laws) {
      sum += 2 *
             std::max(0.0, greatest(substitute(law, scalar_.variable(), phi), edge.sign, time)) /
             problem_.domain.dx;
    }
    return sum;
  };
  const double width = edges_[0].level + edges_[1].level;
  double time_left = 2 * (simulation_.time() - edge.since);  // twice, as the rates are samples
  if (has_all_time_) time_left = 1e100;
  double below = rate(level);
  for (double stride = std::max(width / 4, (target - level) * 1e-12); level < target; stride *= 2) {
    if (width == 0) stride = target - level;
    // A law that saturates has a pole just beyond 0, and nothing passes a level where it vanishes.
    if (level == 0 && !(below > 0)) return 0;
    const double next = std::min({target, level + stride, level < 0 ? 0 : HUGE_VAL});
    const double above = rate(next);
    const double fastest = std::max(std::exchange(below, above), above);
    if (!(fastest * time_left > next - level)) return level + std::max(0.0, fastest) * time_left;
    time_left -= (next - level) / fastest;
    level = next;
  }
  return target;
}

bool Bounds::is_pushed(double sign, double level, const analysis::Ranges& others, double time) {
  model::Vector laws{scalar_.source};
  for (const int patch : problem_.patches()) laws.push_back(spread_out(problem_, scalar_, patch));
  for (const Expr law : std::set(laws.begin(), laws.end())) {
    if (!model::uses_others({law}, scalar_.variable())) continue;
    const Expr at_edge = substitute(law, scalar_.variable(), sign * level);
    const std::vector<int> variables = model::variables_in({at_edge});
    for (const std::vector<double>& sample : samples_within(others, variables)) {
      model::Vector values = model::all_variables(problem_);
      for (std::size_t k = 0; k < variables.size(); ++k) values[variables[k]] = sample[k];
      if (greatest(model::with_variables(at_edge, values), sign, time) > 0) return true;
    }
    if (greatest(at_edge, sign, time) > 0) return true;
  }
  return false;
}

Bounds::Finding Bounds::examine(const analysis::Ranges& others) {
  const double now = simulation_.time();
  const Range values =
      simulation_.statistics({simulation_.plan().system.in_slots(scalar_.variable())}, now)[0]
          .range;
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
    double level = gathers || is_free_ ? targets[k] : edge.level;
    std::vector<double> times = analysis::telling_times(formulas, edge.since, now);
    std::ranges::reverse(times);
    for (const double time : times) {
      if (level < targets[k] && is_pushed(edge.sign, edge.level, others, time)) {
        const bool stops = level <= 0 && targets[k] > 0 && !is_pushed(edge.sign, 0, others, time);
        level = stops ? 0 : targets[k];
      }
      if (level < targets[k]) level = std::max(level, explained(edge, targets[k], time));
    }
    if (level > edge.level) edge = {edge.sign, level, now, level};
    if (level < targets[k]) edge.refused = targets[k] + slack * (targets[k] - level);
  }
  const double excess = std::max(targets[0] - edges_[0].level, targets[1] - edges_[1].level);
  return {values, allowed(), excess - noise};
}

bool Bounds::follows_others() const {
  return is_free_ || model::uses_others({scalar_.source}, scalar_.variable());
}

Json Bounds::saved() const {
  Json state = Json::array();
  for (const Edge& edge : edges_) state.push_back({edge.level, edge.since});
  return state;
}

}  // namespace gpmrt::app
