#include "gpmrt/app/command_line.hpp"

#include <CLI/CLI.hpp>
#include <cctype>
#include <csignal>

#include "app/commands.hpp"
#include "app/stop_requests.hpp"
#include "codegen/jit.hpp"
#include "gpmrt/core/text.hpp"
#include "gpmrt/core/version.hpp"
#include "gpmrt/output/snapshot.hpp"
#include "grid/lone_errors.hpp"
#include "storage/hdf5.hpp"

namespace gpmrt::app {
namespace {

const std::vector<std::string> command_names{"run",    "check",   "converge", "sample",
                                             "derive", "analyze", "tune"};

/// Moves the single-dash options, with their values, out of `arguments`.
std::vector<std::string> take_petsc_options(std::vector<std::string>& arguments) {
  const auto is_option = [](const std::string& word) {
    return word.size() > 1 && word[0] == '-' &&
           std::isalpha(static_cast<unsigned char>(word[1])) != 0 && word != "-h";
  };
  const auto is_value = [](const std::string& word) {
    return !word.starts_with('-') && !lower_case(word).ends_with(".toml") &&
           std::ranges::count(command_names, word) == 0;
  };
  std::vector<std::string> own;
  std::vector<std::string> options;
  for (std::size_t k = 0; k < arguments.size(); ++k) {
    const bool for_petsc =
        is_option(arguments[k]) || (k > 0 && is_option(arguments[k - 1]) && is_value(arguments[k]));
    (for_petsc ? options : own).push_back(arguments[k] == "-help" ? "--help" : arguments[k]);
  }
  if (std::erase(options, "--help") > 0) own.emplace_back("--help");
  arguments = own;
  return options;
}

std::string eigen_version() {
#ifdef EIGEN_VERSION_STRING  // from Eigen 5 on, whose "world" version is still 3
  return EIGEN_VERSION_STRING;
#else
  return fmt::format("{}.{}.{}", EIGEN_WORLD_VERSION, EIGEN_MAJOR_VERSION, EIGEN_MINOR_VERSION);
#endif
}

std::string versions() {
  std::string targets;
  for (const kernel::Kernels& kernels : kernel::available_kernels()) targets += " " + kernels.name;
  const std::optional<std::string> llvm = codegen::llvm_version();
  const std::string kernels =
      llvm ? "generated, by LLVM " + *llvm : "portable, as this build has no LLVM";
  return fmt::format(
      "gpmrt {}\n{}HDF5 {} (parallel)\nHighway {}, with SIMD targets here:{}\nEigen {}\n"
      "fmt {}.{}.{}\nKernels: {}\n",
      version(), grid::runtime_versions(), output::hdf5_version(), kernel::highway_version(),
      targets, eigen_version(), FMT_VERSION / 10000, FMT_VERSION / 100 % 100, FMT_VERSION % 100,
      kernels);
}

class CommandLine {
 public:
  CommandLine() {
    app_.add_flag("--version", version_, "Print the versions of gpmrt and its libraries");
    app_.footer(
        "Single-dash options such as -log_view and -da_processors_x go to PETSc.\n"
        "Exit codes: 0 finished, 2 bad input, 3 diverged, 4 file error, 5 stopped with a "
        "checkpoint, 6 no steady state found.");
    app_.require_subcommand(0, 1);

    CLI::App* command = add_command("run", "Run a case");
    command->add_option("--output", run_.output, "The output folder, in place of output.directory")
        ->type_name("DIR");
    command->add_flag("--overwrite", run_.overwrite, "Replace an earlier run in the folder");
    command
        ->add_option("--restart", run_.restart,
                     "Go on from a checkpoint; auto takes the newest valid one")
        ->type_name("auto|FILE");
    command
        ->add_option("--wall-time", run_.wall_time,
                     "Checkpoint and stop before this time, written as for sbatch --time")
        ->type_name("TIME");

    command = add_command("check", "Validate a case, and print its derived parameters");
    command->add_option("--ranks", ranks_, "Check for this many ranks")
        ->check(CLI::Range(1, 1 << 20));
    command->add_flag("--show-kernels", shows_kernels_, "Print the generated step, line by line");

    command = add_command("converge", "Refine the grid, and print errors and observed orders");
    command->add_option("--levels", levels_, "The number of grids")
        ->check(CLI::Range(2, 12))
        ->capture_default_str();
    add_scaling(command);

    command = add_command("sample", "Print a sample's permeability and effective diffusivity");
    command->add_flag("--sealed", sample_.is_sealed,
                      "The sample is not periodic: open two ends at a time, and seal the rest");
    command->add_option("--only", sample_.only, "Find just one of the two")
        ->check(CLI::IsMember({"permeability", "diffusivity"}));

    command = add_command("derive", "Print the finite-difference scheme");
    command->add_flag("--symbolic", symbolic_, "Print the weights as formulas");
    command->add_flag("--latex", latex_, "Print LaTeX")->excludes("--json");

    command = add_command("analyze", "Print the modified equations and the linear stability");
    command->add_option("--order", analyze_.order, "Leave out terms of O(dx^N)")
        ->check(CLI::Range(1, analysis::max_modified_order))
        ->capture_default_str();
    add_scaling(command);
    command->add_flag("--latex", latex_, "Print LaTeX")->excludes("--json");
    command->add_flag("--symbolic", symbolic_, "Print the coefficients as formulas");
    auto* sweep = command->add_option("--sweep", analyze_.sweeps,
                                      "Map the stability over a key, as CSV; give one or two");
    sweep->type_name("KEY=FROM:TO:COUNT")
        ->allow_extra_args(false)
        ->excludes("--latex", "--symbolic");
    command->add_option("--csv", analyze_.csv, "Write the map to this file")
        ->type_name("FILE")
        ->needs(sweep);

    add_command("tune", "Print the stable free rates that minimise the error");
  }

