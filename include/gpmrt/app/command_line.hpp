#pragma once

#include <string>
#include <vector>

namespace gpmrt::app {

/// The gpmrt program, from the start of MPI to its end. Returns the exit code.
int run_command_line(const std::vector<std::string>& arguments);

}  // namespace gpmrt::app
