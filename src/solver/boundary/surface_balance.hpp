#pragma once

#include <span>
#include <vector>

#include "formula/tape.hpp"

namespace gpmrt::solver {

/// Finds the values that some scalars have on one piece of a surface. Equation k is
///
///     known[k] + the sum over v of weights[k][v] values[v] = 0,
///
/// where the values are expressions in those scalars, and one of them is scalar k's flux law.
///
/// Newton's method mostly needs two or three steps. Where a step fails, as for a law that is steep,
/// jumps or ignites, the nearest root along it is bracketed and bisected. At a jump, the law takes
/// the value between its two sides that holds the surface there, as a thermostat does on average.
class SurfaceBalance {
 public:
  struct Unknown {
    int slot;
    double origin;  ///< the scalar is the slot plus this
    int law;        ///< its position among the values, or -1
  };

  SurfaceBalance(std::vector<Unknown> unknowns, const std::vector<formula::Expr>& values);

  /// Starts from the state of `point`. Returns the values, which are NaN if there is no solution.
  const std::vector<double>& solve(const formula::Point& point, std::span<const double> known,
                                   std::span<const double> weights);

 private:
  [[nodiscard]] double& unknown(std::size_t k) { return point_.state[unknowns_[k].slot]; }
  [[nodiscard]] double level(std::size_t k) { return unknown(k) + unknowns_[k].origin; }
  [[nodiscard]] double residual(std::size_t k, const std::vector<double>& table) const;
  /// The change of an unknown that does not matter.
  [[nodiscard]] double resolution(std::size_t k);

  /// Finds `change_` from `table_`, and returns whether it is negligible.
  bool find_change();
  /// The equation that is furthest from its own root, or -1.
  int leading_equation();
  /// Goes to `base_` plus a share of `change_`, and evaluates `table_` there.
  void move(double share);
  /// The share at which the first positive scalar reaches 0.
  [[nodiscard]] double share_to_zero() const;
  void advance();
  void search(std::size_t k, double before);
  void bridge_jumps(const std::vector<double>& beyond);

  std::vector<Unknown> unknowns_;
  std::size_t size_;
  formula::Tape tape_;
  std::vector<bool> is_passive_;  ///< whether no law uses the unknown, and the rest is linear in it

  formula::Point point_;
  std::span<const double> known_;
  std::span<const double> weights_;
  std::vector<double> table_;  ///< each value, followed by its slope for each unknown
  std::vector<double> start_;
  std::vector<double> base_;
  std::vector<double> matrix_;  ///< the Jacobian, by rows
  std::vector<double> change_;
  std::vector<double> own_change_;     ///< what each equation alone asks of its unknown
  std::vector<double> lagged_change_;  ///< the same, with its law held fixed
  std::vector<double> noise_;
  std::vector<double> results_;
};

}  // namespace gpmrt::solver
