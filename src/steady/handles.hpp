// PETSc's objects, owned and seen as plain arrays.
#pragma once

#include "grid/petsc.hpp"
// After the header above, which makes up for a PETSc without C++.
#include <petscksp.h>

#include <map>
#include <span>
#include <vector>

namespace gpmrt::steady {

using grid::check;
using OwnedDm = grid::Owned<DM, DMDestroy>;
using OwnedVec = grid::Owned<Vec, VecDestroy>;
using OwnedMat = grid::Owned<Mat, MatDestroy>;
using OwnedPc = grid::Owned<PC, PCDestroy>;
using Values = std::vector<double>;

/// The object that `create` puts at the address that it is given.
template <class Owner, class Create>
Owner made(const Create& create) {
  typename Owner::pointer handle = nullptr;
  check(create(&handle));
  return Owner(handle);
}

inline OwnedVec vector_like(Vec model) {
  return made<OwnedVec>([&](Vec* vector) { return VecDuplicate(model, vector); });
}

inline double norm(Vec vector, NormType type = NORM_2) {
  double value = 0;
  check(VecNorm(vector, type, &value));
  return value;
}

/// This rank's entries of a vector, while it lives.
template <class Number, auto get, auto restore>
class Entries : public std::span<Number> {
 public:
  explicit Entries(Vec vector) : vector_(vector) {
    PetscInt count = 0;
    check(VecGetLocalSize(vector, &count));
    check(get(vector, &first_));
    std::span<Number>::operator=({first_, static_cast<std::size_t>(count)});
  }
  ~Entries() { static_cast<void>(restore(vector_, &first_)); }
  Entries(const Entries&) = delete;
  Entries& operator=(const Entries&) = delete;

 private:
  Vec vector_;
  Number* first_ = nullptr;
};
using Reading = Entries<const double, VecGetArrayRead, VecRestoreArrayRead>;
using Writing = Entries<double, VecGetArray, VecRestoreArray>;

inline bool user_gives(const std::string& option) {
  PetscBool is_set = PETSC_FALSE;
  check(PetscOptionsHasName(nullptr, nullptr, option.c_str(), &is_set));
  return is_set == PETSC_TRUE;
}

/// Sets the options that the user has not given, while it lives.
class DefaultOptions {
 public:
  explicit DefaultOptions(const std::map<std::string, std::string>& options) {
    for (const auto& [name, value] : options) {
      if (user_gives(name)) continue;
      check(PetscOptionsSetValue(nullptr, name.c_str(), value.c_str()));
      names_.push_back(name);
    }
  }
  ~DefaultOptions() {
    for (const std::string& name : names_) {
      static_cast<void>(PetscOptionsClearValue(nullptr, name.c_str()));
    }
  }
  DefaultOptions(const DefaultOptions&) = delete;
  DefaultOptions& operator=(const DefaultOptions&) = delete;

 private:
  std::vector<std::string> names_;
};

}  // namespace gpmrt::steady
