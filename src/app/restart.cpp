#include "app/restart.hpp"

#include <fmt/format.h>

namespace gpmrt::app {
namespace {

void take_newest_valid(const Context& context, const output::Folder& folder, Beginning& beginning) {
  const std::vector<Step> steps = folder.steps(output::Numbered::checkpoint);
  for (auto step = steps.rbegin(); step != steps.rend(); ++step) {
    try {
      beginning.checkpoint =
          output::open_checkpoint(context.world, folder.file(output::Numbered::checkpoint, *step));
      return;
    } catch (const Error& error) {
      if (error.code() != Exit::file) throw;
      context.warn(fmt::format("skipping a damaged checkpoint: {}", error.what()));
      beginning.damaged.insert(*step);
    }
  }
  if (steps.empty()) return;
  throw file_error(
      "every checkpoint in {} is damaged. Restore one from a backup, or start again with "
      "--overwrite in place of --restart",
      folder.path().string());
}

/// The keys in which the case differs from a resolved one, after taking over that one's choices.
std::vector<std::string> differences_from(const Context& context, const input::Source& resolved,
                                          input::Case& its_case) {
  const input::Case earlier = input::read_case(resolved);
  const input::Choices choices = input::inherit_choices(its_case, earlier);
  if (choices != its_case.choices) its_case = input::read_case(context.source, choices);
  return input::physical_differences(its_case, earlier);
}

void require_same_problem(const Context& context, const output::Checkpoint& checkpoint,
                          input::Case& its_case) {
  const auto keys =
      differences_from(context, {checkpoint.resolved_case, checkpoint.path, {}}, its_case);
  if (!keys.empty()) {
    throw bad_input(
        "{} is a checkpoint of another problem. These keys differ: {}. Set them back, or start a "
        "new run in another folder",
        checkpoint.path.string(), fmt::join(keys, ", "));
  }
  if (its_case.last_step() && *its_case.steps < checkpoint.step) {
    throw its_case.problem.error(
        "time", fmt::format("the run would end at step {}, but {} is already at step {}. Raise "
                            "time.end or time.steps",
                            *its_case.steps, checkpoint.path.string(), checkpoint.step));
  }
}

}  // namespace

Beginning find_beginning(const Context& context, const RunRequest& request,
                         const input::Case& its_case, const output::Folder& folder) {
  Beginning beginning{its_case, {}, {}};
  bool checkpoint_is_here = false;
  if (request.restart == "auto") {
    take_newest_valid(context, folder, beginning);
    checkpoint_is_here = beginning.checkpoint.has_value();
  } else if (request.restart) {
    beginning.checkpoint = output::open_checkpoint(context.world, *request.restart);
    std::error_code ignored;
    checkpoint_is_here =
        context.world.max(
            equivalent(absolute(beginning.checkpoint->path).parent_path(), folder.path(), ignored)
                ? 1
                : 0) > 0;
  }
  if (beginning.checkpoint) {
    require_same_problem(context, *beginning.checkpoint, beginning.its_case);
  }
  if (checkpoint_is_here || !folder.holds_results()) return beginning;

  beginning.clears_folder = request.overwrite || !beginning.checkpoint;
  if (request.overwrite) return beginning;
  if (!request.restart) {
    throw bad_input(
        "{} holds an earlier run. Add --restart auto to continue it or --overwrite to replace it, "
        "or choose another --output",
        folder.path().string());
  }
  // A restart may redo this problem's own results, but not another's.
  const std::string resolved = folder.read(output::case_name);
  input::Case compared = beginning.its_case;
  const auto keys =
      resolved.empty()
          ? std::vector<std::string>()
          : differences_from(context, {resolved, folder.path() / output::case_name, {}}, compared);
  if (!keys.empty()) {
    throw bad_input(
        "{} holds a run of another problem. These keys differ: {}. Add --overwrite to replace it, "
        "or choose another --output",
        folder.path().string(), fmt::join(keys, ", "));
  }
  return beginning;
}

}  // namespace gpmrt::app
