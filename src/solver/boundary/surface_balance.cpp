#include "solver/boundary/surface_balance.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "gpmrt/formula/algebra.hpp"
#include "model/laws.hpp"

namespace gpmrt::solver {
namespace {

constexpr int most_halvings = 200;

/// Gaussian elimination with row pivoting. The solution takes the place of `right`. Returns whether
/// the determinant is positive.
bool solve_in_place(std::vector<double>& matrix, std::vector<double>& right) {
  const std::size_t n = right.size();
  bool is_positive = true;
  for (std::size_t k = 0; k < n; ++k) {
    std::size_t pivot = k;
    for (std::size_t i = k + 1; i < n; ++i) {
      if (std::abs(matrix[i * n + k]) > std::abs(matrix[pivot * n + k])) pivot = i;
    }
    for (std::size_t j = k; j < n; ++j) std::swap(matrix[k * n + j], matrix[pivot * n + j]);
    std::swap(right[k], right[pivot]);
    if ((pivot != k) != (matrix[k * n + k] < 0)) is_positive = !is_positive;
    for (std::size_t i = k + 1; i < n; ++i) {
      const double factor = matrix[i * n + k] / matrix[k * n + k];
      for (std::size_t j = k; j < n; ++j) matrix[i * n + j] -= factor * matrix[k * n + j];
      right[i] -= factor * right[k];
    }
  }
  for (std::size_t k = n; k-- > 0;) {
    for (std::size_t j = k + 1; j < n; ++j) right[k] -= matrix[k * n + j] * right[j];
    right[k] /= matrix[k * n + k];
  }
  return is_positive;
}

model::Vector with_their_slopes(const model::Vector& values,
                                const std::vector<SurfaceBalance::Unknown>& unknowns) {
  model::Vector outputs;
  for (const formula::Expr value : values) {
    outputs.push_back(value);
    for (const auto& unknown : unknowns) {
      outputs.push_back(derivative(value, formula::state(unknown.slot)));
    }
  }
  return outputs;
}

/// An infinite slope, such as a root's at 0, tells nothing about a finite step.
double usable(double slope) { return std::isfinite(slope) ? slope : 0; }

}  // namespace

SurfaceBalance::SurfaceBalance(std::vector<Unknown> unknowns, const model::Vector& values)
    : unknowns_(std::move(unknowns)),
      size_(unknowns_.size()),
      tape_(with_their_slopes(values, unknowns_)),
      start_(size_),
      base_(size_),
      change_(size_),
      own_change_(size_),
      lagged_change_(size_),
      noise_(size_),
      results_(values.size()) {
  model::Vector bending;
  for (const Unknown& one : unknowns_) {
    if (one.law >= 0) bending.push_back(values[one.law]);
    for (const formula::Expr value : values) {
      bending.push_back(derivative(value, formula::state(one.slot)));
    }
  }
  for (const Unknown& one : unknowns_) {
    is_passive_.push_back(!model::uses(bending, formula::state(one.slot)));
  }
}

const std::vector<double>& SurfaceBalance::solve(const formula::Point& point,
                                                 std::span<const double> known,
                                                 std::span<const double> weights) {
  constexpr int most_iterations = 100;
  point_ = point;
  known_ = known;
  weights_ = weights;
  for (std::size_t k = 0; k < size_; ++k) start_[k] = unknown(k);
  table_ = tape_(point_);
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    if (!find_change()) {
      advance();
      continue;
    }
    // Along the tangent, which loses no digits to a large coefficient.
    for (std::size_t v = 0; v < results_.size(); ++v) {
      const double* value = &table_[v * (size_ + 1)];
      results_[v] = value[0];
      for (std::size_t j = 0; j < size_; ++j) results_[v] += usable(value[1 + j]) * change_[j];
    }
    return results_;
  }
  std::ranges::fill(results_, std::numeric_limits<double>::quiet_NaN());
  return results_;
}

double SurfaceBalance::residual(std::size_t k, const std::vector<double>& table) const {
  double sum = known_[k];
  for (std::size_t v = 0; v < results_.size(); ++v) {
    const double weight = weights_[k * results_.size() + v];
    if (weight != 0) sum += weight * table[v * (size_ + 1)];
  }
  return sum;
}

double SurfaceBalance::resolution(std::size_t k) {
  const double carried = std::abs(unknown(k)) + std::abs(start_[k]);
  return 1e-7 * std::min(std::abs(level(k)), carried) + 1e-14 * (carried + std::abs(level(k)));
}

