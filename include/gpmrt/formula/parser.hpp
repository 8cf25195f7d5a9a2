#pragma once

#include <cstddef>
#include <functional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "gpmrt/formula/expr.hpp"

namespace gpmrt::formula {

inline constexpr std::size_t max_length = 16384;  ///< characters in a formula
inline constexpr int max_nesting = 64;            ///< brackets, signs and powers inside each other
inline constexpr int max_depth = 2000;            ///< operations in a chain, constants included

class SyntaxError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Gives the meaning of a name, or throws a SyntaxError. A call of `random` counts as a name, with
/// its seed as a plain number: "random(7)".
using Resolver = std::function<Expr(const std::string& name)>;

/// Parses a formula, or throws a SyntaxError that names the column and the remedy.
///
///     either     = both { "or" both }
///     both       = negation { "and" negation }
///     negation   = { "not" } comparison
///     comparison = sum [ ("<" | "<=" | ">" | ">=" | "==" | "!=") sum ]
///     sum        = product { ("+" | "-") product }
///     product    = signed { ("*" | "/") signed }
///     signed     = ("+" | "-") signed | atom [ ("^" | "**") signed ]
///     atom       = number | name [ "(" either { "," either } ")" ] | "(" either ")"
Expr parse(std::string_view text, const Resolver& resolve);

std::vector<std::string> function_names();

}  // namespace gpmrt::formula
