#include "model/box_index.hpp"

#define BOOST_ALLOW_DEPRECATED_HEADERS  // Boost 1.74 includes some itself
#include <boost/geometry/algorithms/disjoint.hpp>
#include <boost/geometry/geometries/box.hpp>
#include <boost/geometry/geometries/point.hpp>
#include <boost/geometry/index/rtree.hpp>
#include <boost/geometry/strategies/strategies.hpp>

namespace gpmrt::model {

namespace geometry = boost::geometry;

struct BoxIndex::Tree {
  using Corner = geometry::model::point<float, 3, geometry::cs::cartesian>;
  using Box = geometry::model::box<Corner>;
  using Entry = std::pair<Box, Item>;

  /// Rounding keeps the order of numbers, so boxes that meet still do.
  [[nodiscard]] Box rounded(const Bounds& box) const {
    const auto corner = [&](const Position& place) {
      const auto along = [&](int axis) {
        return static_cast<float>(std::clamp((place[axis] - origin[axis]) / size, -1.0, 2.0));
      };
      return Corner(along(0), along(1), along(2));
    };
    return {corner(box.low), corner(box.high)};
  }

  Position origin;
  double size;
  geometry::index::rtree<Entry, geometry::index::linear<16>> entries{};
};

BoxIndex::BoxIndex(const Bounds& whole, const std::function<void(const Add&)>& fill) {
  Tree tree{whole.low, std::max({whole.extent(0), whole.extent(1), whole.extent(2), 1e-300})};
  std::vector<Tree::Entry> entries;
  fill([&](Item item, const Bounds& box) { entries.emplace_back(tree.rounded(box), item); });
  tree.entries = {entries.begin(), entries.end()};
  tree_ = std::make_shared<const Tree>(std::move(tree));
}

std::vector<BoxIndex::Item> BoxIndex::meeting(const Bounds& box) const {
  std::vector<Item> items;
  const auto keep = [&](const Tree::Entry& entry) {
    items.push_back(entry.second);
    return false;
  };
  Tree::Entry unused;
  tree_->entries.query(
      geometry::index::intersects(tree_->rounded(box)) && geometry::index::satisfies(keep),
      &unused);
  std::ranges::sort(items);
  items.erase(std::unique(items.begin(), items.end()), items.end());
  return items;
}

bool BoxIndex::any_meeting(const Bounds& box, const std::function<bool(Item)>& counts) const {
  return std::any_of(tree_->entries.qbegin(geometry::index::intersects(tree_->rounded(box))),
                     tree_->entries.qend(),
                     [&](const Tree::Entry& entry) { return counts(entry.second); });
}

}  // namespace gpmrt::model
