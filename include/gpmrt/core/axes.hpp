#pragma once

#include <array>
#include <cstddef>
#include <tuple>

namespace gpmrt {

/// A cell's indices, or a step between cells. They are 0 along an axis that the grid lacks.
using Cell = std::array<int, 3>;
/// A point or a direction in space, with the same rule.
using Position = std::array<double, 3>;

constexpr Cell moved(const Cell& cell, const Cell& step, int times = 1) {
  return {cell[0] + times * step[0], cell[1] + times * step[1], cell[2] + times * step[2]};
}

/// A value for x, y and z, where z has the value `flat` unless it is given. For programs that know
/// two dimensions it also acts as a pair: it converts to and from one, and unpacks as `[x, y]`.
template <class T, int flat = 0>
struct Axes : std::array<T, 3> {
  // NOLINTBEGIN(*-explicit-*)
  constexpr Axes(T x = {}, T y = {}, T z = flat) : std::array<T, 3>{x, y, z} {}
  template <std::size_t n>  // deduced, so that {{x, y}} can only be a pair
  requires(n == 3) constexpr Axes(const std::array<T, n>& all) : std::array<T, 3>(all) {}
  constexpr Axes(const std::array<T, 2>& pair) : Axes(pair[0], pair[1]) {}
  constexpr operator std::array<T, 2>() const { return {(*this)[0], (*this)[1]}; }
  // NOLINTEND(*-explicit-*)

  friend constexpr bool operator==(const Axes& a, const Axes& b) {
    return a[0] == b[0] && a[1] == b[1] && a[2] == b[2];
  }
};

}  // namespace gpmrt

template <class T, int flat>
struct std::tuple_size<gpmrt::Axes<T, flat>> : std::integral_constant<std::size_t, 2> {};

template <std::size_t k, class T, int flat>
struct std::tuple_element<k, gpmrt::Axes<T, flat>> {
  using type = T;
};
