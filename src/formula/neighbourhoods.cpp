#include "formula/neighbourhoods.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "formula/interval.hpp"

namespace gpmrt::formula {

void for_each_neighbourhood(Expr expression, const std::vector<Position>& places, double reach,
                            const std::function<void(std::span<const std::size_t>, Expr)>& visit) {
  constexpr std::size_t fewest = 1024;  // in smaller groups, narrowing costs more than it saves
  std::vector<std::size_t> order(places.size());
  std::iota(order.begin(), order.end(), 0);
  const std::function<void(IntervalFunction&, std::span<std::size_t>)> split =
      [&](IntervalFunction& function, std::span<std::size_t> members) {
        Box box(3, {HUGE_VAL, -HUGE_VAL});
        for (const std::size_t k : members) {
          for (int axis = 0; axis < 3; ++axis) {
            box[axis] = {std::min(box[axis].low, places[k][axis] - reach),
                         std::max(box[axis].high, places[k][axis] + reach)};
          }
        }
        const Expr narrowed = function.within(box);
        if (members.size() <= fewest) return visit(members, narrowed);
        std::optional<IntervalFunction> shorter;
        if (narrowed != function.expression()) shorter.emplace(narrowed);
        const auto axis =
            std::ranges::max_element(box, {}, [](Interval a) { return a.high - a.low; }) -
            box.begin();
        const std::size_t half = members.size() / 2;
        std::ranges::nth_element(members, members.begin() + std::ssize(members) / 2, {},
                                 [&](std::size_t k) { return places[k][axis]; });
        split(shorter ? *shorter : function, members.first(half));
        split(shorter ? *shorter : function, members.subspan(half));
      };
  IntervalFunction function(expression);
  if (function.can_narrow() && !order.empty()) return split(function, order);
  constexpr std::size_t most = 4 * fewest;  // a group's arrays stay in the cache
  for (std::size_t first = 0; first < order.size(); first += most) {
    visit(std::span(order).subspan(first, std::min(most, order.size() - first)), expression);
  }
}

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
  for_each_neighbourhood(expression, places, 0,
                         [&](std::span<const std::size_t> members, Expr near) {
                           Points some;
                           some.maps.resize(points.maps.size());
                           for (const std::size_t k : members) {
                             some.add(places[k]);
                             for (std::size_t m = 0; m < some.maps.size(); ++m)
                               some.maps[m].push_back(points.maps[m][k]);
                           }
                           const std::vector<double> found = values_at(near, some);
                           for (std::size_t j = 0; j < members.size(); ++j)
                             values[members[j]] = found[j];
                         });
  return values;
}

}  // namespace gpmrt::formula
