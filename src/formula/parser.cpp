#include "gpmrt/formula/parser.hpp"

#include <fmt/format.h>

#include <charconv>
#include <cmath>
#include <map>
#include <numbers>

#include "gpmrt/core/text.hpp"

namespace gpmrt::formula {
namespace {

struct Function {
  std::size_t arguments;
  std::function<Expr(Expr, Expr, Expr)> build;
};

Function elementary(Operation operation) {
  return {static_cast<std::size_t>(kernel::arity(operation)),
          [operation](Expr a, Expr b, Expr c) { return Expr::apply(operation, a, b, c); }};
}

const std::map<std::string, Function>& functions() {
  using enum Operation;
  const auto of = [](Operation f, Expr a, Expr b = 0) { return Expr::apply(f, a, b); };
  static const std::map<std::string, Function> table{
      {"abs", elementary(abs)},
      {"acos", elementary(acos)},
      {"asin", elementary(asin)},
      {"atan", elementary(atan)},
      {"atan2", elementary(atan2)},
      {"ceil", {1, [of](Expr a, Expr, Expr) { return -of(floor, -a); }}},
      {"cos", elementary(cos)},
      {"cosh", elementary(cosh)},
      {"erf", elementary(erf)},
      {"erfc", elementary(erfc)},
      {"exp", elementary(exp)},
      {"floor", elementary(floor)},
      {"hypot", {2, [of](Expr a, Expr b, Expr) { return of(sqrt, a * a + b * b); }}},
      {"if", elementary(select)},
      {"ln", elementary(log)},
      {"log", elementary(log)},
      {"log10", {1, [of](Expr a, Expr, Expr) { return of(log, a) / std::numbers::ln10; }}},
      {"max", elementary(max)},
      {"min", elementary(min)},
      {"mod", {2, [of](Expr a, Expr b, Expr) { return a - b * of(floor, a / b); }}},
      {"pow", {2, [](Expr a, Expr b, Expr) { return pow(a, b); }}},
      {"sign", {1, [of](Expr a, Expr, Expr) { return of(less, 0, a) - of(less, a, 0); }}},
      {"sin", elementary(sin)},
      {"sinh", elementary(sinh)},
      {"sqrt", elementary(sqrt)},
      {"step", {1, [of](Expr a, Expr, Expr) { return of(less_equal, 0, a); }}},
      {"tan", elementary(tan)},
      {"tanh", elementary(tanh)},
  };
  return table;
}

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_'; }

Expr if_then(Expr condition, Expr then, Expr otherwise) {
  return Expr::apply(Operation::select, condition, then, otherwise);
}

Expr equality(Expr a, Expr b) {
  return Expr::apply(Operation::less_equal, a, b) * Expr::apply(Operation::less_equal, b, a);
}

class Parser {
 public:
  Parser(std::string_view text, const Resolver& resolve) : text_(text), resolve_(resolve) {}

  Expr whole() {
    const Expr result = either();
    if (peek() != '\0' || at_ < text_.size()) unexpected("an operator such as *");
    return result;
  }

 private:
  Expr either() {
    Expr result = both();
    while (accept_word("or")) result = limited(if_then(result, 1, if_then(both(), 1, 0)));
    return result;
  }

  Expr both() {
    Expr result = negation();
    while (accept_word("and")) result = limited(if_then(result, if_then(negation(), 1, 0), 0));
    return result;
  }

  Expr negation() {
    int count = 0;
    while (is_at_word("not") && !has_meaning("not") && accept("not")) ++count;
    const Expr result = comparison();
    return count == 0 ? result : limited(if_then(result, 1 - count % 2, count % 2));
  }

  Expr comparison() {
    const Expr left = sum();
    if (accept("==")) return equality(left, sum());
    if (accept("!=")) return 1 - equality(left, sum());
    if (accept("<=")) return Expr::apply(Operation::less_equal, left, sum());
    if (accept(">=")) return Expr::apply(Operation::less_equal, sum(), left);
    if (accept("<")) return Expr::apply(Operation::less, left, sum());
    if (accept(">")) return Expr::apply(Operation::less, sum(), left);
    return left;
  }

  Expr sum() {
    Expr result = product();
    while (peek() == '+' || peek() == '-') {
      const bool plus = text_[at_++] == '+';
      result = limited(plus ? result + product() : result - product());
    }
    return result;
  }

  Expr product() {
    Expr result = signed_power();
    while (peek() == '*' || peek() == '/') {
      const bool times = text_[at_++] == '*';
      result = limited(times ? result * signed_power() : result / signed_power());
    }
    return result;
  }

  Expr signed_power() {
    if (++nesting_ > max_nesting) {
      fail(fmt::format("nesting is deeper than the limit of {}; name some parts in [constants]",
                       max_nesting));
    }
    Expr result;
    if (accept("-")) {
      result = -signed_power();
    } else if (accept("+")) {
      result = signed_power();
    } else {
      result = atom();
      if (accept("^") || accept("**")) result = pow(result, signed_power());
    }
    --nesting_;
    return limited(result);
  }

