#pragma once

#include <span>

namespace gpmrt::model {

/// Moves the weights by round-off so that their exact sum is `total`, a whole number. Otherwise a
/// conserved sum would drift by the same error in every step.
void make_sum_exact(std::span<double* const> weights, double total);

}  // namespace gpmrt::model
