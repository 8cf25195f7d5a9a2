// Weighted sums of symbols, and the pass that shares what they have in common.
#pragma once

#include <vector>

namespace gpmrt::codegen {

using Symbol = int;
/// Weights carry extra digits, and are rounded once, when code is emitted.
using Weight = long double;

struct Term {
  Symbol symbol;
  Weight weight;
};

/// Its terms are in the order of their symbols, and none has the weight 0.
using Sum = std::vector<Term>;

/// Terms that cancel to round-off are dropped.
Sum operator+(const Sum& left, const Sum& right);
Sum operator*(Weight factor, Sum sum);
inline Sum operator-(const Sum& left, const Sum& right) { return left + -1 * right; }

/// Whether two weights differ only by the round-off of the doubles that they came from.
bool is_same_weight(Weight a, Weight b);

/// Finds the two terms that stand together, in one ratio, in the most sums, and replaces them with
/// a new symbol; and so on until no two sums share a pair. Each pair costs one multiply-add.
///
/// Returns the new symbols' sums. They are numbered from `first_new`, which is above all others.
std::vector<Sum> share_pairs(const std::vector<Sum*>& sums, Symbol first_new);

}  // namespace gpmrt::codegen
