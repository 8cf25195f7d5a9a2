// Row updates on plain arrays, in lattice units.
//
// Every kernel may work on its n cells rounded up to whole groups of `lanes`, so rows must be
// padded. That gives each cell the same arithmetic wherever it falls in a vector, strip or rank.
#pragma once

#include <array>
#include <cstddef>
#include <string>
#include <vector>

#include "gpmrt/kernel/operation.hpp"

namespace gpmrt::kernel {

/// Cells in a group: one cache line, and the widest vector used.
inline constexpr int lanes = 8;
/// The distance between the rows of a scratch buffer, and the most cells in one call. An odd
/// number of cache lines spreads the rows over the cache's sets.
inline constexpr int row_pitch = 261 * lanes;

constexpr int round_up(int cells) { return (cells + lanes - 1) & -lanes; }

/// A row of values, or, if uniform, one group of equal values that stands for a row.
struct Operand {
  const double* values = nullptr;
  bool uniform = false;
};

/// output_i = bias_i + sum over k of weights[k * outputs + i] * input_k
struct Combination {
  int inputs = 0;
  int outputs = 0;
  std::vector<double> weights;
  std::vector<double> bias;
};

/// The stored moments of a row of cells: moment k starts at `first + k * stride`.
struct MomentRow {
  double* first = nullptr;
  std::ptrdiff_t stride = 0;
  std::ptrdiff_t ahead = 0;  ///< the offset of cells that are needed soon, for prefetching
};

/// The rows that a `ConvolveFunction` writes in one call, and its tallest column.
inline constexpr int convolved_rows = 4;
inline constexpr int tallest_column = 7;

/// How a combination with one output lies on a grid. Its inputs come in columns, in which each is
/// `row_stride` after the one before, so one load serves several rows of the result.
struct Columns {
  std::vector<int> heights;
  std::ptrdiff_t row_stride = 0;
};

/// A D2Q9 flow collision with a diagonal relaxation matrix. Each `keep` is one minus a rate.
struct FlowCollision {
  double keep_shear = 0;
  double keep_bulk = 0;
  double keep_third = 0;
  double keep_fourth = 0;
  std::array<Operand, 2> acceleration;
};

/// A linear D2Q9 scalar collision that stores phi and its flux j, and whose free rates are 1:
/// f*_i = weights[i] phi + e_i . (keep j) / 6
struct ScalarCollision {
  std::array<double, 9> weights{};
  std::array<std::array<double, 2>, 2> keep{};
};

/// Any collision, as sums of inputs. Population 0 is even sum 0, and the opposite populations of
/// pair p are even sum p + 1 plus and minus odd sum p. Most inputs feed one kind of sum only.
struct PairedCollision {
  struct Term {
    int input;
    std::array<double, 5> weights;
  };
  std::array<double, 5> even_bias{};
  std::array<double, 5> odd_bias{};
  std::vector<Term> even;
  std::vector<Term> odd;
  std::vector<int> prefetched;  ///< inputs that come from memory, and are fetched `ahead`
};

/// The opposite populations of pair p, on the lattice with that many pairs.
constexpr std::array<int, 2> opposite_pair(int p, int pairs) {
  const int along = p < 2 ? p + 1 : p + 3;
  return {along, along + (pairs == 1 ? 1 : 2)};
}

/// f_i(x) = behind * f*_i(x - e_i) + here * f*_i(x) + beyond * f*_i(x + e_i), then m = M f.
struct Propagation {
  double behind = 1;
  double here = 0;
  double beyond = 0;
  std::vector<std::array<int, 2>> velocities;
  int stored = 0;               ///< the number of moments kept
  std::vector<double> moments;  ///< their rows of M, one after the other
};

/// Post-collision populations of the rows below, at and above the row to update. In each,
/// population i starts at `i * row_pitch`, and cells -1 to n are valid.
using PopulationRows = std::array<const double*, 3>;

using ApplyFunction = void (*)(const Operand* operands, double* result, int n);
/// Reads input k at `inputs[k] + shift`, and writes output i at `result + i * stride`. Returns
/// false if the first output may hold a value that is not finite, as it does if any input has one.
using CombineFunction = bool (*)(const Combination&, const double* const* inputs,
                                 std::ptrdiff_t shift, double* result, std::ptrdiff_t stride,
                                 int n);
/// The same bits as a CombineFunction gives for each of `convolved_rows` rows. It prefetches the
/// first `planes` planes of `soon`.
using ConvolveFunction = bool (*)(const Combination&, const Columns&, const double* const* inputs,
                                  std::ptrdiff_t shift, double* result, int n,
                                  const MomentRow& soon, int planes);
/// Writes population i at `populations + i * row_pitch`. Returns as a CombineFunction does.
using CollideFlowFunction = bool (*)(const FlowCollision&, const MomentRow&, double* populations,
                                     int n);
using CollideScalarFunction = bool (*)(const ScalarCollision&, const MomentRow&,
                                       double* populations, int n);
using CollidePairsFunction = bool (*)(const PairedCollision&, const double* const* inputs,
                                      std::ptrdiff_t ahead, double* populations, int n);
using PropagateFunction = void (*)(const Propagation&, const PopulationRows&, const MomentRow&,
                                   int n);

struct DirectKernels;

/// The kernels for one instruction set. Some pick a variant, once, outside the cell loop.
struct Kernels {
  std::string name;
  ApplyFunction (*apply)(Operation) = nullptr;
  CombineFunction combine = nullptr;
  PropagateFunction (*propagate)(const Propagation&) = nullptr;
  /// These are null in the reference set, where `combine` does their work.
  ConvolveFunction convolve = nullptr;
  CollideScalarFunction collide_scalar = nullptr;
  CollidePairsFunction (*collide_pairs)(int pairs) = nullptr;
  CollideFlowFunction (*collide_flow)(int stored, bool forced) = nullptr;
  const DirectKernels* direct = nullptr;  ///< whole steps, for the solver's own use
};

/// Plain loops, one cell at a time. Every other set is tested against this one. It works on whole
/// groups, so that any processor shows what the widest vectors would overwrite.
const Kernels& reference_kernels();

/// The sets that this processor can run: the fastest first, the reference last.
const std::vector<Kernels>& available_kernels();

/// The set called `name`, in any letter case, or the fastest for "auto".
const Kernels& find_kernels(const std::string& name);

std::string highway_version();

}  // namespace gpmrt::kernel
