#pragma once

#include <string>

#include "gpmrt/input/case.hpp"

namespace gpmrt::input {

/// A resolved case that lacks some of today's choices, with what it was run with written in: the
/// first of each key's words, and references of 0.
std::string with_original_scheme(const Source& resolved);

/// Throws unless a state of the resolved case means the same in this one.
void require_same_references(const Case& its_case, const Source& resolved);

}  // namespace gpmrt::input
