#pragma once

#include <filesystem>
#include <string>

#include "gpmrt/model/problem.hpp"

namespace gpmrt::input {

/// Reads a dataset with one value for each cell. The file is opened only when values are wanted.
/// `origin` begins each error message.
model::MapSource map_from_file(const std::filesystem::path& file, const std::string& dataset,
                               const model::Domain& domain, const std::string& origin);

}  // namespace gpmrt::input
