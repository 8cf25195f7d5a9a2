#pragma once

#include <sys/utsname.h>

#include <string>

namespace gpmrt {

/// The name of the node that this process runs on.
inline std::string host_name() {
  utsname names{};
  uname(&names);
  return names.nodename;
}

}  // namespace gpmrt
