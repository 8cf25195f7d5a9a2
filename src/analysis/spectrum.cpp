#include <cmath>
#include <numbers>
#include <unsupported/Eigen/FFT>

#include "gpmrt/analysis/tuning.hpp"

namespace gpmrt::analysis {
namespace {

using std::numbers::pi;

/// Transforms the columns, and returns the transpose. A mirrored column is periodic, whatever it
/// was.
Eigen::MatrixXcd transform_columns(const Eigen::MatrixXcd& values, bool mirror) {
  const auto length = values.rows() * (mirror ? 2 : 1);
  Eigen::MatrixXcd result(values.cols(), length);
  Eigen::FFT<double> fft;
  std::vector<std::complex<double>> line(length);
  std::vector<std::complex<double>> waves(length);
  for (int j = 0; j < values.cols(); ++j) {
    for (int i = 0; i < length; ++i) {
      line[i] = values(i < values.rows() ? i : length - 1 - i, j) / static_cast<double>(length);
    }
    if (length > 1) fft.fwd(waves, line);
    for (int i = 0; i < length; ++i) result(j, i) = length > 1 ? waves[i] : line[i];
  }
  return result;
}

/// Bands of waves by length and direction. A band stands at its waves' mean, weighted by power.
class Bands {
 public:
  void add(const Wavenumber& k, double power) {
    const auto [kx, ky, kz] = k;
    if (k == Wavenumber{} || !std::isfinite(power)) return;
    if (std::tuple(ky, kx, kz) < std::tuple(0, 0, 0)) return add({-kx, -ky, -kz}, power);
    const double level = std::hypot(kx, ky);
    Mode& band = bands_[{std::lround(std::log(std::hypot(level, kz)) / std::log(1.2)),
                         std::lround(std::atan2(ky, kx) / pi * 8),
                         std::lround(std::atan2(kz, level) / pi * 4)}];
    for (int axis = 0; axis < 3; ++axis) band.wavenumber[axis] += power * k[axis];
    band.power += power;
    total_ += power;
  }

  [[nodiscard]] double total() const { return total_; }
  [[nodiscard]] std::vector<Mode> modes() const {
    std::vector<Mode> result;
    for (const auto& [key, band] : bands_) {
      if (band.power > 1e-16 * total_) {
        result.push_back({{band.wavenumber[0] / band.power, band.wavenumber[1] / band.power,
                           band.wavenumber[2] / band.power},
                          band.power});
      }
    }
    return result;
  }

 private:
  std::map<std::array<long, 3>, Mode> bands_;
  double total_ = 0;
};

/// None for a uniform field.
std::vector<Mode> initial_waves(const model::Problem& problem, const std::string& equation) {
  const model::Domain& domain = problem.domain;
  const model::Window window =
      coarse_window(domain, std::array{8192, 384, 96}[domain.dimensions - 1]);
  const model::Vector fields = equation == "flow"
                                   ? problem.flow->initial_velocity
                                   : model::Vector{problem.scalar_of(equation).initial};
  const std::vector<double> samples =
      formula::PointFunction(fields, kernel::reference_kernels())(sample_cells(problem, window));
  const auto mirror = [&](int axis) {
    return !domain.periodic[axis] || window.count[axis] * window.stride[axis] != domain.cells[axis];
  };

  Bands bands;
  double mean_square = 0;
  for (std::size_t k = 0; k < fields.size(); ++k) {
    // Each transform makes the next axis the fastest.
    Eigen::MatrixXcd waves = Eigen::Map<const Eigen::VectorXd>(
        samples.data() + k * window.size(), static_cast<Eigen::Index>(window.size()));
    Cell counts{1, 1, 1};
    for (int axis = 0; axis < domain.dimensions; ++axis) {
      waves.resize(window.count[axis], waves.size() / window.count[axis]);
      waves = transform_columns(waves, mirror(axis));
      counts[axis] = static_cast<int>(waves.cols());
    }
    for (Eigen::Index n = 0; n < waves.size(); ++n) {
      Wavenumber wavenumber{};
      for (Eigen::Index axis = 0, rest = n; axis < 3; rest /= counts[axis++]) {
        const auto index = static_cast<double>(rest % counts[axis]);
        wavenumber[axis] =
            std::remainder(2 * pi * index / counts[axis], 2 * pi) / window.stride[axis];
      }
      bands.add(wavenumber, std::norm(waves(n)));
    }
    mean_square += waves.squaredNorm();
  }
  return bands.total() > 1e-24 * mean_square ? bands.modes() : std::vector<Mode>();
}

}  // namespace

bool starts_uniform(const model::Problem& problem, const std::string& equation) {
  return initial_waves(problem, equation).empty();
}

std::vector<Mode> initial_spectrum(const model::Problem& problem, const std::string& equation) {
  if (std::vector<Mode> waves = initial_waves(problem, equation); !waves.empty()) return waves;
  const model::Domain& domain = problem.domain;
  Bands longest;
  const double lowest = pi / std::max({domain.cells[0], domain.cells[1], domain.cells[2], 8});
  const int depth = domain.dimensions == 3 ? 4 : 0;
  for (int k = -depth; k <= depth; ++k) {
    for (int j = 0; j <= (domain.dimensions > 1 ? 4 : 0); ++j) {
      for (int i = -4; i <= 4; ++i) {
        longest.add({i * lowest, j * lowest, k * lowest}, 0.1 / std::pow(i * i + j * j + k * k, 2));
      }
    }
  }
  return longest.modes();
}

}  // namespace gpmrt::analysis
