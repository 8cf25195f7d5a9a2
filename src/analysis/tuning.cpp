#include "gpmrt/analysis/tuning.hpp"

#include <cmath>

#include "analysis/simplex.hpp"
#include "gpmrt/kernel/subnormals.hpp"

namespace gpmrt::analysis {
namespace {

using Complex = std::complex<double>;

/// `matrix` to the power `steps`, applied to `state`.
Eigen::MatrixXcd after(Eigen::MatrixXcd matrix, long long steps, Eigen::MatrixXcd state) {
  for (; steps > 0; steps /= 2) {
    if (steps % 2 == 1) state = matrix.lazyProduct(state).eval();
    if (steps > 1) matrix = matrix.lazyProduct(matrix).eval();
  }
  return state;
}

class Tuner {
 public:
  Tuner(const model::Problem& problem, const std::string& equation, const Survey& survey,
        double end)
      : modes_(initial_spectrum(problem, equation)),
        waves_(all_waves(problem.domain.dimensions,
                         std::array{64, 8, 3}[problem.domain.dimensions - 1])),
        typical_(frozen(problem, equation, typical_point(problem, survey.of(equation)))) {
    for (const auto& [kind, name] : model::rate_names()) {
      if (collision(typical_).lattice.has_rate(kind) &&
          !(typical_.flow && kind == model::RateKind::shear)) {
        kinds_.push_back(kind);
      }
    }
    for (const OperatingPoint& at : survey.of(equation).extremes) {
      model::Problem& extreme = extremes_.emplace_back(frozen(problem, equation, at));
      for (formula::Expr& u :
           extreme.flow ? extreme.flow->initial_velocity : *extreme.scalar->velocity) {
        u = tuned_speed_margin * u;
      }
    }
    // Once the slowest wave has died there is nothing left to get right.
    double slowest = HUGE_VAL;
    for (const Mode& mode : modes_) {
      slowest = std::min(slowest, -exact_rate(mode.wavenumber).real());
    }
    steps_ = std::llround(std::clamp(std::min(end / problem.dt, 3 / slowest), 1.0, 1e12));
  }

  [[nodiscard]] Eigen::VectorXd ones() const { return Eigen::VectorXd::Ones(std::ssize(kinds_)); }

  [[nodiscard]] std::map<model::RateKind, double> named(const Eigen::VectorXd& rates) const {
    std::map<model::RateKind, double> values;
    for (int k = 0; k < rates.size(); ++k) values[kinds_[k]] = rates[k];
    return values;
  }

  [[nodiscard]] double error(const Eigen::VectorXd& rates) const {
    const LinearScheme scheme = with_rates(typical_, rates);
    double sum = 0;
    for (const auto& [k, power] : modes_) {
      // A wave of phi, or of velocity across its wavenumber.
      Eigen::VectorXcd wave = Eigen::VectorXcd::Ones(scheme.species().conserved);
      if (typical_.flow) {
        const bool is_along_z = k[0] == 0 && k[1] == 0;
        wave = Eigen::Vector4cd(0, is_along_z ? 1 : -k[1], k[0], 0).head(wave.size()).normalized();
      }
      const Eigen::MatrixXcd state =
          after(scheme.amplification(k), steps_, scheme.start(k).lazyProduct(wave));
      const Complex exact = std::exp(exact_rate(k) * static_cast<double>(steps_));
      sum += power * (state.topRows(wave.size()) - exact * wave).squaredNorm();
    }
    return std::sqrt(sum);
  }

  /// The error where the rates are allowed. Elsewhere it is huge, and falls towards stability.
  [[nodiscard]] double cost(const Eigen::VectorXd& rates) const {
    if (rates.minCoeff() < tuned_rate_range[0] || rates.maxCoeff() > tuned_rate_range[1]) {
      return HUGE_VAL;
    }
    Stability worst;
    for (const model::Problem& extreme : extremes_) {
      const LinearScheme scheme = with_rates(extreme, rates);
      for (const Wavenumber& k : waves_) {
        const Eigen::MatrixXcd step = scheme.amplification(k);
        // A high power that is small proves stability, at less cost than the eigenvalues.
        if (after(step, 64, Eigen::MatrixXcd::Identity(step.rows(), step.cols())).norm() < 1) {
          continue;
        }
        worst.amplification = std::max(worst.amplification, model::spectral_radius(step));
      }
    }
    const double value = worst.stable() ? error(rates) : 1e100 * worst.amplification;
    return std::isnan(value) ? HUGE_VAL : value;
  }

