#include "steady/disturbance.hpp"

#include <algorithm>
#include <cmath>

namespace gpmrt::steady {
namespace {

/// A stable flow may amplify a disturbance as it sweeps it out, so the first spans tell nothing.
constexpr int least_spans = 6;
constexpr int most_spans = 30;
constexpr int looks_per_span = 8;

/// In [-1, 1), by the finaliser of SplitMix64.
double noise(std::uint64_t seed) {
  seed = (seed + 1) * 0x9e3779b97f4a7c15;
  seed = (seed ^ seed >> 30) * 0xbf58476d1ce4e5b9;
  seed = (seed ^ seed >> 27) * 0x94d049bb133111eb;
  return std::ldexp(static_cast<double>((seed ^ seed >> 31) >> 11), -52) - 1;
}

/// `sizes` are the disturbance's in each span so far. A rate of change that holds is that of the
/// leading mode.
Fate::Kind trend(const Values& sizes) {
  if (std::ssize(sizes) < least_spans) return Fate::Kind::unknown;
  const auto back = [&](int spans) { return sizes[sizes.size() - 1 - spans]; };
  const double lately = std::log(back(0) / back(2));
  const double before = std::log(back(2) / back(4));
  const bool holds = lately * before > 0 && std::abs(lately) > 0.8 * std::abs(before);
  if (holds && lately > 0.1) return Fate::Kind::grows;
  if (holds && lately < -0.1) return Fate::Kind::dies;
  const double risen = back(0) / std::ranges::min(sizes);
  const bool has_saturated = risen > 30 && lately + before > -0.2;
  if (has_saturated) return Fate::Kind::grows;
  if (std::ssize(sizes) < most_spans) return Fate::Kind::unknown;
  return back(0) > 1.1 * back(most_spans / 3) ? Fate::Kind::grows : Fate::Kind::dies;
}

/// The weight of each scalar and momentum, which makes a change of 1 a large one. A fluid at rest
/// is measured by the speed that it could reach.
std::map<int, double> weights_of(const std::vector<Group>& groups, const Values& scales,
                                 double speed) {
  std::map<int, double> weights;
  for (const Group& group : groups) {
    for (const Balance& balance : std::span(group).subspan(is_flow(group) ? 1 : 0)) {
      const double scale = scales[balance.slot];
      weights[balance.slot] = is_flow(group) ? scale / std::max(scale, speed) : 1;
    }
  }
  return weights;
}

double size_of(const Mesh& mesh, Vec change, const std::map<int, double>& weights) {
  const Writing all(change);
  double sum = 0;
  for (const auto& [slot, weight] : weights) {
    for (const double value : Slots(all, mesh.size())[slot]) sum += weight * weight * value * value;
  }
  return std::sqrt(mesh.world().sum(sum) / mesh.block().fluid_cell_count());
}

}  // namespace

Fate disturb(const Mesh& mesh, const std::vector<Group>& groups, const FixedPoint& map,
             Preconditioner& preconditioner, double error, const March& march) {
  const Rates rates(mesh, groups, map.scales());
  const double reaction = std::max(rates.growth, rates.feedback);
  if (rates.turnover == 0 && reaction == 0) return {};
  const double span = 1 / (rates.turnover > 0 ? rates.turnover : std::max(reaction, 1e-7));
  const auto look = static_cast<Step>(std::ceil(span / looks_per_span));
  const auto weights = weights_of(groups, map.scales(), rates.turnover * mesh.extent());

  const OwnedVec steady = map.make_vector();
  const OwnedVec change = map.make_vector();
  map.read(steady.get());
  for (const auto& [slot, weight] : weights) {
    const Writing all(change.get());
    for (int cell = 0; cell < mesh.size(); ++cell) {
      Slots(all, mesh.size())[slot][cell] =
          noise(mesh.number_in_domain(cell) << 10 | slot) / weight;
    }
  }
  // The answer to a random push is rich in slow modes, and keeps all conserved totals.
  preconditioner.apply(change.get(), change.get());
  const double first = std::clamp(300 * error, 1e-4, 1e-2);
  const double pushed = size_of(mesh, change.get(), weights);
  if (!(pushed > 0)) return {};
  check(VecAYPX(change.get(), first / pushed, steady.get()));
  map.write(change.get());

  Fate fate{Fate::Kind::unknown};
  Values sizes;
  double least = first;
  for (int count = 0; fate.kind == Fate::Kind::unknown; ++count) {
    try {
      if (!march(look)) break;
    } catch (const Error& failure) {
      if (failure.code() != Exit::diverged) throw;
      fate = {Fate::Kind::grows, HUGE_VAL, fate.steps + look};
      break;
    }
    map.read(change.get());
    check(VecAXPY(change.get(), -1, steady.get()));
    const double size = size_of(mesh, change.get(), weights);
    fate.steps = size < least ? 0 : fate.steps + look;
    least = std::min(least, size);
    fate.growth = size / least;
    if (count % looks_per_span == 0) sizes.push_back(0);
    sizes.back() = std::hypot(sizes.back(), size);
    if ((count + 1) % looks_per_span == 0) fate.kind = trend(sizes);
    if (size < std::max(1e-4 * first, std::min(error, 0.1 * first))) fate.kind = Fate::Kind::dies;
  }
  map.write(steady.get());
  return fate;
}

}  // namespace gpmrt::steady
