#pragma once

#include <petscsys.h>

#include <memory>
#include <stdexcept>
#include <string>
#include <type_traits>

namespace gpmrt::grid {

/// Input is checked before PETSc sees it, so a failure here is one rank's, and aborts the job.
inline void check(PetscErrorCode code) {
  if (code == 0) return;
  const char* kind = nullptr;
  char* detail = nullptr;
  PetscErrorMessage(code, &kind, &detail);
  throw std::runtime_error(std::string("PETSc: ") + (kind != nullptr ? kind : "error") + ": " +
                           detail);
}

template <class Handle, PetscErrorCode (*destroy)(Handle*)>
struct Destroy {
  void operator()(Handle handle) const { destroy(&handle); }
};

template <class Handle, PetscErrorCode (*destroy)(Handle*)>
using Owned = std::unique_ptr<std::remove_pointer_t<Handle>, Destroy<Handle, destroy>>;

}  // namespace gpmrt::grid