  /// Looks closely. A wave that grows joins those that `cost` watches.
  bool confirm_stable(const Eigen::VectorXd& rates) {
    return std::ranges::all_of(extremes_, [&](const model::Problem& extreme) {
      const Stability found = stability(with_rates(extreme, rates));
      if (!found.stable()) waves_.push_back(found.wavenumber);
      return found.stable();
    });
  }

 private:
  static model::Collision& collision(model::Problem& problem) {
    return problem.flow ? static_cast<model::Collision&>(*problem.flow) : *problem.scalar;
  }

  /// A flow's waves ride on its mean velocity.
  static OperatingPoint typical_point(const model::Problem& problem, const Survey& survey) {
    OperatingPoint at = survey.extremes.front();
    if (!problem.flow) return at;
    const formula::Points cells = sample_cells(problem, coarse_window(problem.domain, 64));
    const std::vector<double> values =
        formula::PointFunction(problem.flow->initial_velocity, kernel::reference_kernels())(cells);
    std::ranges::fill(at.flow_velocity, 0);
    for (std::size_t k = 0; k < values.size(); ++k) {
      at.flow_velocity[k / cells.size()] += values[k] / static_cast<double>(cells.size());
    }
    return at;
  }

  [[nodiscard]] LinearScheme with_rates(model::Problem problem,
                                        const Eigen::VectorXd& rates) const {
    collision(problem).rates = {.values = named(rates)};
    return LinearScheme(std::move(problem));
  }

  /// The logarithm of a wave's factor in one step of the differential equation.
  [[nodiscard]] Complex exact_rate(const Wavenumber& phase) const {
    const int d = typical_.domain.dimensions;
    const Eigen::VectorXd k =
        Eigen::Map<const Eigen::VectorXd>(phase.data(), d) / typical_.domain.dx;
    const model::Vector& velocity =
        typical_.flow ? typical_.flow->initial_velocity : *typical_.scalar->velocity;
    model::Matrix spreading =
        model::Matrix::Identity(d, d) * (typical_.flow ? typical_.flow->viscosity : 1);
    if (typical_.scalar) {
      spreading = model::as_matrix(typical_.scalar->diffusivity) *
                  model::as_matrix(typical_.scalar->diffused, {.state = {1}});
    }
    return -typical_.dt * Complex(k.dot(spreading * k), (model::as_matrix({velocity}) * k)(0));
  }

  std::vector<Mode> modes_;
  std::vector<Wavenumber> waves_;
  model::Problem typical_;
  std::vector<model::Problem> extremes_;
  std::vector<model::RateKind> kinds_;
  long long steps_ = 1;
};

}  // namespace

Tuning tune(const model::Problem& problem, const std::string& equation, const Survey& survey,
            double end) {
  if (problem.collision_of(equation).relaxation_matrix) {
    throw problem.error(
        equation + ".relaxation_matrix",
        "it leaves no free rates to tune. Remove it, and give the viscosity or diffusivity");
  }
  const kernel::FlushSubnormals flush;
  Tuner tuner(problem, equation, survey, end);
  const auto cost = [&](const Eigen::VectorXd& rates) { return tuner.cost(rates); };
  const int iterations = 25 * static_cast<int>(tuner.ones().size());
  Vertex best = minimise(cost, tuner.ones(), 0.3, iterations);
  best = minimise(cost, best.point, -0.2,
                  iterations);  // a fresh simplex, as the first may have flattened
  bool stable = tuner.confirm_stable(best.point);
  for (int retry = 0; retry < 3 && !stable; ++retry) {
    best = minimise(cost, best.point, 0.1, iterations / 2);
    stable = tuner.confirm_stable(best.point);
  }
  // The optimum may hug the limit of stability: back away from it, towards the default.
  const Eigen::VectorXd optimum = best.point;
  for (const double share : {0.95, 0.8, 0.5, 0.0}) {
    if (stable) break;
    best.point = share * optimum + (1 - share) * tuner.ones();
    stable = tuner.confirm_stable(best.point);
  }
  if (!stable) {
    throw problem.error(equation + ".rates",
                        "tuning found no rates that keep this case linearly stable with a margin. "
                        "Lower time.dt, or refine the grid");
  }
  Tuning result{tuner.named(best.point), tuner.error(best.point), tuner.error(tuner.ones()), {}};
  if (starts_uniform(problem, equation)) result.error = result.untuned_error = 0;
  model::Problem tuned = problem;
  tuned.collision_of(equation).rates = {.values = result.rates};
  result.stability = stability(tuned, equation, survey, 16);
  return result;
}

}  // namespace gpmrt::analysis
