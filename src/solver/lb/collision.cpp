#include "solver/lb/collision.hpp"

#include <algorithm>
#include <numeric>

#include "gpmrt/formula/algebra.hpp"
#include "gpmrt/model/rounding.hpp"

namespace gpmrt::solver {
namespace {

/// The kernel's rates, if S is diagonal and treats x and y alike.
std::optional<kernel::FlowCollision> diagonal_flow(const model::Species& species) {
  if (species.lattice.size() != 9 || !species.is_flow() || !species.relaxation ||
      !species.relaxation->isDiagonal(0)) {
    return std::nullopt;
  }
  std::map<model::RateKind, double> keep;
  for (int k = 0; k < species.lattice.size(); ++k) {
    const double kept = 1 - (*species.relaxation)(k, k);
    if (keep.try_emplace(species.lattice.moments[k].rate, kept).first->second != kept) {
      return std::nullopt;
    }
  }
  using enum model::RateKind;
  return kernel::FlowCollision{keep[shear], keep[bulk], keep[third], keep[fourth], {}};
}

/// inverse(M) times some weights of the moments.
std::vector<double> plain_weights(const model::Lattice& lattice,
                                  const std::vector<double>& moments) {
  std::vector<double> weights(lattice.size());
  for (int i = 0; i < lattice.size(); ++i) {
    for (int k = 0; k < lattice.size(); ++k) {
      weights[i] += lattice.to_populations(i, k) * moments[k];
    }
  }
  return weights;
}

/// Makes the populations' weights sum exactly to that of the mass, if it is 0 or 1.
void conserve(const std::vector<double*>& weights, const std::vector<double>& moments) {
  if (moments[0] == 0 || moments[0] == 1) model::make_sum_exact(weights, moments[0]);
}

std::vector<double> population_weights(const model::Lattice& lattice,
                                       const std::vector<double>& moments) {
  std::vector<double> weights = plain_weights(lattice, moments);
  std::vector<double*> entries(weights.size());
  std::iota(entries.begin(), entries.end(), weights.data());
  conserve(entries, moments);
  return weights;
}

/// The kernel's weights, if m* is linear in phi and j alone, and j reaches only the first moments.
std::optional<kernel::ScalarCollision> as_linear_scalar(const model::Species& species) {
  if (species.lattice.size() != 9 || species.stored.size() != 3) return std::nullopt;
  const model::Vector moments = species.moments();
  formula::LinearForm form = formula::linear_form(species.collided, std::span(moments).first(3));
  kernel::ScalarCollision collision;
  std::ranges::copy(population_weights(species.lattice, form.weights[0]),
                    collision.weights.begin());
  for (int a = 0; a < 2; ++a) {
    for (int b = 0; b < 2; ++b) collision.keep[a][b] = std::exchange(form.weights[1 + b][1 + a], 0);
  }
  const std::vector<double> none(9);
  const bool fits = form.atoms.size() == 3 && form.constant == none && form.weights[1] == none &&
                    form.weights[2] == none;
  return fits ? std::optional(collision) : std::nullopt;
}

kernel::Combination as_combination(const model::Lattice& lattice, const formula::LinearForm& form) {
  kernel::Combination combination{static_cast<int>(form.atoms.size()),
                                  lattice.size(),
                                  {},
                                  population_weights(lattice, form.constant)};
  for (const auto& moments : form.weights) {
    std::ranges::copy(population_weights(lattice, moments),
                      std::back_inserter(combination.weights));
  }
  return combination;
}

/// A slot that is no moment of the species, so that its propagation does not prefetch it.
bool is_other_slot(const model::Species& species, formula::Expr atom) {
  return atom.is_variable() && atom.depends_on(formula::on_state) &&
         atom.index() >= species.first_slot + std::ssize(species.stored);
}

kernel::PairedCollision in_pairs(const model::Species& species, const formula::LinearForm& form) {
  using Weights = std::array<double, 5>;
  const model::Lattice& lattice = species.lattice;
  kernel::PairedCollision collision;
  const int pairs = lattice.size() / 2;
  const auto split = [&](const std::vector<double>& moments, Weights& even, Weights& odd) {
    const std::vector<double> weights = plain_weights(lattice, moments);
    even[0] = weights[0];
    std::vector masses{even.data()};
    for (int p = 0; p < pairs; ++p) {
      const auto [along, against] = kernel::opposite_pair(p, pairs);
      odd[p] = (weights[along] - weights[against]) / 2;
      masses.push_back(&(even[p + 1] = weights[along] + weights[against]));
    }
    conserve(masses, moments);
    for (std::size_t p = 1; p < even.size(); ++p) even[p] /= 2;
  };
  split(form.constant, collision.even_bias, collision.odd_bias);
  for (int k = 0; k < std::ssize(form.atoms); ++k) {
    Weights even{};
    Weights odd{};
    split(form.weights[k], even, odd);
    if (even != Weights{}) collision.even.push_back({k, even});
    if (odd != Weights{}) collision.odd.push_back({k, odd});
    if (is_other_slot(species, form.atoms[k])) collision.prefetched.push_back(k);
  }
  return collision;
}

}  // namespace

Collision::Collision(const model::Species& species, const kernel::Kernels& kernels)
    : kernels_(kernels) {
  if (kernels.collide_flow != nullptr) flow_ = diagonal_flow(species);
  if (kernels.collide_scalar != nullptr) scalar_ = as_linear_scalar(species);
  if (flow_) {
    set_up_acceleration(species.acceleration);
    is_forced_ = !std::ranges::all_of(species.acceleration, &formula::Expr::is_zero);
    collide_flow_ = kernels.collide_flow(static_cast<int>(species.stored.size()), is_forced_);
  } else if (!scalar_) {
    const formula::LinearForm form = formula::linear_form(species.collided);
    if (kernels.collide_pairs == nullptr || species.lattice.size() == 1 ||
        species.lattice.dimensions == 3) {
      combination_ = as_combination(species.lattice, form);
    } else {
      paired_ = in_pairs(species, form);
      collide_pairs_ = kernels.collide_pairs(species.lattice.size() / 2);
    }
    inputs_ = form.atoms;
  }
}

void Collision::set_up_acceleration(const model::Vector& acceleration) {
  for (std::size_t axis = 0; axis < 2; ++axis) {
    double* group = fixed_acceleration_.data() + axis * kernel::lanes;
    flow_->acceleration[axis] = {group, acceleration[axis].is_constant()};
    if (acceleration[axis].is_constant()) {
      std::fill_n(group, kernel::lanes, acceleration[axis].value());
    } else {
      inputs_.push_back(acceleration[axis]);
    }
  }
}

bool Collision::operator()(const kernel::MomentRow& moments, const double* const* inputs,
                           double* populations, int n) {
  if (scalar_) return kernels_.collide_scalar(*scalar_, moments, populations, n);
  if (collide_pairs_ != nullptr) {
    return collide_pairs_(paired_, inputs, moments.ahead, populations, n);
  }
  if (!flow_) return kernels_.combine(combination_, inputs, 0, populations, kernel::row_pitch, n);
  for (kernel::Operand& component : flow_->acceleration) {
    if (!component.uniform) component.values = *inputs++;
  }
  return collide_flow_(*flow_, moments, populations, n);
}

}  // namespace gpmrt::solver
