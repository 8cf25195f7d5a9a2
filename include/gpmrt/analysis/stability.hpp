// Von Neumann stability: no eigenvalue of the amplification matrix may exceed 1 in modulus.
#pragma once

#include <string>
#include <vector>

#include "gpmrt/analysis/linear_scheme.hpp"

namespace gpmrt::analysis {

struct Stability {
  double amplification = 0;  ///< the largest modulus, which is at least the mean value's 1
  Wavenumber wavenumber{};   ///< where it is reached

  /// The allowance is the eigenvalues' round-off.
  [[nodiscard]] bool stable() const { return amplification <= 1 + 1e-9; }
};

/// Wavenumbers that cover all waves, up to complex conjugates, with `intervals` from 0 to pi.
std::vector<Wavenumber> all_waves(int dimensions, int intervals);

/// Scans all waves, and then climbs from the worst ones.
Stability stability(const LinearScheme& scheme, int intervals = 32);

/// The worst over the survey's extremes.
Stability stability(const model::Problem& problem, const std::string& equation,
                    const Survey& survey, int intervals = 32);

}  // namespace gpmrt::analysis
