// The rule of each kind of surface, for one link.
#pragma once

#include <algorithm>
#include <cmath>

#include "gpmrt/model/boundary_rules.hpp"
#include "model/laws.hpp"
#include "model/no_slip.hpp"
#include "model/steps.hpp"

namespace gpmrt::model {

/// Collects the terms of one ghost value.
class BoundaryRules::Builder {
  using Kind = Condition::Kind;

 public:
  Builder(const BoundaryRules& rules, const LinkGeometry& link, int j, const Barrier& barrier)
      : rules_(rules),
        lattice_(rules.species_.lattice),
        link_(link),
        barrier_(barrier),
        j_(j),
        e_(lattice_.velocities[link.direction]) {
    if (link.obstacle != 0) surfaces_.push_back(link.obstacle);
    for (int axis = 0; axis < lattice_.dimensions; ++axis) {
      if (link.sides[axis] >= 0) surfaces_.push_back(link.patch(axis));
    }
    std::ranges::stable_sort(surfaces_, {}, [&](int surface) { return kind(surface); });
    ghost_.surface = surfaces_.front();
  }

  GhostValue build() {
    switch (kind(ghost_.surface)) {
      case Kind::velocity: add_wall(); break;
      case Kind::value: add_value(); break;
      case Kind::pressure: add_pressure(); break;
      case Kind::slip: add_mirror_image(); break;
      case Kind::outflow:
      case Kind::flux: add_fluxes(); break;
    }
    return ghost_;
  }

  GhostValue build_inflow(bool by_normal) {
    const double a = rules_.species_.propagation.a;
    for (int axis = 0; axis < lattice_.dimensions; ++axis) {
      const int side = link_.patch(axis);
      const double weight =
          by_normal ? odd_weight_along(link_.normal) * link_.normal[axis] : odd_weight(axis);
      if (link_.obstacle != 0) {
        add_given(link_.obstacle, axis, along_link(link_.fraction), -a * weight);
      } else if (side >= 0 && kind(side) != Kind::slip) {
        add_given(wall_along(axis), axis, along_link(0.5), -a * odd_weight(axis));
      }
      rules_.add_acceleration(ghost_, axis, -rules_.no_slip_->flux_at_rest() * odd_weight(axis));
    }
    return ghost_;
  }

  /// The ghost for a given value less that for a given flux. On a side both start from the mirror
  /// image, so that even an infinite coefficient only reflects what arrives, and amplifies nothing.
  GhostValue build_imbalance(int patch) {
    if (kind(ghost_.surface) == Kind::value) return {};
    const auto negate_from = [&](std::size_t first, double factor) {
      for (; first < ghost_.nearby.size(); ++first) ghost_.nearby[first].weight *= -factor;
    };
    if (link_.obstacle != 0) {
      const LinkWeights weights = bouzidi_weights(usable_fraction());
      add_obstacle_image();
      negate_from(0, 1);
      add_pairs(weights, -1);
      add_given(patch, 1 + j_, along_link(usable_fraction()), weights.wall);
      add_given(patch, 0, along_link(link_.fraction), -odd_weight_along(link_.normal));
      return ghost_;
    }
    add_mirror_image();
    negate_from(0, 2);
    add_given(patch, 1 + j_, along_link(0.5), 1);
    // A corner's link gets the flux of each side, and this one stands in for them all.
    const int axis = side_of(patch) / 2;
    const auto laws = std::ranges::count_if(surfaces_, [&](int other) {
      return other == patch ||
             (kind(other) == Kind::flux && rules_.data(other)[0].depends_on(formula::on_state));
    });
    add_given(patch, 0, along_link(0.5),
              -static_cast<double>(laws) * odd_weight(axis) * inward(side_of(patch))[axis]);
    return ghost_;
  }

 private:
  [[nodiscard]] Kind kind(int surface) const { return rules_.condition(surface).kind; }
  [[nodiscard]] int side_of(int patch) const { return rules_.problem_.side_of(patch); }
  [[nodiscard]] bool reaches(const Velocity& node) const {
    return node == Velocity{} || barrier_({}, node) == open;
  }

