#include "model/shape.hpp"

#include <algorithm>
#include <cmath>

namespace gpmrt::model {

bool Shape::may_have_wall(const Box& box) {
  const auto [low, high] = level_(box);
  return low < 0 && high >= 0;
}

bool Shape::is_solid(const Place& place) {
  box_.clear();
  for (const double value : place) box_.push_back({value, value});
  return level_(box_).high < 0;
}

std::optional<double> Shape::solid_between(const Place& from, const Place& to) {
  constexpr int halvings = 20;
  constexpr std::size_t most_pieces = 64;  // more are undecided only along a surface
  const auto bounds = [&](double first, double last, double aside) {
    box_.clear();
    for (std::size_t k = 0; k < from.size(); ++k) {
      const double shift = k < 2 ? aside * (k == 0 ? to[1] - from[1] : from[0] - to[0]) : 0;
      const double a = from[k] + first * (to[k] - from[k]) + shift;
      const double b = from[k] + last * (to[k] - from[k]) + shift;
      box_.push_back({std::min(a, b), std::max(a, b)});
    }
    return level_(box_);
  };
  if (bounds(0, 1, 0).low >= 0) return std::nullopt;

  constexpr double aside = 1e-7;  // of the length
  std::vector<double> middles{0.5};
  for (int k = 1; k <= halvings && !middles.empty() && middles.size() <= most_pieces; ++k) {
    const double half = std::ldexp(1, -k);
    std::vector<double> undecided;
    for (const double middle : middles) {
      if (bounds(middle, middle, aside).high < 0 && bounds(middle, middle, -aside).high < 0) {
        return middle;
      }
      for (const double end : {middle - half, middle + half}) {
        if (bounds(middle, end, 0).low < 0) undecided.push_back((middle + end) / 2);
      }
    }
    middles = undecided;
  }
  return std::nullopt;
}

}  // namespace gpmrt::model