  Exit execute(const grid::Runtime& runtime, std::vector<std::string> arguments) {
    Context context{runtime, grid::Communicator(), {}};
    if (!arguments.empty() && !arguments[0].starts_with('-') &&
        std::ranges::count(command_names, arguments[0]) == 0) {
      throw bad_input("unknown command '{}'. {}", arguments[0],
                      suggest(arguments[0], command_names));
    }
    try {
      std::ranges::reverse(arguments);
      app_.parse(arguments);
    } catch (const CLI::Success&) {
      context.print(app_.help());
      return Exit::finished;
    } catch (const CLI::ParseError& error) {
      throw bad_input("{}. See 'gpmrt --help'", error.what());
    }
    if (version_) {
      context.print(versions());
      return Exit::finished;
    }
    if (app_.get_subcommands().empty()) {
      throw bad_input("no command was given. Try 'gpmrt run CASE', or see 'gpmrt --help'");
    }
    context.format = json_ ? Format::json : latex_ ? Format::latex : Format::text;
    context.symbolic = symbolic_;
    context.source = {context.world.on_root([&] { return input::read_source(case_file_).text; }),
                      case_file_, overrides_};
    return dispatch(app_.get_subcommands().front()->get_name(), context);
  }

 private:
  CLI::App* add_command(const std::string& name, const std::string& description) {
    CLI::App* command = app_.add_subcommand(name, description);
    command->add_option("CASE", case_file_, "The TOML case file")->required();
    command->add_option("--set", overrides_, "Override a key of the case")
        ->type_name("KEY=VALUE")
        ->allow_extra_args(false);
    if (name != "run") command->add_flag("--json", json_, "Print JSON");
    return command;
  }

  void add_scaling(CLI::App* command) {
    command->add_option("--scaling", scaling_, "dt goes with dx^2, or with dx")
        ->check(CLI::IsMember({"diffusive", "acoustic"}))
        ->capture_default_str();
  }

  Exit dispatch(const std::string& name, const Context& context) {
    analyze_.scaling =
        scaling_ == "acoustic" ? analysis::Scaling::acoustic : analysis::Scaling::diffusive;
    if (name == "run") return run(context, run_);
    if (name == "check") {
      check(context, ranks_.value_or(context.world.size()), shows_kernels_);
    } else if (name == "converge") {
      converge(context, levels_, analyze_.scaling);
    } else if (name == "sample") {
      sample(context, sample_);
    } else {
      context.runtime.refuse_unused_options();
      if (name == "derive") derive(context);
      if (name == "analyze") (analyze_.sweeps.empty() ? analyze : sweep)(context, analyze_);
      if (name == "tune") tune(context);
    }
    return Exit::finished;
  }

  CLI::App app_{"Lattice Boltzmann and finite-difference solver for convection-diffusion and flow",
                "gpmrt"};
  bool version_ = false;
  bool json_ = false;
  bool latex_ = false;
  bool symbolic_ = false;
  bool shows_kernels_ = false;
  std::string case_file_;
  std::vector<std::string> overrides_;
  std::optional<int> ranks_;
  int levels_ = 3;
  std::string scaling_ = "diffusive";
  RunRequest run_;
  SampleRequest sample_;
  AnalyzeRequest analyze_;
};

/// For a failure that the other ranks know nothing of.
int fail_alone(const std::string& cause, Exit code) {
  grid::abort_job(cause, code);
  return static_cast<int>(code);
}

}  // namespace

int run_command_line(const std::vector<std::string>& arguments) {
  StopRequests::listen();
  std::signal(SIGXFSZ, SIG_IGN);  // a limit on file size then fails as a full disk does
  std::vector<std::string> own = arguments;
  storage::start_hdf5();
  std::optional<grid::Runtime> runtime;
  std::optional<grid::LoneErrorGuard> guard;
  try {
    runtime.emplace(take_petsc_options(own));
    guard.emplace();
    return static_cast<int>(CommandLine().execute(*runtime, own));
  } catch (const Error& error) {
    grid::require_all_ranks_failed();
    if (grid::Communicator().is_root()) fmt::print(stderr, "gpmrt: error: {}\n", error.what());
    return static_cast<int>(error.code());
  } catch (const std::bad_alloc&) {
    return fail_alone("out of memory. Use more nodes, or a coarser grid", Exit::bad_input);
  } catch (const std::exception& error) {
    // PETSc refuses some options as it starts.
    return fail_alone(error.what(), runtime ? Exit::internal : Exit::bad_input);
  }
}

}  // namespace gpmrt::app
