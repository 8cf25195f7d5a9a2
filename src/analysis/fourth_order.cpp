#include "gpmrt/analysis/fourth_order.hpp"

#include <cmath>

namespace gpmrt::analysis {
namespace {

/// For a given s1, epsilon fixes w0, and both order conditions read w0 p + s2 q = 0.
struct Conditions {
  Conditions(const model::Propagation& propagation, double epsilon, double s) : s1(s) {
    const double a2 = propagation.a * propagation.a;
    const double b = propagation.b;
    const double squared = s * s;
    const double cubed = squared * s;
    pole = 1 + s * (propagation.beta() - 1);
    w0 = 1 - epsilon * s / (a2 * pole);
    p3 = 3 * (2 * a2 * (s - squared) + b * squared);
    q3 = squared * (1 - 3 * b) + 12 * a2 * (s - 1) +
         3 * w0 * (2 * a2 * (2 + squared - 3 * s) + b * s * (1 - s));
    p4 = 24 * a2 * a2 * (s + cubed - 2 * squared) + 6 * b * b * cubed +
         24 * a2 * b * squared * (1 - s);
    q4 = 6 * a2 * a2 * (6 * s - 4 - 2 * cubed) +
         (b * cubed + 8 * a2 * squared * (1 - s)) * (1 - 3 * b) +
         w0 * (6 * a2 * a2 * (4 + 8 * squared - 10 * s - 2 * cubed) - 3 * b * b * cubed +
               12 * a2 * b * s * (s - 1) * (s - 1));
  }

  /// A polynomial in s1 that vanishes where both hold, without the false root s2 = w0 = 0.
  [[nodiscard]] double residual() const { return pole * (p3 * q4 - p4 * q3); }
  [[nodiscard]] FourthOrder parameters() const {
    return {s1, -w0 * (p3 * q3 + p4 * q4) / (q3 * q3 + q4 * q4), w0};
  }

  double s1, pole, w0, p3, q3, p4, q4;
};

/// The point between `yes` and `no` where `holds` changes.
template <class Predicate>
double bisect(double yes, double no, const Predicate& holds) {
  for (int k = 0; k < 60; ++k) {
    const double middle = (yes + no) / 2;
    (holds(middle) ? yes : no) = middle;
  }
  return yes;
}

}  // namespace

std::optional<FourthOrder> fourth_order_parameters(const model::Propagation& propagation,
                                                   double epsilon) {
  constexpr int intervals = 4001;
  const auto negative = [&](double s1) {
    return Conditions(propagation, epsilon, s1).residual() < 0;
  };
  const auto within = [](double value, double limit) {
    return value > 1e-12 && value < limit - 1e-12;
  };
  const auto distance = [](const FourthOrder& root) {
    return std::hypot(root.s1 - 1, root.s2 - 1);
  };
  // The nodes crowd towards both ends, where the roots for extreme epsilon lie.
  static const std::vector<double> nodes = [] {
    std::vector<double> all(intervals);
    for (int k = 0; k < intervals; ++k) all[k] = 1 - std::cos(M_PI * (k + 1) / intervals);
    return all;
  }();
  std::optional<FourthOrder> best;
  bool sign = negative(nodes[0]);
  for (int k = 1; k < intervals; ++k) {
    if (sign == negative(nodes[k])) continue;
    sign = !sign;
    const double s1 = bisect(nodes[k], nodes[k - 1], [&](double s) { return negative(s) == sign; });
    const FourthOrder root = Conditions(propagation, epsilon, s1).parameters();
    if (within(root.s1, 2) && within(root.s2, 2) && within(root.w0, 1) &&
        (!best || distance(root) < distance(*best))) {
      best = root;
    }
  }
  return best;
}

std::vector<std::array<double, 2>> fourth_order_ranges(const model::Propagation& propagation) {
  const auto admissible = [&](double epsilon) {
    return fourth_order_parameters(propagation, epsilon).has_value();
  };
  const auto node = [](int k) { return 1e-4 * std::pow(1.03, k); };
  // A stability map asks for the same ranges at each of its points that has no root.
  static std::map<std::array<double, 2>, std::vector<std::array<double, 2>>> known;
  const auto [entry, is_new] = known.try_emplace({propagation.a, propagation.b});
  std::vector<std::array<double, 2>>& ranges = entry->second;
  bool inside = false;
  for (int k = 0; is_new && node(k) < 20; ++k) {
    if (admissible(node(k)) == inside) continue;
    inside = !inside;
    if (inside) {
      ranges.push_back({k == 0 ? 0 : bisect(node(k), node(k - 1), admissible), HUGE_VAL});
    } else {
      ranges.back()[1] = bisect(node(k - 1), node(k), admissible);
    }
  }
  return ranges;
}

}  // namespace gpmrt::analysis