  /// 2 w_j e_j / cs^2 along an axis: how a first moment enters a pair of opposite populations.
  [[nodiscard]] double odd_weight(int axis) const {
    return 2 * lattice_.weights[j_] * lattice_.velocities[j_][axis] / lattice_.sound_speed_squared;
  }

  template <class Direction>
  [[nodiscard]] double odd_weight_along(const Direction& d) const {
    return odd_weight(0) * d[0] + odd_weight(1) * d[1] + odd_weight(2) * d[2];
  }

  void add_nearby(int quantity, const Velocity& offset, double weight, int surface = -1) {
    if (weight != 0) ghost_.nearby.push_back({quantity, offset, weight, surface});
  }

  void add_given(int surface, int datum, const Position& offset, double weight) {
    if (weight != 0 && !rules_.data(surface)[datum].is_zero()) {
      ghost_.given.push_back({surface, datum, offset, weight});
    }
  }

  [[nodiscard]] Position along_link(double fraction) const {
    const auto along = [&](int axis) {  // a side reflects the link half way
      return e_[axis] * (link_.sides[axis] < 0 ? fraction : std::min(fraction, 1 - fraction));
    };
    return {along(0), along(1), along(2)};
  }

  /// The next node away from the wall, or its image if a mirror lies before it.
  struct Behind {
    Velocity node;
    int mirror_axis = -1;
  };
  [[nodiscard]] std::optional<Behind> behind() const {
    const Velocity back = reversed(e_);
    if (reaches(back)) return Behind{back};
    if (rules_.problem_.walls == Walls::plain) return std::nullopt;
    for (int axis = 0; axis < lattice_.dimensions; ++axis) {
      Velocity across{};
      across[axis] = back[axis];
      const Velocity image = moved(back, across, -1);
      if (image == back || image == Velocity{} || barrier_({}, across) != 0) continue;
      const int side = 2 * axis + (back[axis] > 0 ? 1 : 0);
      if (is_mirror(rules_.problem_, rules_.species_, side) && reaches(image)) {
        return Behind{image, axis};
      }
    }
    return std::nullopt;
  }

  /// Where the link meets the surface. In a gap one cell wide there is no second node to
  /// interpolate with, so a near wall moves to half way.
  [[nodiscard]] double usable_fraction() const {
    return link_.fraction < 0.5 && !behind() ? 0.5 : link_.fraction;
  }

  /// The populations along the link: bounce-back with sign +1, or anti-bounce-back with -1.
  void add_pairs(const LinkWeights& weights, double sign) {
    const Behind next = behind().value_or(Behind{});
    const int j_behind = next.mirror_axis < 0 ? j_ : lattice_.mirrored(j_, next.mirror_axis);
    add_nearby(lattice_.opposite(j_), {}, sign * weights.opposite);
    add_nearby(lattice_.opposite(j_behind), next.node, sign * weights.opposite_behind);
    add_nearby(j_, {}, weights.same);
    add_nearby(j_behind, next.node, weights.same_behind);
  }

  /// At a corner each side gives the component normal to itself, so the mass that enters is exactly
  /// what the normal velocities bring.
  [[nodiscard]] int wall_along(int axis) const {
    const int side = link_.patch(axis);
    return side >= 0 && kind(side) == Kind::velocity ? side : ghost_.surface;
  }

  /// ghost_j = f_opposite + 2 w_j e_j.u / cs^2, for a wall half way along the link.
  void add_wall() {
    const double q = usable_fraction();
    const LinkWeights weights =
        rules_.no_slip_->weights(q, j_ == link_.direction, behind().has_value());
    add_pairs(weights, 1);
    for (int i = 1; i < lattice_.size(); ++i) {
      add_nearby(i, {}, weights.momentum * odd_weight_along(lattice_.velocities[i]));
    }
    for (int axis = 0; axis < lattice_.dimensions; ++axis) {
      rules_.add_acceleration(ghost_, axis, weights.force * odd_weight(axis));
      const int side = link_.patch(axis);
      if (side >= 0 && kind(side) == Kind::slip) continue;
      add_given(wall_along(axis), axis, along_link(q), weights.wall * odd_weight(axis));
    }
  }

