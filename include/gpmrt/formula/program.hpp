#pragma once

#include <array>
#include <functional>
#include <span>
#include <vector>

#include "gpmrt/formula/expr.hpp"
#include "gpmrt/kernel/buffer.hpp"
#include "gpmrt/kernel/kernels.hpp"

namespace gpmrt::formula {

/// Expressions compiled into vector operations on rows of up to `kernel::row_pitch` cells.
/// Common parts are computed once, and parts that are the same along the row for one group only.
class Program {
 public:
  /// `uniform` tells which variables keep one value along a row.
  Program(std::span<const Expr> outputs, const kernel::Kernels& kernels,
          const std::function<bool(Expr)>& uniform);

  /// The variables to supply before each run; their positions are the `input` arguments below.
  [[nodiscard]] const std::vector<Expr>& inputs() const { return inputs_; }
  /// For an input that varies. The row must be padded to whole groups.
  void bind(int input, const double* row) { slots_[input].values = row; }
  /// For a uniform input.
  void set(int input, double value);

  /// The outputs' rows. They last until the next run, and may be the inputs' own rows.
  const double* const* run(int n);

 private:
  struct Instruction {
    kernel::ApplyFunction function;
    std::array<int, 3> operands;  ///< positions in `slots_`
    double* result;
    bool uniform;
  };

  std::vector<Expr> inputs_;
  std::vector<kernel::Operand> slots_;  ///< the inputs, then constants and intermediate values
  std::vector<Instruction> instructions_;
  std::vector<int> output_slots_;
  std::vector<const double*> output_rows_;
  kernel::Buffer groups_;  ///< one group for each slot, used if it is uniform
  kernel::Buffer rows_;
};

/// The variables' values at a list of points, which all have one time.
struct Points {
  std::vector<double> x;
  std::vector<double> y;
  double time = 0;
  std::vector<std::vector<double>> state;
  std::vector<std::vector<double>> maps;
  std::vector<double> z{};  ///< it may be left empty if nothing depends on it

  void add(const Position& place);
  [[nodiscard]] std::vector<double>& along(int axis) { return axis == 0 ? x : axis == 1 ? y : z; }
  [[nodiscard]] Position place(std::size_t k) const { return {x[k], y[k], z.empty() ? 0 : z[k]}; }
  [[nodiscard]] std::size_t size() const { return x.size(); }
  [[nodiscard]] Point operator[](std::size_t k) const;
};

/// A program for scattered points.
class PointFunction {
 public:
  PointFunction(std::span<const Expr> outputs, const kernel::Kernels& kernels);

  /// Output k at point p goes to `results[k * points.size() + p]`.
  void evaluate(const Points& points, double* results);
  [[nodiscard]] std::vector<double> operator()(const Points& points);

 private:
  std::size_t outputs_;
  Program program_;
  std::vector<double> padded_;
};

}  // namespace gpmrt::formula
