#include "analysis/reach.hpp"

#include <numbers>

#include "formula/tape.hpp"
#include "model/laws.hpp"

namespace gpmrt::analysis {
namespace {

/// Follows d(level)/dt = rate(level) for some time. A runaway is followed for nine tenths of its
/// life, since whatever holds it back in the real problem is missing here.
double march(double level, double duration, const std::function<double(double)>& rate) {
  std::map<double, double> path{{0, level}};
  double time = 0;
  double fastest = 0;
  double now = rate(level);
  double stride = duration / 32;
  for (int trial = 0; trial < 400 && std::isfinite(now); ++trial) {
    fastest = std::max(fastest, now);
    if (time >= duration || now <= 1e-3 * fastest) return level;
    stride = std::min(stride, duration - time);
    const double next = rate(level + now * stride);
    if (!(std::abs(next - now) <= now / 2) && stride > 1e-9 * duration) {
      stride /= 2;
      continue;
    }
    // A law that saturates has a pole just beyond 0, and looks harmless past it.
    if (level < 0 && level + now * stride > 0 && rate(0) <= 0) return 0;
    path[time += stride] = level += now * stride;
    now = next;
    stride = std::min(1.5 * stride, duration / 32);
  }
  return std::prev(path.upper_bound(0.9 * time))->second;
}

/// The source's push in one direction at a uniform phi. A small spot counts for little, as
/// diffusion spreads what it gives.
double push(const ScalarEquation& scalar, Points& cells, const std::vector<double>& times,
            double sign, double phi) {
  std::ranges::fill(cells.state[scalar.index], phi);
  double strongest = 0;
  for (const double time : times) {
    cells.time = time;
    double peak = 0;
    double mean = 0;
    for (const double value : values_at(scalar.source, cells)) {
      peak = std::fmax(peak, sign * value);
      mean += std::fmax(0, sign * value) / static_cast<double>(cells.size());
    }
    strongest = std::max(strongest, std::min(peak, 8 * mean));
  }
  return strongest;
}

/// What a unit flux adds: the rise at the wall of a half space, and that of the mean.
double rise_for_flux(const model::Problem& problem, const ScalarEquation& scalar,
                     double diffusivity, double end) {
  const double across = breadth(problem.domain);
  const double duration = time_to_build_up(problem, scalar, diffusivity, end);
  return 2 * std::sqrt(std::min(duration, across * across / diffusivity) /
                       (std::numbers::pi * diffusivity)) +
         duration / across;
}

/// Moves one variable to where it has risen by `rise` times the flux that it then leaves.
void settle_on_surface(formula::Tape& flux, double rise, int variable, formula::Point& point) {
  const double start = point.state[variable];
  double near = 0;
  double far = rise * flux(point)[0];
  for (int k = 0; k < 120 && std::isfinite(far); ++k) {
    const double middle = (near + far) / 2;
    point.state[variable] = start + middle;
    (rise * flux(point)[0] / middle > 1 ? near : far) = middle;
  }
  point.state[variable] = start + near;
}

/// For the fluxes that are laws. Those that hold themselves back come first, as they feed the rest.
void widen_by_surface_laws(const model::Problem& problem, int patch, const Ranges& given,
                           const std::vector<double>& rises, double end, Ranges& reach) {
  std::vector<int> order;
  model::Vector laws;
  for (const ScalarEquation& scalar : problem.scalars()) {
    const Expr law = problem.patch(patch).of(scalar).data[0];
    if (!law.depends_on(formula::on_state)) continue;
    const bool is_first = model::uses({law}, scalar.variable());
    order.insert(is_first ? order.begin() : order.end(), scalar.index);
    laws.insert(is_first ? laws.begin() : laws.end(), law);
  }
  if (laws.empty()) return;
  std::vector<formula::Tape> fluxes;
  for (const Expr law : laws) fluxes.emplace_back(std::span(&law, 1));
  const Points points = surface_samples(problem, patch);
  const std::vector<int> variables = model::variables_in(laws);
  const std::size_t stride =
      1 + points.size() / ((model::dependence(laws) & formula::on_place) != 0 ? 32 : 1);
  for (const double time : sample_times(laws, end)) {
    for (std::size_t p = 0; p < points.size(); p += stride) {
      for (const std::vector<double>& corner : corners(given, variables)) {
        formula::Point point = points[p];
        point.time = time;
        for (std::size_t k = 0; k < variables.size(); ++k) point.state[variables[k]] = corner[k];
        for (std::size_t k = 0; k < order.size(); ++k) {
          settle_on_surface(fluxes[k], rises[order[k]], order[k], point);
          reach[order[k]].include(point.state[order[k]]);
        }
      }
    }
  }
}

void widen_by_own_source(const model::Problem& problem, const ScalarEquation& scalar,
                         const Range& given, double duration, double end, Range& reach) {
  const Expr source = scalar.source;
  if (source.is_zero() || model::uses_others({source}, scalar.variable()) || !(duration > 0) ||
      !std::isfinite(duration)) {
    return;
  }
  Points cells = samples_for(problem, {substitute(source, scalar.variable(), formula::time())}, 32);
  const std::vector<double> times = sample_times({source}, end);
  for (const double sign : {-1, 1}) {
    reach.include(
        sign * march(sign * (sign < 0 ? given.low : given.high), duration,
                     [&](double level) { return push(scalar, cells, times, sign, sign * level); }));
  }
}

}  // namespace

Range boundary_values(const model::Problem& problem, const ScalarEquation& scalar, double end) {
  Range range;
  for (const int patch : problem.patches()) {
    const auto& [kind, data] = problem.patch(patch).of(scalar);
    if (kind == Kind::value) range.join(range_until(data[0], surface_samples(problem, patch), end));
  }
  return range;
}

Range given_values(const model::Problem& problem, const ScalarEquation& scalar, double end) {
  Range range = boundary_values(problem, scalar, end);
  range.include(samples_for(problem, {scalar.initial}).state[scalar.index]);
  // The far tail of a hill is 0 for every purpose.
  for (double* limit : {&range.low, &range.high}) {
    if (std::abs(*limit) < 1e-10 * range.width()) *limit = 0;
  }
  return range;
}

Ranges given_ranges(const model::Problem& problem, double end) {
  Ranges ranges(problem.variable_count(), Range{0, 0});
  for (const ScalarEquation& scalar : problem.scalars()) {
    ranges[scalar.index] = given_values(problem, scalar, end);
  }
  if (problem.flow) {
    const double level = problem.flow->reference_pressure;
    ranges[problem.pressure().index()] = {level, level};
  }
  return ranges;
}

double time_to_build_up(const model::Problem& problem, const ScalarEquation& scalar,
                        double diffusivity, double end) {
  const bool drains = std::ranges::any_of(problem.patches(), [&](int patch) {
    const auto& [kind, data] = problem.patch(patch).of(scalar);
    return kind != Kind::flux || model::uses(data, scalar.variable());
  });
  const double across = breadth(problem.domain);
  return drains || !std::isfinite(end) ? std::min(end, across * across / diffusivity / 8) : end;
}

Ranges reachable_values(const model::Problem& problem, const Ranges& given,
                        const std::vector<double>& diffusivities, double end) {
  Ranges reach = given;
  std::vector<double> rises(diffusivities.size());
  for (const ScalarEquation& scalar : problem.scalars()) {
    const int k = scalar.index;
    if (given[k].empty() || !(diffusivities[k] > 0 || scalar.stays())) continue;
    if (!scalar.stays()) rises[k] = rise_for_flux(problem, scalar, diffusivities[k], end);
    for (const int patch : problem.patches()) {
      const auto& [kind, data] = problem.patch(patch).of(scalar);
      if (kind != Kind::flux || data[0].is_zero() || data[0].depends_on(formula::on_state)) {
        continue;
      }
      const Range flux = range_until(data[0], surface_samples(problem, patch), end);
      reach[k].include(
          std::array{given[k].low + rises[k] * flux.low, given[k].high + rises[k] * flux.high});
    }
    widen_by_own_source(problem, scalar, given[k],
                        time_to_build_up(problem, scalar, diffusivities[k], end), end, reach[k]);
  }
  for (const int patch : problem.patches()) {
    widen_by_surface_laws(problem, patch, given, rises, end, reach);
  }
  return reach;
}

}  // namespace gpmrt::analysis
