// How the kernel files hand their variants to the dispatcher.
#pragma once

#include <array>
#include <cstddef>
#include <utility>

#include "gpmrt/kernel/kernels.hpp"

namespace gpmrt::kernel {

/// `Variant<operation>::run` for an operation that is known only at run time.
template <template <Operation> class Variant>
ApplyFunction variant_for(Operation operation) {
  constexpr std::size_t count = static_cast<std::size_t>(Operation::select) + 1;
  constexpr auto table = []<std::size_t... k>(std::index_sequence<k...>) {
    return std::array<ApplyFunction, count>{&Variant<static_cast<Operation>(k)>::run...};
  }
  (std::make_index_sequence<count>{});
  return table[static_cast<std::size_t>(operation)];
}

/// Each fills in its kernels for the instruction set that Highway has chosen at present.
void add_simd_formulas(Kernels& kernels);
void add_simd_collisions(Kernels& kernels);
void add_simd_pairs(Kernels& kernels);
void add_simd_combinations(Kernels& kernels);
void add_simd_convolution(Kernels& kernels);
void add_simd_propagation(Kernels& kernels);

}  // namespace gpmrt::kernel
