#include "gpmrt/core/version.hpp"

namespace gpmrt {

std::string version() { return GPMRT_VERSION; }

}  // namespace gpmrt
