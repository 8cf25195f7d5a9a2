#pragma once

#include "input/entry.hpp"

namespace gpmrt::input {

/// Whether an obstacle's `inside` names a surface, and not a formula or a dataset.
bool names_mesh(const Entry& inside);
/// The file is read on first use, so a checkpoint's case may name one that has moved.
std::shared_ptr<const model::Mesh> read_mesh(const Entry& inside, const model::Problem& problem);

}  // namespace gpmrt::input
