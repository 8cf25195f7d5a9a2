#pragma once

#include <map>
#include <nlohmann/json.hpp>
#include <string>

#include "gpmrt/input/case.hpp"

namespace gpmrt::input {

using Tree = nlohmann::json;

/// A case's values with the overrides applied, and where each key was given.
struct Document {
  Tree tree;
  std::map<std::string, std::string> origins;
};

/// Throws if the text is not TOML, or has a key that no case may have.
Document parse_document(const Source& source);

/// As `read_case`, for a document that was changed after it was parsed from the source.
Case read_document(const grid::Communicator& communicator, const Source& source,
                   const Document& document, const Choices& inherited);

std::string to_toml(const Tree& tree);

}  // namespace gpmrt::input
