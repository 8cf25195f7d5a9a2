#include "gpmrt/formula/printer.hpp"

#include <fmt/format.h>

namespace gpmrt::formula {
namespace {

/// How tightly an operation binds, and its sign or name, in the order of `Operation`.
struct Notation {
  int binding;
  const char* sign;
};

constexpr int call = 4;
constexpr std::array<Notation, static_cast<std::size_t>(Operation::select) + 1> notations{{
    {call, ""},     {call, "-"},    {call, "abs"},   {call, "sqrt"},    {call, "exp"},
    {call, "log"},  {call, "sin"},  {call, "cos"},   {call, "tan"},     {call, "sinh"},
    {call, "cosh"}, {call, "tanh"}, {call, "asin"},  {call, "acos"},    {call, "atan"},
    {call, "erf"},  {call, "erfc"}, {call, "floor"}, {2, " + "},        {2, " - "},
    {3, " * "},     {3, " / "},     {call, "pow"},   {call, "atan2"},   {call, "min"},
    {call, "max"},  {1, " < "},     {1, " <= "},     {call, "require"}, {call, "if"},
}};

}  // namespace

std::string to_text(Expr expression, const std::function<std::string(Expr)>& name,
                    std::size_t limit) {
  std::string text;
  const std::function<void(Expr, int)> print = [&](Expr e, int outer) {
    if (text.size() > limit) return;
    if (e.operand_count() == 0) {
      text += e.is_constant() ? fmt::format("{}", e.value())
              : e == x()      ? "x"
              : e == y()      ? "y"
              : e == z()      ? "z"
              : e == time()   ? "t"
                              : name(e);
      return;
    }
    const auto [binding, sign] = notations[static_cast<std::size_t>(e.operation())];
    const bool bracketed = binding == call || binding < outer;
    text += fmt::format("{}{}", binding == call ? sign : "", bracketed ? "(" : "");
    for (int k = 0; k < e.operand_count(); ++k) {
      if (k > 0) text += binding == call ? ", " : sign;
      print(e.operand(k), binding == call ? 0 : std::max(2, binding + k));
    }
    if (bracketed) text += ')';
  };
  print(expression, 0);
  return text.size() > limit ? text.substr(0, limit) + "..." : text;
}

}  // namespace gpmrt::formula
