// The process's use of MPI and PETSc: start and end, options, and timed stages.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

namespace gpmrt::grid {

/// Starts MPI and PETSc, and ends them. One must outlive every grid. Collective.
class Runtime {
 public:
  /// `options` are PETSc's, such as {"-log_view"}.
  explicit Runtime(const std::vector<std::string>& options = {});
  ~Runtime();
  Runtime(const Runtime&) = delete;
  Runtime& operator=(const Runtime&) = delete;

  /// Throws if one of the options has not been used so far.
  void refuse_unused_options() const;

 private:
  std::vector<std::string> words_;
  std::vector<char*> arguments_;
  bool owns_mpi_ = false;
};

/// A PETSc option's positive whole value, if it is set.
std::optional<int> count_option(const std::string& name);

/// The versions of MPI and PETSc, a line each.
std::string runtime_versions();

enum class Stage { setup, compute, halo, monitor, output, checkpoint };
inline constexpr std::array stage_names{"setup",   "compute", "halo",
                                        "monitor", "output",  "checkpoint"};
using StageSeconds = std::array<double, stage_names.size()>;

/// While it lives, time counts for its stage and not for the one around it, here and in -log_view.
class StageTimer {
 public:
  explicit StageTimer(Stage stage);
  ~StageTimer();
  StageTimer(const StageTimer&) = delete;
  StageTimer& operator=(const StageTimer&) = delete;

  /// This rank's totals since the process began.
  static StageSeconds seconds();

 private:
  std::optional<Stage> outer_;
};

}  // namespace gpmrt::grid