  Expr atom() {
    if (is_digit(peek()) || peek() == '.') return number();
    if (accept("(")) {
      const Expr inner = either();
      if (!accept(")")) unexpected("')'");
      return inner;
    }
    if (!is_letter(peek())) unexpected("a number, a name or '('");
    const std::size_t start = at_;
    while (at_ < text_.size() &&
           (is_letter(text_[at_]) || is_digit(text_[at_]) || text_[at_] == '.')) {
      ++at_;
    }
    const std::string name(text_.substr(start, at_ - start));
    return accept("(") ? call(name) : resolve_(name);
  }

  Expr number() {
    double value = 0;
    const auto [end, status] =
        std::from_chars(text_.data() + at_, text_.data() + text_.size(), value);
    if (status != std::errc()) fail("this number is malformed or out of range");
    at_ = end - text_.data();
    return value;
  }

  Expr random_field() {
    const Expr seed = either();
    if (!accept(")")) unexpected("')'");
    if (!seed.is_constant() || !std::isfinite(seed.value())) {
      fail("the seed of random must be a number, as in random(1)");
    }
    return resolve_(fmt::format("random({})", seed.value()));
  }

  Expr call(const std::string& name) {
    if (name == "random") return random_field();
    const auto found = functions().find(name);
    if (found == functions().end()) {
      fail(fmt::format("unknown function '{}'. {}", name, suggest(name, function_names())));
    }
    const Function& function = found->second;
    const std::size_t start = at_;
    std::vector<Expr> arguments{either()};
    while (accept(",")) arguments.push_back(either());
    if (!accept(")")) unexpected("')'");
    while ((name == "min" || name == "max") && arguments.size() > 2) {
      const Expr last = arguments.back();
      arguments.pop_back();
      arguments.back() = limited(function.build(arguments.back(), last, 0));
    }
    if (arguments.size() != function.arguments) {
      bool comma = false;
      for (std::size_t k = start; k < at_; ++k) comma = comma || decimal_comma_at(k);
      fail(fmt::format("{} takes {} argument(s), not {}{}", name, function.arguments,
                       arguments.size(), comma ? "; write a decimal comma as a point" : ""));
    }
    arguments.resize(3);
    return function.build(arguments[0], arguments[1], arguments[2]);
  }

  char peek() {
    at_ = std::min(text_.size(), text_.find_first_not_of(" \t\r\n", at_));
    return at_ < text_.size() ? text_[at_] : '\0';
  }

  bool accept(std::string_view token) {
    peek();
    if (!text_.substr(at_).starts_with(token)) return false;
    at_ += token.size();
    return true;
  }

  bool is_at_word(std::string_view word) {
    peek();
    const std::size_t end = at_ + word.size();
    return text_.substr(at_).starts_with(word) &&
           (end == text_.size() ||
            !(is_letter(text_[end]) || is_digit(text_[end]) || text_[end] == '.'));
  }

  bool accept_word(std::string_view word) { return is_at_word(word) && accept(word); }

  /// A user's constant keeps its name, even if an operator has it too.
  [[nodiscard]] bool has_meaning(const std::string& name) const {
    try {
      resolve_(name);
      return true;
    } catch (const SyntaxError&) {
      return false;
    }
  }

  [[nodiscard]] Expr limited(Expr e) const {
    if (e.depth() > max_depth) {
      fail(fmt::format("more than {} operations in a chain, the limit", max_depth));
    }
    return e;
  }

  [[nodiscard]] bool decimal_comma_at(std::size_t k) const {
    return k > 0 && k + 1 < text_.size() && text_[k] == ',' && is_digit(text_[k - 1]) &&
           is_digit(text_[k + 1]);
  }

  [[noreturn]] void unexpected(std::string_view wanted) const {
    if (at_ == text_.size()) fail(fmt::format("the formula ends where {} should follow", wanted));
    if (decimal_comma_at(at_)) fail("a decimal comma; write numbers with a point, as in 0.5");
    if (std::string_view("&|!=").find(text_[at_]) != std::string_view::npos) {
      fail(fmt::format(
          "found '{}' where {} should be; the logical operators are and, or, not, == and !=",
          text_[at_], wanted));
    }
    std::size_t end = at_ + 1;
    while (end < text_.size() && (text_[end] & 0xC0) == 0x80) {
      ++end;  // the rest of a UTF-8 character
    }
    fail(fmt::format("found '{}' where {} should be{}", text_.substr(at_, end - at_), wanted,
                     end > at_ + 1 ? "; formulas use ASCII only, as in pi * x^2" : ""));
  }

  [[noreturn]] void fail(const std::string& message) const {
    throw SyntaxError(fmt::format("at character {} of the formula, {}", at_ + 1, message));
  }

  std::string_view text_;
  const Resolver& resolve_;
  std::size_t at_ = 0;
  int nesting_ = 0;
};

}  // namespace

Expr parse(std::string_view text, const Resolver& resolve) {
  if (text.size() > max_length) {
    throw SyntaxError(
        fmt::format("the formula is too long: {} characters, and the limit is {}; name some parts "
                    "in [constants]",
                    text.size(), max_length));
  }
  return Parser(text, resolve).whole();
}

std::vector<std::string> function_names() {
  std::vector<std::string> names{"random"};
  for (const auto& entry : functions()) names.push_back(entry.first);
  return names;
}

}  // namespace gpmrt::formula
