#include "app/commands.hpp"

namespace gpmrt::app {

std::string to_text(const Json& json) {
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

void Context::print(const std::string& text) const {
  if (!world.is_root()) return;
  std::fputs(text.c_str(), stdout);
  std::fflush(stdout);
}

void Context::print_json(const Json& json) const { print(to_text(json)); }

void Context::warn(const std::string& message) const {
  warnings.push_back(message);
  if (world.is_root()) std::fputs(("gpmrt: warning: " + message + '\n').c_str(), stderr);
}

input::Source Context::with(const std::vector<std::string>& overrides) const {
  input::Source changed = source;
  changed.overrides.insert(changed.overrides.end(), overrides.begin(), overrides.end());
  return changed;
}

}  // namespace gpmrt::app
