#include "gpmrt/analysis/stability.hpp"

#include <algorithm>
#include <numbers>

#include "analysis/cross_transport.hpp"

namespace gpmrt::analysis {
namespace {

using std::numbers::pi;

Stability at_wave(const LinearScheme& scheme, const Wavenumber& k) {
  return {model::spectral_radius(scheme.amplification(k)), k};
}

/// A compass search for the local maximum.
Stability climb(const LinearScheme& scheme, Stability best, double stride) {
  for (int trials = 0; stride > 1e-4 && trials < 100; ++trials) {
    const double before = best.amplification;
    for (int axis = 0; axis < scheme.species().lattice.dimensions; ++axis) {
      for (const double move : {stride, -stride}) {
        Wavenumber k = best.wavenumber;
        k[axis] = std::remainder(k[axis] + move, 2 * pi);
        if (const Stability trial = at_wave(scheme, k);
            trial.amplification > best.amplification + 1e-13) {
          best = trial;
        }
      }
    }
    if (best.amplification == before) stride /= 2;
  }
  return best;
}

}  // namespace

std::vector<Wavenumber> all_waves(int dimensions, int intervals) {
  std::vector<Wavenumber> waves{Wavenumber{}};
  for (int axis = 0; axis < dimensions; ++axis) {
    std::vector<Wavenumber> extended;
    for (int n = axis == 0 ? 0 : 1 - intervals; n <= intervals; ++n) {
      for (Wavenumber k : waves) {
        k[axis] = pi * n / intervals;
        extended.push_back(k);
      }
    }
    waves = extended;
  }
  return waves;
}

Stability stability(const LinearScheme& scheme, int intervals) {
  const int dimensions = scheme.species().lattice.dimensions;
  if (dimensions == 1) intervals *= 8;
  if (dimensions == 3) intervals = std::max(4, intervals / 4 * 2);
  std::vector<Stability> scanned;
  for (const Wavenumber& k : all_waves(dimensions, intervals)) {
    scanned.push_back(at_wave(scheme, k));
  }
  // Long waves all lie just below 1, and would hide a narrow peak elsewhere; so each ring of
  // wavenumbers gives one start.
  std::array<Stability, 6> starts{};
  for (const Stability& candidate : scanned) {
    const auto [x, y, z] = candidate.wavenumber;
    const double length = std::hypot(x, y, z);
    Stability& start =
        starts[std::min(starts.size() - 1, static_cast<std::size_t>(length / pi * 4))];
    if (length > 0 && candidate.amplification > start.amplification) start = candidate;
  }
  Stability worst = at_wave(scheme, {});
  for (const Stability& start : starts) {
    if (start.amplification == 0) continue;
    const Stability peak = climb(scheme, start, pi / intervals / 2);
    if (peak.amplification > worst.amplification + 1e-12) worst = peak;
  }
  return worst;
}

Stability stability(const model::Problem& problem, const std::string& equation,
                    const Survey& survey, int intervals) {
  Stability worst;
  for (const OperatingPoint& at : survey.of(equation).extremes) {
    const Stability found =
        stability(LinearScheme(frozen_with_partners(problem, equation, at)), intervals);
    if (found.amplification > worst.amplification) worst = found;
    if (equation == "flow") break;  // all points have the same velocity
  }
  return worst;
}

}  // namespace gpmrt::analysis