  /// ghost_j = -f_opposite + f_eq,j + f_eq,opposite. Two values at a corner are averaged.
  void add_value() {
    const LinkWeights weights = bouzidi_weights(usable_fraction());
    add_pairs(weights, -1);
    std::erase_if(surfaces_, [&](int surface) { return kind(surface) != Kind::value; });
    for (const int surface : surfaces_) {
      add_given(surface, j_, along_link(usable_fraction()),
                weights.wall / static_cast<double>(surfaces_.size()));
    }
  }

  /// The ghost node's image in the sides that the link crosses.
  [[nodiscard]] Velocity image_node() const {
    const auto along = [&](int axis) { return link_.sides[axis] < 0 ? e_[axis] : 0; };
    return {along(0), along(1), along(2)};
  }

  /// The image node must take this one's populations in turn, so no obstacle may cut its link,
  /// and its part of the side must be a mirror too.
  [[nodiscard]] bool has_mirror_image() const {
    if (link_.image_part >= 0 && kind(link_.image_part) != Kind::slip &&
        kind(link_.image_part) < Kind::outflow) {
      return false;
    }
    const Velocity image = image_node();
    return reaches(image) &&
           barrier_(image, moved(e_, image, -1)) < rules_.problem_.first_obstacle();
  }

  /// Population j mirrored, at the ghost node mirrored; bounce-back if an obstacle is in the way.
  void add_mirror_image() {
    if (!has_mirror_image()) return add_nearby(lattice_.opposite(j_), {}, 1);
    int image = j_;
    for (const int side : surfaces_) image = lattice_.mirrored(image, side_of(side) / 2);
    add_nearby(image, image_node(), 1, link_.image_part);
  }

  /// The image node's populations, with the density that puts the given one on the side. That is an
  /// open end with no normal gradient of velocity, which keeps the shear stress of a developed
  /// flow.
  void add_pressure() {
    const Velocity node = reaches(image_node()) ? image_node() : Velocity{};
    const bool beside_slip = kind(surfaces_.back()) == Kind::slip;
    add_nearby(beside_slip ? lattice_.mirrored(j_, side_of(surfaces_.back()) / 2) : j_, node, 1);
    const double weight = 2 * lattice_.weights[j_];
    for (int i = 0; i < lattice_.size(); ++i) add_nearby(i, node, -weight);
    std::erase_if(surfaces_, [&](int surface) { return kind(surface) != Kind::pressure; });
    for (const int side : surfaces_) {
      const Velocity n = inward(side_of(side));
      add_given(side, 0, {node[0] - 0.5 * n[0], node[1] - 0.5 * n[1], node[2] - 0.5 * n[2]},
                weight / static_cast<double>(surfaces_.size()));
    }
  }

  /// The mirror image + 2 w_j J e_j.n / cs^2 for each surface. An outflow has J = B.n.
  void add_fluxes() {
    if (link_.obstacle != 0) {
      add_obstacle_image();
      add_given(link_.obstacle, 0, along_link(link_.fraction), odd_weight_along(link_.normal));
      return;
    }
    add_mirror_image();
    for (const int patch : surfaces_) {
      const int side = side_of(patch);
      const int axis = side / 2;
      if (kind(patch) == Kind::outflow) {
        const double beyond = reaches(inward(side)) ? 0.5 : 0;  // extrapolates B to the side
        add_nearby(rules_.flux_extra_ + axis, {}, (1 + beyond) * odd_weight(axis));
        add_nearby(rules_.flux_extra_ + axis, inward(side), -beyond * odd_weight(axis));
      } else {
        add_given(patch, 0, along_link(0.5), odd_weight(axis) * inward(side)[axis]);
        if (!rules_.data(patch)[0].is_zero()) add_slope(patch);
      }
    }
    if (surfaces_.size() == 1 && has_mirror_image()) restore_cross_moment(image_node());
  }

  /// Whether an obstacle with a given flux cuts that link.
  [[nodiscard]] bool reflects(const Velocity& from, const Velocity& to) const {
    const int surface = barrier_(from, to);
    return surface >= rules_.problem_.first_obstacle() && kind(surface) == Kind::flux;
  }

