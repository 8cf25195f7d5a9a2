#include "formula/neighbourhoods.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gpmrt::formula {

void for_each_neighbourhood(
    const std::vector<Position>& places, double reach,
    const std::function<void(std::span<const std::size_t>, const Box&)>& visit) {
  constexpr std::size_t most = 4096;  // a group's arrays stay in the cache
  std::vector<std::size_t> order(places.size());
  std::iota(order.begin(), order.end(), 0);
  for (std::vector pending{std::span(order)}; !order.empty() && !pending.empty();) {
    const std::span members = pending.back();
    pending.pop_back();
    Box box(3, {HUGE_VAL, -HUGE_VAL});
    for (const std::size_t k : members) {
      for (int axis = 0; axis < 3; ++axis) {
        box[axis] = {std::min(box[axis].low, places[k][axis] - reach),
                     std::max(box[axis].high, places[k][axis] + reach)};
      }
    }
    if (members.size() <= most) {
      visit(members, box);
      continue;
    }
    const auto axis =
        std::ranges::max_element(box, {}, [](Interval a) { return a.high - a.low; }) - box.begin();
    const std::size_t half = members.size() / 2;
    std::ranges::nth_element(members, members.begin() + std::ssize(members) / 2, {},
                             [&](std::size_t k) { return places[k][axis]; });
    pending.insert(pending.end(), {members.subspan(half), members.first(half)});
  }
}

Expr with_same_sign(Expr level) { return min(level, 1e-300); }

std::vector<double> values_by_neighbourhood(Expr expression, const Points& points,
                                            const kernel::Kernels& kernels,
                                            const std::function<Expr(Expr)>& derived) {
  const auto values_at = [&](Expr near, const Points& some) {
    const Expr wanted = derived(near);
    return PointFunction({&wanted, 1}, kernels)(some);
  };
  constexpr std::size_t most_plain_parts = 500;  // these cost less than sorting the points
  if (parts({&expression, 1}).size() <= most_plain_parts) return values_at(expression, points);

  std::vector<Position> places(points.size());
  for (std::size_t k = 0; k < places.size(); ++k) places[k] = points.place(k);
  std::vector<double> values(points.size());
  IntervalFunction whole(expression);
  for_each_neighbourhood(places, 0, [&](std::span<const std::size_t> members, const Box& box) {
    Points some;
    some.maps.resize(points.maps.size());
    for (const std::size_t k : members) {
      some.add(places[k]);
      for (std::size_t m = 0; m < some.maps.size(); ++m) some.maps[m].push_back(points.maps[m][k]);
    }
    const std::vector<double> found = values_at(whole.within(box), some);
    for (std::size_t j = 0; j < members.size(); ++j) values[members[j]] = found[j];
  });
  return values;
}

}  // namespace gpmrt::formula
