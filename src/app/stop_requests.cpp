#include "app/stop_requests.hpp"

#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <charconv>
#include <chrono>
#include <cmath>
#include <csignal>
#include <map>

#include "gpmrt/core/error.hpp"
#include "gpmrt/core/text.hpp"

namespace gpmrt::app {
namespace {

const auto process_start = std::chrono::steady_clock::now();
std::atomic<bool> signalled = false;

}  // namespace

double wall_seconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - process_start).count();
}

double parse_wall_time(const std::string& text) {
  const std::string word = lower_case(text);
  if (word == "unlimited" || word == "infinite" || word == "-1") return HUGE_VAL;
  std::vector<double> parts;
  std::string separators;
  bool valid = true;
  for (const char* at = text.c_str(); valid; ++at) {
    unsigned part = 0;
    const auto [end, status] = std::from_chars(at, text.data() + text.size(), part);
    valid = status == std::errc();
    parts.push_back(part);
    at = end;
    if (*at == '\0') break;
    separators += *at;
  }
  // The unit of the first number, among days, hours, minutes and seconds, for each form.
  const std::map<std::string, std::size_t> forms{{"", 2},  {":", 2},  {"::", 1},
                                                 {"-", 0}, {"-:", 0}, {"-::", 0}};
  if (!valid || !forms.contains(separators)) {
    throw bad_input(
        "--wall-time '{}' is not a time. Write MM, MM:SS, HH:MM:SS, D-HH, D-HH:MM, D-HH:MM:SS or "
        "UNLIMITED",
        text);
  }
  constexpr std::array units{86400, 3600, 60, 1};
  double seconds = 0;
  for (std::size_t k = 0; k < parts.size(); ++k) {
    seconds += parts[k] * units[forms.at(separators) + k];
  }
  return seconds > 0 ? seconds : HUGE_VAL;
}

void StopRequests::listen() {
  struct sigaction action {};
  action.sa_handler = [](int) { signalled = true; };
  action.sa_flags = SA_RESTART;
  sigaction(SIGUSR1, &action, nullptr);
}

std::optional<std::string> StopRequests::reason(double seconds_needed) const {
  folder_.renew_lock();
  // The launcher's start and end are outside this process's clock.
  const double reserve = std::clamp(0.05 * wall_time_, 0.4, 60.0);
  const bool stop_file =
      communicator_.is_root() && access((folder_.path() / output::stop_name).c_str(), F_OK) == 0;
  std::array flags{signalled ? 1.0 : 0.0, stop_file ? 1.0 : 0.0,
                   wall_seconds() + seconds_needed + reserve > wall_time_ ? 1.0 : 0.0};
  communicator_.max(flags);
  if (flags[0] > 0) return "signal USR1";
  if (flags[1] > 0) return "the STOP file";
  if (flags[2] > 0) return "the wall time";
  return std::nullopt;
}

}  // namespace gpmrt::app
