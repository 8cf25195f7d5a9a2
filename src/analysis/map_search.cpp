#include "analysis/map_search.hpp"

#include <algorithm>
#include <cmath>
#include <random>

#include "analysis/map_fit.hpp"
#include "gpmrt/analysis/stability.hpp"

namespace gpmrt::analysis {
namespace {

constexpr int start_count = 16;
constexpr int most_anchors = 5;  ///< the maps at rest that get the velocity
constexpr int most_repairs = 8;  ///< the waves that join those watched, for each

/// Judges maps for one problem.
class MapJudge {
 public:
  explicit MapJudge(const model::Problem& problem)
      : frozen_(frozen(problem, problem.scalar->key, {{.state = {0}}, {0, 0}})) {
    const double dx = problem.domain.dx;
    const model::Matrix kappa = model::as_matrix(frozen_.scalar->diffusivity);
    target_ = {problem.propagation,
               model::as_matrix({*frozen_.scalar->velocity}).transpose() * (problem.dt / dx),
               (kappa + kappa.transpose()) * (problem.dt / (2 * dx * dx))};
    waves_ = watched_waves(target_, 48);
  }

  [[nodiscard]] const MapTarget& target() const { return target_; }

  /// Whether the conditions hold, and a uniform j dies out.
  [[nodiscard]] bool is_consistent(const model::CollisionMap& map) const {
    const MapWaves waves(map, target_.propagation);
    return target_.defects(waves).norm() < 1e-10 && waves.flux_memory() < 0.99;
  }

  /// The wave that falls furthest short of a hundredth of its damping. If none does on a fine grid
  /// of waves, the model's own amplification matrix has the last word.
  [[nodiscard]] std::optional<WatchedWave> lingering_wave(const model::CollisionMap& map) const {
    const MapWaves waves(map, target_.propagation);
    std::optional<WatchedWave> worst;
    double most = 0;
    for (const WatchedWave& wave : waves_) {
      const double lack = waves.amplification(wave.factors) - 1 + wave.damping / 100;
      if (lack <= most) continue;
      most = lack;
      worst = wave;
    }
    if (worst) return worst;
    model::Problem trial = frozen_;
    trial.scalar->rates.map = map;
    const Stability found = stability(LinearScheme(trial));
    if (found.stable()) return std::nullopt;
    return WatchedWave(target_, {found.wavenumber[0], found.wavenumber[1]});
  }

 private:
  model::Problem frozen_;
  MapTarget target_;
  std::vector<WatchedWave> waves_;
};

/// Round-off in a case's numbers must not lead the search to another minimum.
MapTarget rounded_at_rest(const MapTarget& target) {
  const auto rounded = [](double value, double size) {
    const double unit = std::ldexp(1.0, std::ilogb(size) - 16);
    return std::round(value / unit) * unit;
  };
  const auto [a, b] = target.propagation;
  return {{rounded(a, a), rounded(b, b)},
          Eigen::Vector2d::Zero(),
          target.diffusivity.unaryExpr(
              [&](double entry) { return rounded(entry, target.least_diffusivity()); })};
}

/// A map at rest with about the right diffusivity, and random rates and third moments.
model::CollisionMap random_map(const MapTarget& target, std::mt19937& engine) {
  const auto within = [&](double size) {
    return size * (static_cast<double>(engine()) / 0x1p31 - 1);
  };
  const double kept = within(0.6);
  model::CollisionMap map = model::CollisionMap::Zero();
  for (int axis = 0; axis < 2; ++axis) {
    map(axis, 1 + axis) = kept + within(0.2);
    map(axis, 2 - axis) = within(0.4);
    map(5 + axis, 1 + axis) = within(0.4);
    map(5 + axis, 2 - axis) = within(0.2);
  }
  // kappa = (a^2 kept / (1 - kept) + b / 2) times the second moment
  const auto [a, b] = target.propagation;
  const Eigen::Matrix2d& kappa = target.diffusivity;
  const double unit = std::max(a * a * kept / (1 - kept) + b / 2, b / 10);
  const double xx = std::min(kappa(0, 0) / unit, 0.9);
  const double yy = std::min(kappa(1, 1) / unit, 0.9);
  const double xy = kappa(0, 1) * std::sqrt(xx * yy / (kappa(0, 0) * kappa(1, 1)));
  map.col(0) << 0, 0, xx, yy, xy, 0, 0, xx * yy;
  return map;
}

/// The best first.
std::vector<model::CollisionMap> maps_at_rest(const MapTarget& target) {
  MapFit fit(target, model::CollisionMap::Zero(), 0.003);
  std::mt19937 engine;
  std::multimap<double, model::CollisionMap> by_cost;
  for (int k = 0; k < start_count; ++k) {
    const auto map = fit.solve(random_map(target, engine));
    if (map && std::isfinite(fit.cost(*map))) by_cost.emplace(fit.cost(*map), *map);
  }
  std::vector<model::CollisionMap> maps;
  for (const auto& [cost, map] : by_cost) {
    if (maps.size() < most_anchors) maps.push_back(map);
  }
  return maps;
}

}  // namespace

bool is_fourth_order(const model::CollisionMap& map, const model::Problem& problem) {
  const MapJudge judge(problem);
  return judge.is_consistent(map) && !judge.lingering_wave(map);
}

std::optional<model::CollisionMap> find_fourth_order_map(const model::Problem& problem) {
  const MapJudge judge(problem);
  for (const model::CollisionMap& anchor : maps_at_rest(rounded_at_rest(judge.target()))) {
    MapFit fit(judge.target(), anchor, 0.03);
    std::optional<model::CollisionMap> map = fit.solve(anchor);
    for (int k = 0; k < most_repairs && map && judge.is_consistent(*map); ++k) {
      const auto wave = judge.lingering_wave(*map);
      if (!wave) return map;
      fit.watch(*wave);
      map = fit.solve(*map);
    }
  }
  return std::nullopt;
}

}  // namespace gpmrt::analysis
