// Small matrices of floating-point numbers, or of anything else that adds and multiplies.
#pragma once

#include <Eigen/Core>

namespace gpmrt::analysis {

template <class Number>
using Dense = Eigen::Matrix<Number, Eigen::Dynamic, Eigen::Dynamic>;

/// Passes over zeros, which most entries are.
template <class Number>
Dense<Number> product(const Dense<Number>& left, const Dense<Number>& right) {
  Dense<Number> result = Dense<Number>::Zero(left.rows(), right.cols());
  for (int j = 0; j < right.cols(); ++j) {
    for (int k = 0; k < right.rows(); ++k) {
      if (right(k, j) == 0) continue;
      for (int i = 0; i < left.rows(); ++i) result(i, j) += left(i, k) * right(k, j);
    }
  }
  return result;
}

}  // namespace gpmrt::analysis
