#pragma once

// Every module takes fmt from here: since fmt 11, fmt::join needs ranges.h.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <stdexcept>
#include <string>
#include <utility>

namespace gpmrt {

/// The program's exit codes.
enum class Exit {
  finished = 0,
  internal = 1,
  bad_input = 2,
  diverged = 3,
  file = 4,
  stopped = 5,
  not_converged = 6
};

/// A failure that the user can act on. All ranks throw it together, so it prints once and the job
/// ends cleanly; `Communicator::share_errors` brings a failure of some ranks into that form.
class Error : public std::runtime_error {
 public:
  Error(Exit code, const std::string& message) : std::runtime_error(message), code_(code) {}
  [[nodiscard]] Exit code() const { return code_; }

 private:
  Exit code_;
};

template <class... Args>
[[nodiscard]] Error bad_input(fmt::format_string<Args...> format, Args&&... args) {
  return {Exit::bad_input, fmt::format(format, std::forward<Args>(args)...)};
}

template <class... Args>
[[nodiscard]] Error file_error(fmt::format_string<Args...> format, Args&&... args) {
  return {Exit::file, fmt::format(format, std::forward<Args>(args)...)};
}

}  // namespace gpmrt
