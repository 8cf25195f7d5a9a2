#include <sys/resource.h>

#include <cmath>
#include <fstream>
#include <optional>

#include "app/review.hpp"
#include "gpmrt/core/text.hpp"

namespace gpmrt::app {
namespace {

/// The tightest limit of this process's control groups, by which batch systems share out a node.
double control_group_limit() {
  double least = HUGE_VAL;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const bool unified = line.starts_with("0::");
    if (!unified && line.find(":memory:") == std::string::npos) continue;
    const std::string root = unified ? "/sys/fs/cgroup" : "/sys/fs/cgroup/memory";
    for (std::string group = line.substr(line.rfind(':') + 1) + "/";
         group.find('/') != std::string::npos;) {
      group.resize(group.rfind('/'));
      std::ifstream file(root + group + (unified ? "/memory.max" : "/memory.limit_in_bytes"));
      if (double limit = 0; file >> limit) least = std::min(least, limit);
    }
  }
  return least;
}

/// An entry of one of the kernel's tables, which count in kibibytes.
std::optional<double> bytes_in(const char* table, std::string_view label) {
  std::ifstream file(table);
  for (std::string word; file >> word;) {
    if (double kibibytes = 0; word == label && file >> kibibytes) return 1024 * kibibytes;
  }
  return std::nullopt;
}

double available_on_node() {
  return std::min(bytes_in("/proc/meminfo", "MemAvailable:").value_or(HUGE_VAL),
                  control_group_limit());
}

}  // namespace

// Not getrusage, whose peak starts at that of the launching process.
double peak_memory() { return bytes_in("/proc/self/status", "VmHWM:").value_or(0); }

double bytes_per_rank(const input::Case& its_case, const solver::Plan& plan) {
  const int watched =
      plan.problem.scalar_count() + (plan.problem.flow ? plan.problem.domain.dimensions : 0);
  return plan.bytes_per_rank(its_case.monitoring.steadiness ? watched : 0);
}

double spare_memory(const grid::Communicator& communicator) {
  const double resident =
      communicator.sum_on_node(bytes_in("/proc/self/status", "VmRSS:").value_or(0));
  double spare =
      std::min(available_on_node(), control_group_limit() - resident) / communicator.sum_on_node(1);
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0) {
    spare = std::min(spare, static_cast<double>(limit.rlim_cur) -
                                bytes_in("/proc/self/status", "VmSize:").value_or(0));
  }
  return -communicator.max(-spare);
}

void require_memory(const grid::Communicator& communicator, const input::Case& its_case,
                    const solver::Plan& plan) {
  const double own = bytes_per_rank(its_case, plan);
  const double on_node = communicator.sum_on_node(own);
  communicator.share_errors([&] {
    const auto require = [&](double needed, double available, const char* where) {
      if (needed <= available) return;
      throw plan.problem.error("grid.cells",
                               fmt::format("the grid needs about {} of memory {}, and {} is "
                                           "available. Use more nodes, or a coarser grid",
                                           format_bytes(needed), where, format_bytes(available)));
    };
    require(on_node, available_on_node(), "on a node");
    if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0) {
      require(own, static_cast<double>(limit.rlim_cur), "in each process (see ulimit -v)");
    }
  });
}

}  // namespace gpmrt::app
