#include "codegen/populations.hpp"

#include <algorithm>
#include <cmath>

namespace gpmrt::codegen {
namespace {

/// A population as the half sum and the half difference with its opposite.
struct Parts {
  int along;
  Sum even;
  Sum odd;
};

std::vector<Parts> parts_of(const model::Lattice& lattice, const std::vector<Sum>& moments,
                            double divisor) {
  std::vector<Parts> pairs;
  for (int i = 0; i < lattice.size(); ++i) {
    const int opposite = lattice.opposite(i);
    if (opposite <= i) continue;
    Parts& parts = pairs.emplace_back(Parts{i, {}, {}});
    for (int k = 0; k < lattice.size(); ++k) {
      const Weight along = lattice.to_populations(i, k);
      const Weight against = lattice.to_populations(opposite, k);
      parts.even = parts.even + (along + against) / (2 * divisor) * moments[k];
      parts.odd = parts.odd + (along - against) / (2 * divisor) * moments[k];
    }
  }
  return pairs;
}

/// Fixes the even parts as rounded numbers, and returns their sum. Two that differ in one moment
/// alone are their mean plus and minus the rest.
Sum round_even_parts(Algebra& algebra, const model::Lattice& lattice, std::vector<Parts>& pairs) {
  const auto are_twins = [&](int i, int j) {
    int differences = 0;
    for (int k = 0; k < lattice.size(); ++k) {
      const auto even = [&](int n) {
        return lattice.to_populations(n, k) + lattice.to_populations(lattice.opposite(n), k);
      };
      differences += std::abs(even(i) - even(j)) > 1e-12 ? 1 : 0;
    }
    return differences == 1;
  };
  Sum total;
  for (auto one = pairs.begin(); one != pairs.end(); ++one) {
    const auto twin = std::find_if(one + 1, pairs.end(), [&](const Parts& other) {
      return are_twins(one->along, other.along);
    });
    if (twin == pairs.end()) {
      one->even = algebra.exact(one->even);
      total = total + one->even;
      continue;
    }
    const Sum mean = algebra.exact(0.5 * (one->even + twin->even));
    const Sum half = algebra.sealed(0.5 * (one->even - twin->even));
    one->even = algebra.exact(mean + half);
    twin->even = algebra.exact(mean - half);
    std::iter_swap(++one, twin);
    total = total + 2 * mean;
  }
  return total;
}

}  // namespace

Populations populations_of(Algebra& algebra, const model::Lattice& lattice,
                           const std::vector<Sum>& moments, double divisor) {
  std::vector<Parts> pairs = parts_of(lattice, moments, divisor);
  const Sum moving = round_even_parts(algebra, lattice, pairs);
  std::vector<Sum> populations(lattice.size());
  for (const auto& [i, even, open_odd] : pairs) {
    const Sum odd = algebra.sealed(open_odd);
    populations[i] = algebra.exact(even + odd);
    populations[lattice.opposite(i)] = algebra.exact(even - odd);
  }
  if (const int rest = lattice.index_of({}); rest < lattice.size()) {
    populations[rest] = algebra.exact(algebra.exact(moments[0]) - 2 * divisor * moving);
  }
  return {populations, moving};
}

}  // namespace gpmrt::codegen
