#pragma once

#include <memory>
#include <vector>

#include "gpmrt/grid/field.hpp"

namespace gpmrt::grid {

/// Fills ghost cells from their owners. Only those cells move, through a PetscSF; a DMDA's own
/// scatters would touch the whole block. Everything here is collective.
class Halo {
 public:
  /// For `planes` planes at a time, and `depth` layers of ghosts.
  Halo(const Grid& grid, int planes, int depth);
  ~Halo();
  Halo(const Halo&) = delete;
  Halo& operator=(const Halo&) = delete;

  /// Starts the messages, and fills the ghosts that wrap around to this rank's own cells.
  void begin(const Planes& planes);
  /// Fills the ghosts that other ranks own.
  void end(const Planes& planes);
  void exchange(const Planes& planes);

 private:
  struct Forest;

  void wrap(const Planes& planes, const Rect& known) const;

  const Grid& grid_;
  int depth_;
  std::vector<Rect> sent_;
  std::vector<Rect> received_;
  std::vector<double> outbox_;
  std::vector<double> inbox_;
  std::unique_ptr<Forest> forest_;
};

}  // namespace gpmrt::grid
