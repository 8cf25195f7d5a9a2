#pragma once

#include <petscsys.h>

#include <memory>
#include <stdexcept>
#include <string>
#include <type_traits>

namespace gpmrt::grid {

/// A template, as the detail is `char` before PETSc 3.25 and `const char` from then on.
template <class Char>
std::string message_of(PetscErrorCode code,
                       PetscErrorCode (*look_up)(PetscErrorCode, const char**, Char**)) {
  const char* kind = nullptr;
  Char* detail = nullptr;
  static_cast<void>(look_up(code, &kind, &detail));
  return std::string(kind != nullptr ? kind : "error") + ": " + detail;
}

/// Input is checked before PETSc sees it, so a failure here is one rank's, and aborts the job.
inline void check(PetscErrorCode code) {
  if (code != 0) throw std::runtime_error("PETSc: " + message_of(code, &PetscErrorMessage));
}

template <class Handle, PetscErrorCode (*destroy)(Handle*)>
struct Destroy {
  void operator()(Handle handle) const { destroy(&handle); }
};

template <class Handle, PetscErrorCode (*destroy)(Handle*)>
using Owned = std::unique_ptr<std::remove_pointer_t<Handle>, Destroy<Handle, destroy>>;

}  // namespace gpmrt::grid
