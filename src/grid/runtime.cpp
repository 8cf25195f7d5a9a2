#include "gpmrt/grid/runtime.hpp"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cstdio>
#include <cstdlib>

#include "gpmrt/core/error.hpp"
#include "grid/petsc.hpp"

namespace gpmrt::grid {
namespace {

struct StageClock {
  std::array<PetscLogStage, stage_names.size()> petsc_stages{};
  StageSeconds seconds{};
  std::optional<Stage> current;
  double since = 0;

  void switch_to(std::optional<Stage> next) {
    const double now = MPI_Wtime();
    if (current) seconds[static_cast<int>(*current)] += now - since;
    current = next;
    since = now;
  }
};

StageClock stage_clock;

/// For example "Open MPI v4.1.4". MPI need not have started.
std::string mpi_version() {
  std::array<char, MPI_MAX_LIBRARY_VERSION_STRING> buffer{};
  int length = 0;
  MPI_Get_library_version(buffer.data(), &length);
  const std::string text = buffer.data();
  return text.substr(0, text.find_first_of(",\n"));
}

/// Whether OMPIO's write data sieving can corrupt a file without any error (Open MPI's bug 12718).
bool ompio_is_unsafe() {
  int major = 0;
  int minor = 0;
  int patch = 0;
  if (std::sscanf(mpi_version().c_str(), "Open MPI v%d.%d.%d", &major, &minor, &patch) != 3) {
    return false;
  }
  return (major == 4 && minor == 1 && patch < 7) || (major == 5 && minor == 0 && patch < 6);
}

/// Defaults that the user's environment overrides.
void set_library_defaults() {
  if (ompio_is_unsafe()) {
    // Prefer ROMIO. Where Open MPI was built without it, OMPIO still serves, and does not sieve.
    setenv("OMPI_MCA_io_ompio_priority", "1", 0);
    setenv("OMPI_MCA_fbtl_posix_write_datasieving", "false", 0);
  }
  // Without mpirun, Open MPI would start a helper daemon that only MPI_Comm_spawn needs.
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
}

}  // namespace

Runtime::Runtime(const std::vector<std::string>& options) : words_{"gpmrt", "-no_signal_handler"} {
  set_library_defaults();
  words_.insert(words_.end(), options.begin(), options.end());
  for (std::string& word : words_) arguments_.push_back(word.data());
  arguments_.push_back(nullptr);

  int started = 0;
  MPI_Initialized(&started);
  owns_mpi_ = started == 0;
  if (owns_mpi_) MPI_Init(nullptr, nullptr);
  PetscPushErrorHandler(PetscReturnErrorHandler, nullptr);
  check(PetscInitializeNoPointers(static_cast<int>(words_.size()), arguments_.data(), nullptr,
                                  nullptr));
  for (std::size_t k = 0; k < stage_names.size(); ++k) {
    check(PetscLogStageRegister(stage_names[k], &stage_clock.petsc_stages[k]));
  }
}

Runtime::~Runtime() {
  PetscFinalize();
  if (owns_mpi_) MPI_Finalize();
}

void Runtime::refuse_unused_options() const {
  // PETSc looks at these only when it ends.
  constexpr std::array read_at_exit{"-options_left", "-options_view", "-memory_view",
                                    "-malloc_view",  "-malloc_dump",  "-objects_dump",
                                    "-citations",    "-log_view"};
  for (std::size_t k = 2; k < words_.size(); ++k) {
    const std::string& word = words_[k];
    if (word.size() < 2 || word[0] != '-' ||
        std::isalpha(static_cast<unsigned char>(word[1])) == 0) {
      continue;
    }
    PetscBool used = PETSC_FALSE;
    check(PetscOptionsUsed(nullptr, word.c_str() + 1, &used));
    if (used == PETSC_FALSE && std::ranges::find(read_at_exit, word) == read_at_exit.end()) {
      throw bad_input(
          "nothing uses the PETSc option {}. Check its spelling; the grid comes from the case "
          "file, and gpmrt's own options start with two dashes",
          word);
    }
  }
}

std::optional<int> count_option(const std::string& name) {
  std::array<char, 64> buffer{};
  PetscBool set = PETSC_FALSE;
  check(PetscOptionsGetString(nullptr, nullptr, name.c_str(), buffer.data(), buffer.size(), &set));
  if (set == PETSC_FALSE) return std::nullopt;
  const std::string text = buffer.data();
  int count = 0;
  const auto [end, status] = std::from_chars(text.data(), text.data() + text.size(), count);
  if (status != std::errc() || *end != '\0' || count < 1) {
    throw bad_input("{} needs a positive whole number, not '{}'", name, text);
  }
  return count;
}

std::string runtime_versions() {
  return fmt::format("{}\nPETSc {}.{}.{}{}\n", mpi_version(), PETSC_VERSION_MAJOR,
                     PETSC_VERSION_MINOR, PETSC_VERSION_SUBMINOR,
                     sizeof(PetscInt) == 8 ? ", with 64-bit indices" : "");
}

StageTimer::StageTimer(Stage stage) : outer_(stage_clock.current) {
  stage_clock.switch_to(stage);
  check(PetscLogStagePush(stage_clock.petsc_stages[static_cast<int>(stage)]));
}

StageTimer::~StageTimer() {
  PetscLogStagePop();
  stage_clock.switch_to(outer_);
}

StageSeconds StageTimer::seconds() {
  stage_clock.switch_to(stage_clock.current);
  return stage_clock.seconds;
}

}  // namespace gpmrt::grid
