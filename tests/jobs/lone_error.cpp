// All ranks but the root throw, and communicate in their handler, as the time loop's does.
#include "grid/lone_errors.hpp"

#include "gpmrt/grid/communicator.hpp"
#include "gpmrt/grid/runtime.hpp"

int main() {
  const gpmrt::grid::Runtime runtime;
  const gpmrt::grid::LoneErrorGuard guard;
  const gpmrt::grid::Communicator world;
  try {
    if (!world.is_root()) throw gpmrt::Error(gpmrt::Exit::diverged, "only here");
    return static_cast<int>(world.max(0));
  } catch (const gpmrt::Error&) {
    return static_cast<int>(world.sum(0));
  }
}
