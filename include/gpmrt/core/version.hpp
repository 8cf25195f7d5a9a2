#pragma once

#include <string>

namespace gpmrt {

/// The release, as "major.minor.patch".
std::string version();

}  // namespace gpmrt
