// The propagation as stencils. See `filtered`.
#include "codegen/propagation.hpp"

namespace gpmrt::codegen {
namespace {

class Filter {
 public:
  Filter(Algebra& algebra, const model::Species& species, const std::vector<Sum>& moments)
      : algebra_(algebra),
        lattice_(species.lattice),
        shares_(species.propagation.shares()),
        up_(lattice_.dimensions - 1),
        mass_(moments[0]),
        populations_(lattice_.size()) {
    for (int i = 0; i < lattice_.size(); ++i) {
      for (int k = 0; k < lattice_.size(); ++k) {
        populations_[i] = populations_[i] + lattice_.to_populations(i, k) * moments[k];
      }
    }
  }

  /// What a slice sends up and down is an even part plus and minus an odd one.
  Sum next_moment(int k) {
    const auto [from_below, from_level, from_above] = arriving(k);
    const Sum even = algebra_.exact(0.5 * (from_below + from_above));
    const Sum odd = algebra_.exact(0.5 * (from_below - from_above));
    Sum level = from_level;
    if (k == 0) {
      level = algebra_.exact(in_slice(mass_, {})) - 2 * even + algebra_.sealed(spread_of_mass());
    }
    Offset one_slice{};
    one_slice[up_] = 1;
    Sum total;
    for (const Sum& slice : {even + odd, level, even - odd}) {
      total = algebra_.earlier(total, one_slice) + slice;
      if (k == 0) total = algebra_.exact(total);
    }
    return total;
  }

 private:
  /// Calls `visit(weighted, to)` for each share of a population in moment k, and its step.
  template <class Visit>
  void for_each_share(int k, const Visit& visit) const {
    for (int i = 0; i < lattice_.size(); ++i) {
      for (const int links : {1, 0, -1}) {
        const Weight weight = static_cast<Weight>(shares_[1 - links]) * lattice_.to_moments(k, i);
        visit(weight * populations_[i], moved({}, lattice_.velocities[i], links));
      }
    }
  }

  /// What a cell gets of moment k from the slice below it, its own and the one above.
  std::array<Sum, 3> arriving(int k) {
    std::array<Sum, 3> slices;
    for_each_share(k, [&](const Sum& share, const Offset& step) {
      Sum& slice = slices[1 - step[up_]];
      slice = slice + in_slice(share, step);
    });
    return slices;
  }

  /// What the mass would gain if all of it stayed in its slice. Its terms are differences, which
  /// add up to nothing over the slice, whatever their weights.
  Sum spread_of_mass() {
    Sum gain;
    for_each_share(0, [&](const Sum& share, const Offset& step) {
      gain = gain + (in_slice(share, step, true) - in_slice(share, {}));
    });
    return gain;
  }

  /// The sum in the cell that a step within the slice comes from. A symbol's two neighbours along
  /// an axis are written by their difference, and by their sum or their second difference.
  Sum in_slice(Sum sum, const Offset& step, bool as_differences = false) {
    for (int axis = 0; axis < up_; ++axis) {
      Sum from_there;
      for (const Term& term : sum) {
        const auto ago = [&](int cells) {
          Offset delay{};
          delay[axis] = cells;
          return algebra_.earlier({{term.symbol, 1}}, delay);
        };
        Sum value = ago(1);
        if (step[axis] != 0) {
          Sum both = algebra_.sealed(ago(0) + ago(2));
          if (as_differences) both = algebra_.sealed(both - 2 * value) + 2 * value;
          value = 0.5 * (both + step[axis] * algebra_.sealed(ago(2) - ago(0)));
        }
        from_there = from_there + term.weight * value;
      }
      sum = from_there;
    }
    return sum;
  }

  Algebra& algebra_;
  const model::Lattice& lattice_;
  std::array<double, 3> shares_;
  int up_;  ///< the last axis
  Sum mass_;
  std::vector<Sum> populations_;
};

}  // namespace

Propagated filtered(Algebra& algebra, const model::Species& species,
                    const std::vector<Sum>& collided) {
  std::vector<Sum> moments;
  for (const Sum& moment : collided) moments.push_back(algebra.sealed(moment));
  Filter filter(algebra, species, moments);
  Propagated result{{}, algebra.alarm(moments, collided)};
  for (const int k : species.stored) result.stored.push_back(filter.next_moment(k));
  return result;
}

}  // namespace gpmrt::codegen