bool SurfaceBalance::find_change() {
  matrix_.assign(size_ * size_, 0);
  for (std::size_t k = 0; k < size_; ++k) {
    double magnitude = std::abs(known_[k]);
    double conduction = 0;
    for (std::size_t v = 0; v < results_.size(); ++v) {
      const double weight = weights_[k * results_.size() + v];
      if (weight == 0) continue;
      const double* value = &table_[v * (size_ + 1)];
      magnitude += std::abs(weight * value[0]);
      for (std::size_t j = 0; j < size_; ++j) {
        matrix_[k * size_ + j] += weight * usable(value[1 + j]);
      }
      if (static_cast<int>(v) != unknowns_[k].law) conduction += weight * usable(value[1 + k]);
    }
    if (!(conduction > 0)) conduction = 1;
    const double stiffness = std::max(std::abs(matrix_[k * size_ + k]), conduction);
    change_[k] = -residual(k, table_);
    own_change_[k] = change_[k] / stiffness;
    lagged_change_[k] = change_[k] / conduction;
    noise_[k] = 1e-13 * magnitude / stiffness;
  }
  const bool is_stable = solve_in_place(matrix_, change_);
  bool is_negligible = true;
  bool is_finite = true;
  for (std::size_t k = 0; k < size_; ++k) {
    is_negligible = is_negligible && std::abs(change_[k]) <= resolution(k) + noise_[k];
    is_finite = is_finite && std::isfinite(change_[k]);
  }
  if (is_negligible && is_finite) return true;
  // Where a law feeds itself, Newton's step leads to a state that the surface would run away from.
  if (!is_stable || !is_finite) change_ = lagged_change_;
  return false;
}

int SurfaceBalance::leading_equation() {
  int leading = -1;
  double furthest = 1;
  for (std::size_t k = 0; k < size_; ++k) {
    const double distance = std::abs(own_change_[k]) / (resolution(k) + noise_[k]);
    if (is_passive_[k] || !(distance > furthest)) continue;
    furthest = distance;
    leading = static_cast<int>(k);
  }
  return leading;
}

void SurfaceBalance::move(double share) {
  for (std::size_t k = 0; k < size_; ++k) {
    const double origin = unknowns_[k].origin;
    const bool is_at_zero = share == (base_[k] + origin) / -change_[k];
    unknown(k) = is_at_zero ? -origin : base_[k] + share * change_[k];
  }
  table_ = tape_(point_);
}

double SurfaceBalance::share_to_zero() const {
  double least = HUGE_VAL;
  for (std::size_t k = 0; k < size_; ++k) {
    const double value = base_[k] + unknowns_[k].origin;
    if (!is_passive_[k] && value > 0 && change_[k] < 0) {
      least = std::min(least, value / -change_[k]);
    }
  }
  return least;
}

// Laws of concentrations often have a pole or no value below 0, so a step across it stops there.
void SurfaceBalance::advance() {
  for (std::size_t k = 0; k < size_; ++k) base_[k] = unknown(k);
  const int leading = leading_equation();
  const double share = std::min(1.0, share_to_zero());
  if (leading < 0) return move(share);
  const double before = residual(leading, table_);
  move(share);
  const double left = residual(leading, table_) / before;
  if (!(std::abs(left) <= 0.26 || (share < 1 && left > 0))) search(leading, before);
}

void SurfaceBalance::search(std::size_t k, double before) {
  const auto falls_short = [&](double share) {
    move(share);
    return residual(k, table_) / before > 0;
  };
  const double stop = share_to_zero();
  const double small = 0.01 * std::abs((base_[k] + unknowns_[k].origin) / change_[k]);
  double low = 0;
  double high = std::min({1.0, stop, small > 0 ? small : 1});
  for (int doubling = 0; falls_short(high); ++doubling) {
    if (high == stop) return;
    if (doubling == most_halvings || high > 1e6) return move(std::min(1.0, stop));
    low = high;
    high = std::min(2 * high, stop);
  }
  for (int halving = 0; halving < most_halvings; ++halving) {
    const double middle = (low + high) / 2;
    (falls_short(middle) ? low : high) = middle;
    bool is_narrow = true;
    for (std::size_t j = 0; j < size_; ++j) {
      is_narrow =
          is_narrow && (is_passive_[j] || (high - low) * std::abs(change_[j]) <= resolution(j) / 4);
    }
    if (is_narrow) break;
  }
  move(high);
  const std::vector<double> beyond = point_.state;
  move(low);
  bridge_jumps(beyond);
}

/// Puts the secant in the place of a slope that does not explain the change up to `beyond`.
void SurfaceBalance::bridge_jumps(const std::vector<double>& beyond) {
  for (std::size_t j = 0; j < size_; ++j) {
    const double here = std::exchange(unknown(j), beyond[unknowns_[j].slot]);
    const std::vector<double>& there = tape_(point_);
    const double gap = std::exchange(unknown(j), here) - here;
    for (std::size_t at = 0; gap != 0 && at < table_.size(); at += size_ + 1) {
      const double rise = there[at] - table_[at];
      double& slope = table_[at + 1 + j];
      if (std::abs(rise - usable(slope) * gap) > 1e-6 * std::abs(table_[at])) slope = rise / gap;
    }
  }
}

}  // namespace gpmrt::solver
