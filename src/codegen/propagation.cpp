#include "codegen/propagation.hpp"

#include <algorithm>
#include <cmath>

#include "codegen/populations.hpp"

namespace gpmrt::codegen {
namespace {

/// The propagation's shares as multiples of the first, rounded so that they add exactly.
std::array<double, 3> relative_shares(const model::Propagation& propagation) {
  const auto [behind, here, beyond] = propagation.shares();
  const double largest = std::max({1.0, std::abs(here / behind), 1 / behind});
  const double quantum = std::ldexp(1.0, std::ilogb(largest) - 52);
  const auto rounded = [&](double share) { return std::round(share / quantum) * quantum; };
  return {1, rounded(here / behind), rounded(beyond / behind)};
}

/// A species' collided populations, and two ways from them to its next moments.
class Propagation {
 public:
  Propagation(Algebra& algebra, const model::Species& species, const std::vector<Sum>& collided)
      : algebra_(algebra),
        stored_(species.stored),
        lattice_(species.lattice),
        lead_(lead_of(species)),
        shares_(relative_shares(species.propagation)),
        divisor_(shares_[0] + (shares_[1] + shares_[2])),
        moments_(collided),
        populations_(populations_of(algebra, lattice_, moments_, divisor_)) {}

  Propagated by(Sum (Propagation::*next_moment)(int)) {
    Propagated result{{}, algebra_.alarm(populations_.all, moments_)};
    for (const int k : stored_) result.stored.push_back((this->*next_moment)(k));
    return result;
  }

  Sum gathered(int k) {
    Sum moment;
    for (int i = 0; i < lattice_.size(); ++i) {
      const auto from = [&](int links) {
        return algebra_.earlier(populations_.all[i], delay(i, links));
      };
      const Sum arrived =
          is_at_rest(i) ? from(0)
                        : algebra_.exact(from(-1) + shares_[1] * from(0) + shares_[2] * from(1));
      moment = moment + lattice_.to_moments(k, i) * arrived;
    }
    return moment;
  }

  Sum accumulated(int k) {
    const int up = lattice_.dimensions - 1;
    const auto in_slice = [&](const Sum& value, Offset by) {
      by[up] = 0;
      return algebra_.earlier(value, by);
    };
    Offset one_slice{};
    one_slice[up] = 1;
    Sum total;
    for (int slices = 2; slices >= 0; --slices) {
      total = algebra_.earlier(total, one_slice);
      if (slices == 1) total = total + in_slice(staying(k), lead_);
      for (const int links : {-1, 1}) {
        Sum sent;
        for (int i = 0; i < lattice_.size(); ++i) {
          if (is_at_rest(i) || delay(i, links)[up] != slices) continue;
          sent = sent + lattice_.to_moments(k, i) * in_slice(populations_.all[i], delay(i, links));
        }
        total = total + shares_[1 + links] * algebra_.sealed(sent);
      }
      if (k == 0) total = algebra_.exact(total);
    }
    return total;
  }

 private:
  [[nodiscard]] bool is_at_rest(int i) const { return lattice_.velocities[i] == model::Velocity{}; }
  /// Of the cell that lies some links along velocity i from the one to finish.
  [[nodiscard]] Offset delay(int i, int links) const {
    return moved(lead_, lattice_.velocities[i], -links);
  }

  /// What a cell keeps of its own moment k. For the mass, that is exactly what it does not send.
  Sum staying(int k) {
    const int rest = lattice_.index_of({});
    const Weight share = static_cast<Weight>(shares_[1]) / divisor_;
    Sum resting =
        rest < lattice_.size() ? lattice_.to_moments(k, rest) * populations_.all[rest] : Sum{};
    if (share == 0) return resting;
    if (k > 0) return share * moments_[k] + (1 - share) * resting;
    return algebra_.exact(algebra_.exact(moments_[0]) -
                          2 * (shares_[0] + shares_[2]) * populations_.even);
  }

  Algebra& algebra_;
  const std::vector<int>& stored_;
  const model::Lattice& lattice_;
  Offset lead_;
  std::array<double, 3> shares_;
  double divisor_;
  const std::vector<Sum>& moments_;
  Populations populations_;
};

}  // namespace

Offset lead_of(const model::Species& species) {
  Offset lead{};
  std::fill_n(lead.begin(), species.lattice.dimensions, 1);
  return lead;
}

Propagated gathered(Algebra& algebra, const model::Species& species,
                    const std::vector<Sum>& collided) {
  return Propagation(algebra, species, collided).by(&Propagation::gathered);
}

Propagated accumulated(Algebra& algebra, const model::Species& species,
                       const std::vector<Sum>& collided) {
  return Propagation(algebra, species, collided).by(&Propagation::accumulated);
}

}  // namespace gpmrt::codegen
