// Whether a case continues an earlier one.
#include <algorithm>
#include <set>

#include "gpmrt/input/case.hpp"

namespace gpmrt::input {
namespace {

bool is_physical(const std::string& key) {
  if (key.ends_with(".exact") || key.starts_with("flow.exact") || key.ends_with("].name")) {
    return false;
  }
  return std::ranges::any_of(std::array{"grid.", "time.dt", "scheme.", "scalar.", "scalars.",
                                        "flow.", "boundary.", "obstacle["},
                             [&](const char* prefix) { return key.starts_with(prefix); });
}

/// A setting with its datasets numbered by their keys' order in `keys`, and not by their own
/// case's.
auto comparable(const Case& of, const std::string& key, const std::vector<std::string>& keys) {
  std::optional<std::variant<formula::Expr, std::string>> setting;
  if (of.settings.contains(key)) setting = of.settings.at(key);
  if (auto* value = setting ? std::get_if<formula::Expr>(&*setting) : nullptr) {
    *value = rewrite(*value, [&](formula::Expr part) -> std::optional<formula::Expr> {
      if (!part.is_variable() || !part.depends_on(formula::on_map)) return std::nullopt;
      return formula::map(
          static_cast<int>(std::ranges::find(keys, of.map_keys[part.index()]) - keys.begin()));
    });
  }
  return setting;
}

}  // namespace

std::vector<std::string> physical_differences(const Case& first, const Case& second) {
  std::set<std::string> physical;
  std::set<std::string> constants;
  for (const Case* one : {&first, &second}) {
    for (const auto& [key, value] : one->settings) {
      if (comparable(first, key, first.map_keys) == comparable(second, key, first.map_keys)) {
        continue;
      }
      if (key.starts_with("constants.")) constants.insert(key);
      // A surface may move to another file. A checkpoint has its checksum.
      if (is_physical(key) && !key.ends_with("].inside.file")) {
        physical.insert(key.ends_with(']') ? key.substr(0, key.find('[', key.rfind('.'))) : key);
      }
    }
  }
  // A constant counts only through the keys that use it, but it is what the user changed.
  if (!physical.empty()) physical.merge(constants);
  return {physical.begin(), physical.end()};
}

}  // namespace gpmrt::input
