#pragma once

#include <filesystem>

#include "model/mesh.hpp"

namespace gpmrt::input {

/// A text or binary STL file, in its own units. Throws unless it holds a closed surface.
model::Facets read_stl(const std::filesystem::path& file);

}  // namespace gpmrt::input