  /// Bounce-back alone would lose what the cut links conduct along the wall. Two nodes of a square
  /// of four trade equal shares of what they send into the wall, so no scalar is lost or made.
  void add_obstacle_image() {
    if (rules_.problem_.walls == Walls::plain || lattice_.dimensions == 1) {
      return add_nearby(lattice_.opposite(j_), {}, 1);
    }
    if (axial_parts(e_).size() == 1) return add_step_image();
    // Where the wall runs along an axis, a diagonal link takes its mirror image, as on a side.
    for (int axis = 0; axis < 3; ++axis) {
      if (e_[axis] == 0) continue;
      Velocity across{};
      across[axis] = e_[axis];
      const Velocity along = moved(e_, across, -1);
      if (reaches(along) && reflects({}, across) && reflects(along, e_) &&
          reflects(along, across)) {
        add_nearby(lattice_.mirrored(j_, axis), along, 1, barrier_(along, across));
        return restore_cross_moment(along);
      }
    }
    add_nearby(lattice_.opposite(j_), {}, 1);
  }

  /// At a step of the wall, two links along the axes end in one node. The share K / (2 (K + beta))
  /// of each goes round the corner, where K is the diffusivity in units of chi cs^2 dt. That passes
  /// half of what the whole links would, as half of each lies in the fluid.
  void add_step_image() {
    const Tensor& times = rules_.species_.relaxation_times;
    Expr least = times[1][1];
    for (int k = 2; k <= lattice_.dimensions; ++k) least = min(least, times[k][k]);
    const double beta = rules_.species_.propagation.beta();
    // The way round the corner would carry no share of a B that is given outright.
    const bool is_driven = std::ranges::any_of(rules_.species_.flux, [](Expr flux) {
      return !flux.is_zero() && !flux.depends_on(formula::on_state);
    });
    const double k = least.is_constant() && !is_driven ? least.value() + beta - 1 : 0;
    const double share = k / (2 * (k + beta));
    double kept = 1;
    for (const Velocity& aside : steps_aside(e_, lattice_.dimensions)) {
      const Velocity other = moved(e_, aside);
      const bool joined = reaches(other) || (reaches(aside) && barrier_(aside, other) == open);
      if (!joined || !reflects(other, e_)) continue;
      add_nearby(lattice_.index_of(j_ == link_.direction ? aside : reversed(aside)), other, share,
                 barrier_(other, e_));
      kept -= share;
    }
    add_nearby(lattice_.opposite(j_), {}, kept);
  }

  /// A mirror image has no slope, but a flux implies one, and propagation with b != a diffuses
  /// along it. This moves that share of J from the odd part of the ghosts to the even part, at no
  /// change in mass. Without it the order falls to 1.8 for a full diffusivity.
  void add_slope(int patch) {
    const int side = side_of(patch);
    const Velocity n = inward(side);
    const auto [a, b] = rules_.species_.propagation;
    const double weight = (1 - b / a * lattice_.velocities[j_][side / 2] * n[side / 2]) / 2;
    if (rules_.data(patch)[0].depends_on(formula::on_state)) {
      // A law knows the value on the side, and a stiff one then acts just as a given value does.
      add_given(patch, 1 + j_, along_link(0.5), 2 * weight);
      for (const int i : {j_, lattice_.opposite(j_)}) add_nearby(i, {}, -2 * weight);
    } else if (reaches(n)) {
      for (const int i : {j_, lattice_.opposite(j_)}) {
        add_nearby(i, {}, weight);
        add_nearby(i, n, -weight);
      }
    }
  }

  /// Mirroring reverses the link's own cross moment, whose equilibrium part is of order one if D
  /// has such an entry.
  void restore_cross_moment(const Velocity& image) {
    if (axial_parts(e_).size() == 1) return;
    const auto normal = static_cast<int>(std::ranges::find(e_, 0) - e_.begin());  // to its plane
    const int extra = rules_.cross_extras_[normal];
    if (extra < 0) return;
    const double cs2 = lattice_.sound_speed_squared;
    const double weight =
        lattice_.weights[j_] * e_[(normal + 1) % 3] * e_[(normal + 2) % 3] / (cs2 * cs2);
    add_nearby(extra, {}, weight);
    add_nearby(extra, image, weight);
  }

  const BoundaryRules& rules_;
  const Lattice& lattice_;
  const LinkGeometry& link_;
  const Barrier& barrier_;
  int j_;
  Velocity e_;
  std::vector<int> surfaces_;
  GhostValue ghost_;
};

}  // namespace gpmrt::model
