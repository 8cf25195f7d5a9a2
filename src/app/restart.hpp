// What a run makes of the files that it finds in its output folder.
#pragma once

#include <optional>
#include <set>

#include "app/commands.hpp"
#include "gpmrt/output/checkpoint.hpp"
#include "gpmrt/output/folder.hpp"

namespace gpmrt::app {

struct Beginning {
  input::Case its_case;  ///< with the checkpoint's time step and rates, where it left them open
  std::optional<output::Checkpoint> checkpoint;
  std::set<Step> damaged;  ///< the folder's checkpoints that were passed over
  bool clears_folder = false;
};

/// Changes nothing on the disk. Throws if the run would lose or mix up earlier results. Collective.
Beginning find_beginning(const Context& context, const RunRequest& request,
                         const input::Case& its_case, const output::Folder& folder);

}  // namespace gpmrt::app
