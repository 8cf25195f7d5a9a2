// Free rates that minimise a problem's error, from its amplification matrix alone.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "gpmrt/analysis/stability.hpp"

namespace gpmrt::analysis {

/// A band of waves, with its share of a field's mean square.
struct Mode {
  Wavenumber wavenumber;
  double power;
};

/// The waves in the initial phi or velocity, gathered into a few hundred bands. A uniform field has
/// none, and gets the domain's longest waves in their place.
std::vector<Mode> initial_spectrum(const model::Problem& problem, const std::string& equation);
bool starts_uniform(const model::Problem& problem, const std::string& equation);

struct Tuning {
  std::map<model::RateKind, double> rates;
  double error = 0;          ///< the predicted root-mean-square error; 0 for a uniform start
  double untuned_error = 0;  ///< the same with every free rate at 1
  Stability stability;
};

/// Tuned rates stay in this range, and keep the scheme stable at this multiple of its velocity.
inline constexpr std::array tuned_rate_range{0.15, 1.9};
inline constexpr double tuned_speed_margin = 1.2;

/// Minimises the error of the initial waves at time `end`, against the linearised equation's own
/// solution. Throws if it finds no stable rates.
Tuning tune(const model::Problem& problem, const std::string& equation, const Survey& survey,
            double end);

}  // namespace gpmrt::analysis
