#pragma once

#include <functional>
#include <string>

#include "gpmrt/formula/expr.hpp"

namespace gpmrt::formula {

/// The expression in the syntax of the parser, cut short with "..." after about `limit` characters.
/// `name` names the state's slots and the maps.
std::string to_text(Expr expression, const std::function<std::string(Expr)>& name,
                    std::size_t limit = 4000);

}  // namespace gpmrt::formula
