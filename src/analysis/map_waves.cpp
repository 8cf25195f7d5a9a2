#include "analysis/map_waves.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>

namespace gpmrt::analysis {
namespace {

const std::vector<model::Velocity>& links() {
  static const std::vector<model::Velocity> velocities = model::d2q9().velocities;
  return velocities;
}

/// The largest modulus of the roots of z^3 - trace z^2 + minors z - determinant, by Cardano's rule.
double largest_root(std::complex<double> trace, std::complex<double> minors,
                    std::complex<double> determinant) {
  const auto mean = trace / 3.0;
  const auto p = mean * mean - minors / 3.0;
  const auto q = mean * (mean * mean - minors / 2.0) + determinant / 2.0;
  const auto root = std::sqrt(q * q - p * p * p);
  const auto cube = std::norm(q + root) > std::norm(q - root) ? q + root : q - root;
  const double size = std::cbrt(std::sqrt(std::norm(cube)));
  if (size == 0) return std::abs(mean);
  const std::complex<double> turn(-0.5, std::sqrt(0.75));
  auto part = std::polar(size, std::arg(cube) / 3);
  double largest = 0;
  for (int k = 0; k < 3; ++k, part *= turn) {
    largest = std::max(std::norm(mean + part + p * std::conj(part) / (size * size)), largest);
  }
  return std::sqrt(largest);
}

}  // namespace

MapWaves::MapWaves(const model::CollisionMap& map, const model::Propagation& propagation)
    : propagation_(propagation),
      kept_(map.topRightCorner<2, 2>()),
      times_((Eigen::Matrix2d::Identity() - kept_).inverse()) {
  static const Eigen::Matrix<double, 9, 9> from_raw =
      model::populations_of_raw_moments(model::d2q9());
  Eigen::Matrix<double, 9, 3> populations = from_raw.rightCols<8>().lazyProduct(map);
  populations.col(0) += from_raw.col(0);
  for (int i = 0; i < 9; ++i) {
    carried_[i] = Eigen::Vector3d(1, links()[i][0], links()[i][1]) * populations.row(i);
  }
  equilibrium_ << 1, times_ * map.topLeftCorner<2, 1>();
}

LongWave MapWaves::long_wave(const Eigen::Vector2d& direction) const {
  constexpr int last = LongWave::degree;
  // A population is multiplied by 1 - a sinh(z) + b (cosh(z) - 1), with z = s e.d.
  std::array<Eigen::Matrix3d, last + 1> step;
  step.fill(Eigen::Matrix3d::Zero());
  Eigen::Vector2d differenced = Eigen::Vector2d::Zero();  // the s^3 term of the start's div P
  for (int i = 1; i < 9; ++i) {
    const Eigen::Vector2d e(links()[i][0], links()[i][1]);
    const double z = e.dot(direction);
    double power = 1;
    for (int n = 1; n <= last; ++n) {
      power *= z / n;
      step[n] += (n % 2 == 1 ? -propagation_.a : propagation_.b) * power * carried_[i];
    }
    differenced += (e - equilibrium_.tail<2>()).dot(direction.array().cube().matrix()) / 6 *
                   (carried_[i] * equilibrium_).tail<2>();
  }

  // Perturbation theory, for the eigenvector whose phi is 1.
  std::array<Eigen::Vector3d, last + 1> vector{equilibrium_};
  std::array<double, last + 1> value{1};
  LongWave wave;
  for (int n = 1; n <= last; ++n) {
    Eigen::Vector3d sum = Eigen::Vector3d::Zero();
    for (int m = 1; m <= n; ++m) sum += step[m] * vector[n - m];
    wave.growth[n] = value[n] = sum[0];
    for (int m = 1; m <= n; ++m) sum -= value[m] * vector[n - m];
    vector[n] << 0, times_ * sum.tail<2>();
    for (int m = 1; m < n; ++m) wave.growth[n] -= m * wave.growth[m] * value[n - m] / n;
  }
  const Eigen::RowVector2d left = step[1].topRightCorner<1, 2>() * times_;
  wave.start_error = {-left.dot(vector[2].tail<2>()),
                      -left.dot(propagation_.a * times_ * differenced + vector[3].tail<2>())};
  return wave;
}

MapWaves::Factors MapWaves::factors(const model::Propagation& propagation,
                                    const Eigen::Vector2d& k) {
  Factors result;
  for (int i = 0; i < 9; ++i) {
    const double phase = k[0] * links()[i][0] + k[1] * links()[i][1];
    result[i] = {1 + propagation.b * (std::cos(phase) - 1), -propagation.a * std::sin(phase)};
  }
  return result;
}

double MapWaves::amplification(const Factors& factors) const {
  Eigen::Matrix3d real = Eigen::Matrix3d::Zero();
  Eigen::Matrix3d imaginary = Eigen::Matrix3d::Zero();
  for (int i = 0; i < 9; ++i) {
    real += factors[i].real() * carried_[i];
    imaginary += factors[i].imag() * carried_[i];
  }
  Eigen::Matrix3cd g;
  g.real() = real;
  g.imag() = imaginary;
  const auto minor = [&](int i, int j) { return g(i, i) * g(j, j) - g(i, j) * g(j, i); };
  return largest_root(g.trace(), minor(0, 1) + minor(0, 2) + minor(1, 2), g.determinant());
}

double MapWaves::flux_memory() const {
  const double mean = kept_.trace() / 2;
  const double spread = mean * mean - kept_.determinant();
  return spread > 0 ? std::abs(mean) + std::sqrt(spread) : std::sqrt(kept_.determinant());
}

}  // namespace gpmrt::analysis
