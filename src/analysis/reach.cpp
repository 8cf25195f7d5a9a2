#include "analysis/reach.hpp"

#include <numbers>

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
    path[time += stride] = level += now * stride;
    now = next;
    stride = std::min(1.5 * stride, duration / 32);
  }
  return std::prev(path.upper_bound(0.9 * time))->second;
}

/// The source's push in one direction at a uniform phi. A small spot counts for little, as
/// diffusion spreads what it gives.
double push(Expr source, Points& cells, const std::vector<double>& times, double sign, double phi) {
  std::ranges::fill(cells.state[0], phi);
  double strongest = 0;
  for (const double time : times) {
    cells.time = time;
    double peak = 0;
    double mean = 0;
    for (const double value : values_at(source, cells)) {
      peak = std::fmax(peak, sign * value);
      mean += std::fmax(0, sign * value) / static_cast<double>(cells.size());
    }
    strongest = std::max(strongest, std::min(peak, 8 * mean));
  }
  return strongest;
}

}  // namespace

Range boundary_values(const model::Problem& problem, double end) {
  Range range;
  for (const int surface : problem.real_surfaces()) {
    const auto& [kind, data] = problem.surfaces[surface].scalar;
    if (kind == Kind::value)
      range.join(range_until(data[0], surface_samples(problem, surface), end));
  }
  return range;
}

Range given_values(const model::Problem& problem, double end) {
  Range range = boundary_values(problem, end);
  range.include(samples_for(problem, {problem.scalar->initial}).state[0]);
  // The far tail of a hill is 0 for every purpose.
  for (double* limit : {&range.low, &range.high}) {
    if (std::abs(*limit) < 1e-10 * range.width()) *limit = 0;
  }
  return range;
}

Range reachable_values(const model::Problem& problem, const Range& given, double diffusivity,
                       double end) {
  if (given.empty() || !(diffusivity > 0)) return given;
  const model::Domain& domain = problem.domain;
  const double across =
      domain.dimensions == 1 ? domain.length(0) : std::min(domain.length(0), domain.length(1));
  const bool drains = std::ranges::any_of(problem.surfaces, [](const model::Surface& surface) {
    return surface.scalar.kind != Kind::flux;
  });
  const double crossing = across * across / diffusivity;
  const double duration = drains || !std::isfinite(end) ? std::min(end, crossing / 8) : end;

  Range reach = given;
  for (const int surface : problem.real_surfaces()) {
    const auto& [kind, data] = problem.surfaces[surface].scalar;
    if (kind != Kind::flux || data[0].is_zero()) continue;
    // The rise at the wall of a half space, and that of the mean.
    const double rise =
        2 * std::sqrt(std::min(duration, crossing) / (std::numbers::pi * diffusivity)) +
        duration / across;
    const Range flux = range_until(data[0], surface_samples(problem, surface), end);
    reach.include(std::array{given.low + rise * flux.low, given.high + rise * flux.high});
  }
  const Expr source = problem.scalar->source;
  if (source.is_zero() || !(duration > 0)) return reach;
  Points cells = samples_for(problem, {substitute(source, formula::phi(), formula::time())}, 32);
  const std::vector<double> times = sample_times({source}, end);
  for (const double sign : {-1, 1}) {
    reach.include(
        sign * march(sign * (sign < 0 ? given.low : given.high), duration,
                     [&](double level) { return push(source, cells, times, sign, sign * level); }));
  }
  return reach;
}

}  // namespace gpmrt::analysis
