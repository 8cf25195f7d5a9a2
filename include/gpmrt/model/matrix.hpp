// Small dense matrices, of numbers and of expressions.
#pragma once

#include <Eigen/Core>
#include <complex>
#include <vector>

#include "gpmrt/formula/expr.hpp"

namespace gpmrt::model {

using formula::Expr;
using Matrix = Eigen::MatrixXd;
using Vector = std::vector<Expr>;
using Tensor = std::vector<Vector>;  ///< square, by rows

/// Rounds the entries that lie within `noise` of a whole number.
Matrix without_noise(const Matrix& matrix, double noise = 1e-14);
Matrix inverse(const Matrix& matrix);
int rank(const Matrix& matrix);
std::vector<std::complex<double>> eigenvalues(const Eigen::MatrixXcd& matrix);
double spectral_radius(const Eigen::MatrixXcd& matrix);

Tensor as_tensor(const Matrix& matrix);
Matrix as_matrix(const Tensor& tensor, const formula::Point& point = {});
Tensor isotropic(Expr value, int size);
Tensor outer(const Vector& left, const Vector& right);
Tensor transpose(const Tensor& tensor);
Expr trace(const Tensor& tensor);
/// These two take up to three dimensions.
Expr determinant(const Tensor& tensor);
Tensor adjugate(const Tensor& tensor);

Vector operator+(Vector left, const Vector& right);
Vector operator-(Vector left, const Vector& right);
Vector operator*(Expr factor, Vector vector);
Tensor operator+(Tensor left, const Tensor& right);
Tensor operator*(Expr factor, Tensor tensor);
Vector operator*(const Tensor& tensor, const Vector& vector);
Tensor operator*(const Tensor& left, const Tensor& right);

/// The kinds of variable that any entry depends on.
unsigned dependence(const Vector& vector);
unsigned dependence(const Tensor& tensor);

}  // namespace gpmrt::model
