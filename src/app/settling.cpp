#include "app/settling.hpp"

#include <Eigen/LU>
#include <numbers>

#include "analysis/sampling.hpp"
#include "model/laws.hpp"

namespace gpmrt::app {
namespace {

/// The last sampled time, from `now` on, at which a formula is still further from its final value
/// than the tolerance allows; or -1.
double last_change_of_data(const model::Problem& problem, const analysis::Ranges& ranges,
                           double now, double end, double tolerance) {
  double last = -1;
  analysis::for_each_changing(problem, [&](formula::Expr datum, formula::Points& points) {
    for (const int v : model::variables_in({datum})) {
      for (std::size_t k = 0; k < points.size(); ++k) {
        points.state[v][k] =
            std::lerp(ranges[v].low, ranges[v].high, std::fmod(0.618 * (k + v + 1.0), 1));
      }
    }
    const Range whole = analysis::range_until(datum, points, end);
    const double allowed = tolerance * whole.width() + 1e-14 * whole.magnitude();
    points.time = end;
    const std::vector<double> at_end = analysis::values_at(datum, points);
    for (const double time : analysis::telling_times({datum}, now, end)) {
      points.time = time;
      const std::vector<double> values = analysis::values_at(datum, points);
      for (std::size_t k = 0; k < values.size(); ++k) {
        if (std::abs(values[k] - at_end[k]) > allowed) last = std::max(last, time);
      }
    }
  });
  return last;
}

/// Stencils amplify round-off by the inverse of the product of the rates.
double stencil_noise(const model::Matrix& relaxation) {
  return std::min(1e-13 / std::abs(relaxation.determinant()), 1e-8);
}

}  // namespace

Decay::Decay(const Json& saved) : span_(saved[0]), count_(saved[1]) { saved[2].get_to(peaks_); }

void Decay::add(double change) {
  constexpr std::size_t most = 64;
  if (count_ % span_ == 0 && peaks_.size() == most) {
    for (std::size_t k = 0; k < most / 2; ++k) {
      peaks_[k] = std::max(peaks_[2 * k], peaks_[2 * k + 1]);
    }
    peaks_.resize(most / 2);
    span_ *= 2;
  }
  if (count_++ % span_ == 0) peaks_.push_back(0);
  peaks_.back() = std::max(peaks_.back(), change);
}

double Decay::remainder(double least_life) const {
  const std::size_t whole = count_ / span_;
  if (whole < 3) return HUGE_VAL;
  const std::size_t back = std::max<std::size_t>(1, whole / 8);
  const auto peak_from = [&](std::size_t k) {
    return *std::max_element(peaks_.begin() + static_cast<std::ptrdiff_t>(k), peaks_.end());
  };
  const double lately = peak_from(whole - 1);
  const double before = peak_from(whole - 1 - back);
  if (!(lately < before)) return HUGE_VAL;
  const double life = static_cast<double>(back * span_) / std::log(before / lately);
  return lately * std::max({life, least_life, 1.0});
}

Settling::Settling(const grid::Communicator& world, const input::Case& its_case,
                   solver::Simulation& simulation, const Json& saved)
    : world_(world),
      case_(its_case),
      simulation_(simulation),
      has_copy_(simulation.step() == 0 || !saved.is_null()) {
  const model::Problem& problem = its_case.problem;
  const double longest = std::ranges::max(problem.domain.cells) * problem.domain.dx;
  const double area = std::pow(longest / std::numbers::pi, 2);
  if (problem.flow) fields_["velocity"].slowest_time = area / problem.flow->viscosity;
  if (problem.scalar) {
    const Json diffusivities = Json::parse(world.on_root([&] {
      const analysis::Survey survey = analysis::survey(problem, its_case.end_time());
      Json all;
      for (const model::ScalarEquation& scalar : problem.scalars()) {
        all[scalar.name] =
            survey.of(scalar.key).least_diffusivity * survey.of(scalar.key).steepest_diffused;
      }
      return all.dump();
    }));
    for (const auto& [name, diffusivity] : diffusivities.items()) {
      fields_[name].slowest_time = diffusivity > 0 ? area / diffusivity.get<double>() : HUGE_VAL;
    }
  }
  for (const model::Species& species : simulation.plan().system.species) {
    if (simulation.plan().stencils.empty() || !species.relaxation) continue;
    const auto index = static_cast<int>(&species - simulation.plan().system.species.data());
    fields_[species.is_flow() ? "velocity" : problem.scalar_at(index).name].noise =
        stencil_noise(*species.relaxation);
  }
  for (const auto& [name, past] : saved.items()) {
    fields_[name].decay = Decay(past["decay"]);
    for (const auto& [component, range] : past["covered"].items()) {
      fields_[name].covered[component] = {range[0], range[1]};
    }
  }
  if (simulation.step() > 0) return;
  for (const solver::Change& change : simulation.changes()) {
    fields_[field_of(change.name)].covered[change.name] = change.range;
  }
}

std::string Settling::field_of(const std::string& component) const {
  return fields_.contains(component) ? component : "velocity";
}

double Settling::distance() {
  const model::Problem& problem = case_.problem;
  std::map<std::string, double> changes;
  for (const solver::Change& change : simulation_.changes()) {
    const std::string name = field_of(change.name);
    fields_[name].covered[change.name].join(change.range);
    changes[name] = std::max(changes[name], change.largest);
  }
  if (!std::exchange(has_copy_, true)) return HUGE_VAL;

  double farthest = 0;
  for (auto& [name, field] : fields_) {
    field.decay.add(changes[name]);
    double spread = 0;
    double size = 0;
    for (const auto& [component, range] : field.covered) {
      spread = std::max(spread, range.width());
      size = std::max(size, range.magnitude());
    }
    // Round-off never dies away, and a change that small is the end of it.
    if (changes[name] <= 1e-14 * size) continue;
    // A slow wave may hide below a fast one, but hardly one that outlasts the run many times over.
    const double life = std::min(field.slowest_time, 30 * simulation_.time());
    const double remainder = field.decay.remainder(life / (steady_period * problem.dt));
    const bool has_stalled = std::isinf(remainder) && simulation_.time() > field.slowest_time;
    if (has_stalled && changes[name] <= field.noise * size) continue;
    farthest = std::max(farthest, remainder / spread);
  }
  return farthest < *case_.steady_tolerance && !data_are_steady() ? HUGE_VAL : farthest;
}

bool Settling::data_are_steady() {
  const double now = simulation_.time();
  if (now < data_change_at_) return false;
  const model::Problem& problem = case_.problem;
  analysis::Ranges ranges(problem.variable_count(), Range{0, 0});
  for (int k = 0; k < problem.variable_count(); ++k) {
    if (k >= problem.scalar_count() && !model::uses(model::all_laws(problem), formula::state(k))) {
      continue;
    }
    ranges[k] = simulation_.statistics({simulation_.plan().system.variables[k]}, now)[0].range;
  }
  constexpr double most_steps = 1e9;
  const double end = std::min(case_.end_time(), now + most_steps * case_.problem.dt);
  // The field has yet to answer to what changed in the last period.
  const double from = std::max(0.0, now - steady_period * case_.problem.dt);
  data_change_at_ = Json::parse(world_.on_root([&] {
    return Json(last_change_of_data(problem, ranges, from, end, *case_.steady_tolerance)).dump();
  }));
  return data_change_at_ < 0;
}

Json Settling::saved() const {
  if (!has_copy_) return {};
  Json state = Json::object();
  for (const auto& [name, field] : fields_) {
    state[name] = {{"decay", field.decay.saved()}, {"covered", Json::object()}};
    for (const auto& [component, range] : field.covered) {
      state[name]["covered"][component] = {range.low, range.high};
    }
  }
  return state;
}

}  // namespace gpmrt::app
