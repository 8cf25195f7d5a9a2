#include "gpmrt/model/matrix.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <limits>

namespace gpmrt::model {

Matrix without_noise(const Matrix& matrix, double noise) {
  return matrix.unaryExpr(
      [noise](double v) { return std::abs(v - std::round(v)) < noise ? std::round(v) : v; });
}

Matrix inverse(const Matrix& matrix) { return matrix.fullPivLu().inverse(); }

int rank(const Matrix& matrix) {
  Eigen::FullPivLU<Matrix> factors(matrix);
  return static_cast<int>(factors.setThreshold(1e-13).rank());
}

std::vector<std::complex<double>> eigenvalues(const Eigen::MatrixXcd& matrix) {
  const Eigen::ComplexEigenSolver<Eigen::MatrixXcd> solver(matrix, false);
  return {solver.eigenvalues().begin(), solver.eigenvalues().end()};
}

double spectral_radius(const Eigen::MatrixXcd& matrix) {
  if (!matrix.allFinite()) return std::numeric_limits<double>::infinity();
  double largest = 0;
  for (const auto value : eigenvalues(matrix)) largest = std::max(largest, std::abs(value));
  return largest;
}

Tensor as_tensor(const Matrix& matrix) {
  Tensor tensor;
  for (const auto& row : matrix.rowwise()) tensor.emplace_back(row.begin(), row.end());
  return tensor;
}

Matrix as_matrix(const Tensor& tensor, const formula::Point& point) {
  Matrix matrix(tensor.size(), tensor.front().size());
  for (int i = 0; i < matrix.rows(); ++i) {
    for (int j = 0; j < matrix.cols(); ++j) matrix(i, j) = evaluate(tensor[i][j], point);
  }
  return matrix;
}

Tensor isotropic(Expr value, int size) {
  Tensor tensor(size, Vector(size));
  for (int i = 0; i < size; ++i) tensor[i][i] = value;
  return tensor;
}

Tensor outer(const Vector& left, const Vector& right) {
  Tensor tensor;
  for (const Expr factor : left) tensor.push_back(factor * right);
  return tensor;
}

Tensor transpose(const Tensor& tensor) {
  Tensor result = tensor;
  for (std::size_t i = 0; i < tensor.size(); ++i) {
    for (std::size_t j = 0; j < tensor.size(); ++j) result[i][j] = tensor[j][i];
  }
  return result;
}

Expr trace(const Tensor& tensor) {
  Expr sum;
  for (std::size_t i = 0; i < tensor.size(); ++i) sum += tensor[i][i];
  return sum;
}

Expr determinant(const Tensor& t) {
  if (t.size() == 3) return (t * transpose(adjugate(t)).front()).front();
  return t.size() == 1 ? t[0][0] : t[0][0] * t[1][1] - t[0][1] * t[1][0];
}

Tensor adjugate(const Tensor& t) {
  if (t.size() == 1) return isotropic(1, 1);
  if (t.size() == 2) return {Vector{t[1][1], -t[0][1]}, Vector{-t[1][0], t[0][0]}};
  Tensor result = t;
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j < 3; ++j) {
      const auto at = [&](int down, int across) { return t[(i + down) % 3][(j + across) % 3]; };
      result[j][i] = at(1, 1) * at(2, 2) - at(1, 2) * at(2, 1);
    }
  }
  return result;
}

Vector operator+(Vector left, const Vector& right) {
  for (std::size_t i = 0; i < left.size(); ++i) left[i] += right[i];
  return left;
}

Vector operator-(Vector left, const Vector& right) {
  for (std::size_t i = 0; i < left.size(); ++i) left[i] -= right[i];
  return left;
}

Vector operator*(Expr factor, Vector vector) {
  for (Expr& entry : vector) entry = factor * entry;
  return vector;
}

Tensor operator+(Tensor left, const Tensor& right) {
  for (std::size_t i = 0; i < left.size(); ++i) left[i] = left[i] + right[i];
  return left;
}

Tensor operator*(Expr factor, Tensor tensor) {
  for (Vector& row : tensor) row = factor * row;
  return tensor;
}

Vector operator*(const Tensor& tensor, const Vector& vector) {
  Vector result(tensor.size());
  for (std::size_t i = 0; i < tensor.size(); ++i) {
    for (std::size_t j = 0; j < vector.size(); ++j) result[i] += tensor[i][j] * vector[j];
  }
  return result;
}

Tensor operator*(const Tensor& left, const Tensor& right) {
  Tensor columns = transpose(right);
  for (Vector& column : columns) column = left * column;
  return transpose(columns);
}

unsigned dependence(const Vector& vector) {
  unsigned kinds = 0;
  for (const Expr entry : vector) kinds |= entry.dependence();
  return kinds;
}

unsigned dependence(const Tensor& tensor) {
  unsigned kinds = 0;
  for (const Vector& row : tensor) kinds |= dependence(row);
  return kinds;
}

}  // namespace gpmrt::model
