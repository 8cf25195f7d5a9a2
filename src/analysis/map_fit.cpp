#include "analysis/map_fit.hpp"

#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <numbers>
#include <unsupported/Eigen/NonLinearOptimization>

#include "gpmrt/analysis/stability.hpp"

namespace gpmrt::analysis {
namespace {

constexpr int condition_count = 14;
constexpr int direction_count = LongWave::degree + 1;
constexpr int map_size = model::CollisionMap::SizeAtCompileTime;
/// The conditions, four errors in each direction, the anchor, and a uniform j. The waves follow.
constexpr int fixed_rows = condition_count + 4 * direction_count + map_size + 1;

/// What the shortest waves, and a uniform j, should lose in a step.
constexpr double full_damping = 0.2;

/// Direction k of `count` that share half a turn.
Eigen::Vector2d fanned(int k, int count) {
  const double angle = std::numbers::pi * k / count;
  return {std::cos(angle), std::sin(angle)};
}

/// It is mild once a wave loses less than `damping`, and steep where it nearly stops dying out.
double lingering_penalty(double amplification, double damping) {
  const auto lack = [&](double wanted) { return std::max(0.0, amplification - 1 + wanted); };
  return std::sqrt(full_damping / damping) * (0.3 * lack(damping) + 10 * lack(0.15 * damping));
}

/// By forward differences.
template <class Function>
Eigen::MatrixXd slopes_of(const Function& function, const Eigen::VectorXd& at,
                          const Eigen::VectorXd& value) {
  constexpr double nudge = 1e-8;
  Eigen::MatrixXd slopes(value.size(), at.size());
  for (int k = 0; k < at.size(); ++k) {
    Eigen::VectorXd nudged = at;
    nudged[k] += nudge;
    slopes.col(k) = (function(nudged) - value) / nudge;
  }
  return slopes;
}

}  // namespace

double MapTarget::least_diffusivity() const {
  return diffusivity.trace() / 2 -
         std::hypot((diffusivity(0, 0) - diffusivity(1, 1)) / 2, diffusivity(0, 1));
}

Eigen::VectorXd MapTarget::defects(const MapWaves& waves) const {
  // The term in s^n is a polynomial of degree n in d, so the first n + 1 directions fix it.
  static const std::array directions{fanned(0, 5), fanned(2, 5), fanned(4, 5), fanned(1, 5),
                                     fanned(3, 5)};
  Eigen::VectorXd result(condition_count);
  int row = 0;
  for (int k = 0; k < std::ssize(directions); ++k) {
    const Eigen::Vector2d& d = directions[k];
    const double along = d.dot(diffusivity * d);
    auto growth = waves.long_wave(d).growth;
    growth[1] += velocity.dot(d);
    growth[2] -= along;
    for (int n = std::max(k, 1); n <= 4; ++n) result[row++] = growth[n] / along;
  }
  return result;
}

WatchedWave::WatchedWave(const MapTarget& target, const Eigen::Vector2d& k)
    : factors(MapWaves::factors(target.propagation, k)),
      damping(std::min(full_damping, -std::expm1(-k.dot(target.diffusivity * k) / 4))) {}

std::vector<WatchedWave> watched_waves(const MapTarget& target, int intervals) {
  std::vector<WatchedWave> waves;
  for (const auto [x, y, z] : all_waves(2, intervals)) {
    if (x > 0 || y > 0) waves.emplace_back(target, Eigen::Vector2d(x, y));
  }
  return waves;
}

MapFit::MapFit(const MapTarget& target, const model::CollisionMap& anchor, double pull)
    : target_(target),
      anchor_(anchor),
      pull_(pull),
      waves_(watched_waves(target, 6)),
      shifts_(Eigen::VectorXd::Zero(condition_count)) {
  // At rest, phi feeds only the even moments, and j only the odd ones.
  for (int k = 0; k < map_size; ++k) {
    const auto [p, q] = model::map_rows[k % anchor.rows()];
    const bool keeps_parity = ((p + q) % 2 == 0) == (k < anchor.rows());
    if (keeps_parity || !target.velocity.isZero(0)) free_entries_.push_back(k);
  }
  // These all have the same d.kappa d, as the waves of a spreading hill have.
  const Eigen::Matrix2d whiten = target.diffusivity.inverse().llt().matrixL();
  for (int k = 0; k < direction_count; ++k) {
    directions_.emplace_back(std::sqrt(target.least_diffusivity()) * whiten *
                             fanned(k, direction_count));
  }
}

std::optional<model::CollisionMap> MapFit::solve(const model::CollisionMap& start) {
  Eigen::VectorXd unknowns(free_entries_.size());
  for (int k = 0; k < unknowns.size(); ++k) unknowns[k] = start(free_entries_[k]);
  // The method of multipliers nears the conditions without the narrow valley of a huge weight.
  shifts_.setZero();
  for (const double weight : {1, 2, 4, 8}) {
    weight_ = weight;
    Eigen::LevenbergMarquardt<MapFit> solver(*this);
    solver.useExternalScaling = true;
    solver.diag = Eigen::VectorXd::Ones(unknowns.size());
    solver.parameters.factor = 0.3;
    solver.parameters.maxfev = 40;
    solver.parameters.ftol = 1e-4;
    solver.minimize(unknowns);
    shifts_ = (shifts_ + target_.defects({as_map(unknowns), target_.propagation})) / 4;
  }
  return meet_conditions(unknowns);
}

/// By Newton steps of least norm, for as long as they gain.
std::optional<model::CollisionMap> MapFit::meet_conditions(Eigen::VectorXd unknowns) const {
  const auto defects = [&](const Eigen::VectorXd& at) {
    return target_.defects({as_map(at), target_.propagation});
  };
  double before = HUGE_VAL;
  for (int k = 0; k < 30; ++k) {
    const Eigen::VectorXd missing = defects(unknowns);
    if (missing.norm() < 1e-11 && missing.norm() >= before / 2) return as_map(unknowns);
    before = missing.norm();
    const Eigen::MatrixXd slopes = slopes_of(defects, unknowns, missing);
    Eigen::MatrixXd normal = slopes.lazyProduct(slopes.transpose());
    normal.diagonal().array() += 1e-12;  // at rest, the odd conditions are empty
    const Eigen::VectorXd multipliers = model::inverse(normal).lazyProduct(missing);
    unknowns -= slopes.transpose().lazyProduct(multipliers);
  }
  return std::nullopt;
}

double MapFit::cost(const model::CollisionMap& map) const {
  return residuals(map).tail(values() - condition_count).norm();
}

int MapFit::values() const { return fixed_rows + static_cast<int>(waves_.size()); }

int MapFit::operator()(const Eigen::VectorXd& unknowns, Eigen::VectorXd& result) const {
  result = residuals(as_map(unknowns));
  if (!result.allFinite()) result.setConstant(1e50);  // which makes it take a shorter step
  return 0;
}

int MapFit::df(const Eigen::VectorXd& unknowns, Eigen::MatrixXd& slopes) const {
  const Eigen::VectorXd here = residuals(as_map(unknowns));
  slopes = slopes_of([&](const auto& at) { return residuals(as_map(at), here); }, unknowns, here);
  return slopes.allFinite() ? 0 : -1;
}

model::CollisionMap MapFit::as_map(const Eigen::VectorXd& unknowns) const {
  model::CollisionMap map = model::CollisionMap::Zero();
  for (int k = 0; k < unknowns.size(); ++k) map(free_entries_[k]) = unknowns[k];
  return map;
}

Eigen::VectorXd MapFit::residuals(const model::CollisionMap& map,
                                  const Eigen::VectorXd& earlier) const {
  const MapWaves waves(map, target_.propagation);
  Eigen::VectorXd result = Eigen::VectorXd::Zero(values());
  result.head(condition_count) = weight_ * (target_.defects(waves) + shifts_);
  int row = condition_count;
  // A wave's error is that of its start, plus that of its growth times the steps that it lives for.
  // Over a hill's waves, the mean square is about the sum of these four squares.
  const double lifetime = 1 / (target_.least_diffusivity() + 0.2 * target_.velocity.norm());
  for (const Eigen::Vector2d& d : directions_) {
    const auto [growth, start] = waves.long_wave(d);
    result[row++] = 0.4 * lifetime * growth[5];
    result[row++] = 0.4 * (start[0] - 2 * lifetime * growth[5]);
    result[row++] = 0.4 * lifetime * growth[6];
    result[row++] = 0.35 * (start[1] - 2.5 * lifetime * growth[6]);
  }
  for (int k = 0; k < map_size; ++k) result[row++] = pull_ * (map(k) - anchor_(k));
  result[row++] = 3 * lingering_penalty(waves.flux_memory(), full_damping);
  for (const WatchedWave& wave : waves_) {
    if (earlier.size() == 0 || earlier[row] != 0) {
      result[row] = lingering_penalty(waves.amplification(wave.factors), wave.damping);
    }
    ++row;
  }
  return result;
}

}  // namespace gpmrt::analysis
