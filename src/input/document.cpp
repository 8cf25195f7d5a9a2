#include "input/document.hpp"

#include <toml++/toml.h>

#include <algorithm>
#include <charconv>
#include <sstream>

#include "gpmrt/core/text.hpp"

namespace gpmrt::input {
namespace {

constexpr int max_nesting = 16;

std::string joined(const std::string& table, std::string_view name) {
  return (table.empty() ? "" : table + ".") + std::string(name);
}

/// The likely cause of a syntax error, from the text of its line.
std::string syntax_hint(std::string_view line) {
  const auto has = [&](std::initializer_list<std::string_view> marks) {
    return std::ranges::any_of(
        marks, [&](std::string_view mark) { return line.find(mark) != std::string_view::npos; });
  };
  if (has({"“", "”", "„", "‘", "’", "«"})) {
    return "This line has curly quotes: use straight ones, \"";
  }
  if (has({"−", "–", "—"})) return "This line has a Unicode minus or dash: use the ASCII minus, -";
  if (has({"\u00A0", "\u202F", "\u200B", "\uFEFF"})) {
    return "This line has a non-breaking or invisible space: use a plain one";
  }
  if (has({"True", "False", "TRUE", "FALSE"})) return "Write true and false in lower case";
  const auto digit = [&](std::size_t k) {
    return k < line.size() && line[k] >= '0' && line[k] <= '9';
  };
  for (std::size_t k = 1; k < line.size(); ++k) {
    if (line[k] == ',' && digit(k - 1) && digit(k + 1)) {
      return "If that is a decimal comma, write a point, as in 0.5";
    }
  }
  if (has({"\\"})) return "Write a path with / or in 'single quotes'";
  return "Check the TOML syntax: formulas and words need quotes, and a number needs digits on both "
         "sides of its point";
}

std::string_view line_of(std::string_view text, std::size_t number) {
  for (; number > 1 && text.find('\n') != std::string_view::npos; --number) {
    text.remove_prefix(text.find('\n') + 1);
  }
  return text.substr(0, text.find('\n'));
}

/// Each dot in a key is a level of recursion in the parser, which has no limit of its own.
void refuse_deep_keys(std::string_view text, const std::string& name) {
  int line = 1;
  int dots = 0;
  for (const char c : text) {
    if (c == '.' && ++dots > 4 * max_nesting) {
      throw bad_input("{}:{}: keys are nested deeper than the limit of {}", name, line,
                      max_nesting);
    }
    if (c == '\n') ++line;
    if (std::string_view("\n=,+*/()#").find(c) != std::string_view::npos) dots = 0;
  }
}

class Builder {
 public:
  Document document;

  /// `origin` is where the value came from. For the file itself, the line is added.
  Tree convert(const toml::node& node, const std::string& key, const std::string& origin,
               bool by_line, int depth = 0) {
    const std::string place =
        by_line && !key.empty() ? fmt::format("{}:{}", origin, node.source().begin.line) : origin;
    document.origins[key] = place;
    if (depth > max_nesting) {
      throw bad_input("{}: values are nested deeper than the limit of {}", place, max_nesting);
    }
    if (const auto* table = node.as_table()) {
      Tree object = Tree::object();
      for (const auto& [name, value] : *table) {
        object[std::string(name.str())] =
            convert(value, joined(key, name.str()), origin, by_line, depth + 1);
      }
      return object;
    }
    if (const auto* array = node.as_array()) {
      Tree list = Tree::array();
      for (const toml::node& value : *array) {
        list.push_back(
            convert(value, fmt::format("{}[{}]", key, list.size()), origin, by_line, depth + 1));
      }
      return list;
    }
    if (node.is_string()) return node.as_string()->get();
    if (node.is_boolean()) return node.as_boolean()->get();
    if (node.is_integer()) return node.as_integer()->get();
    if (node.is_floating_point()) return node.as_floating_point()->get();
    throw bad_input(
        "{}: {}: found a date or time, which no key takes. Give a number, or a formula in quotes",
        place, key);
  }

  void read(const Source& source) {
    const std::string name = source.file.string();
    refuse_deep_keys(without_comment_lines(source.text), name);
    try {
      document.tree = convert(toml::parse(source.text), "", name, true);
    } catch (const toml::parse_error& error) {
      const std::size_t line = error.source().begin.line;
      throw bad_input("{}:{}: {}. {}", name, line, error.description(),
                      syntax_hint(line_of(source.text, line)));
    }
  }

  void apply_override(const std::string& assignment) {
    const std::string origin = "--set " + assignment.substr(0, 80);
    const std::size_t equals = assignment.find('=');
    if (equals == std::string::npos) {
      throw bad_input("{}: write it as KEY=VALUE, as in --set time.end=2", origin);
    }
    refuse_deep_keys(assignment, origin);
    std::string key = assignment.substr(0, equals);
    std::erase(key, ' ');
    const toml::table value = parse_value(assignment.substr(equals + 1), origin);
    std::erase_if(document.origins, [&](const auto& entry) {
      return entry.first.starts_with(key + ".") || entry.first.starts_with(key + "[");
    });
    place_of(key, origin) = convert(*value.get("value"), key, origin, false);

    // One of each pair replaces the other, since --set cannot remove a key.
    const std::size_t dot = key.rfind('.');
    if (dot == std::string::npos) return;
    const std::string table = key.substr(0, dot);
    const bool is_scalar =
        table == "scalar" || (table.starts_with("scalars.") && table.rfind('.') == 7);
    if (table != "time" && !is_scalar) return;
    const auto [one, other] = is_scalar ? std::pair("velocity", "flux") : std::pair("end", "steps");
    if (key == joined(table, one)) place_of(table, origin).erase(other);
    if (key == joined(table, other)) place_of(table, origin).erase(one);
  }

  /// `pattern` is `key` with its indices left out.
  void refuse_unknown_keys(const Tree& node, const std::string& key,
                           const std::string& pattern) const {
    for (std::size_t k = 0; node.is_array() && k < node.size(); ++k) {
      refuse_unknown_keys(node[k], fmt::format("{}[{}]", key, k), pattern + "[]");
    }
    const std::vector<std::string> names = names_under(pattern);
    if (!node.is_object() || names.empty()) return;
    const bool is_open = names.front() == "*";
    for (const auto& [name, value] : node.items()) {
      const std::string inner = joined(key, name);
      if (!is_open && std::ranges::find(names, name) == names.end()) {
        throw bad_input("{}: unknown key '{}'. {}", document.origins.at(inner), inner.substr(0, 80),
                        remedy(name, names));
      }
      refuse_unknown_keys(value, inner, joined(pattern, is_open ? "*" : name));
    }
  }

 private:
  /// A ruler of dots in a comment is no key.
  static std::string without_comment_lines(const std::string& text) {
    std::istringstream lines(text);
    std::string kept;
    for (std::string line; std::getline(lines, line); kept += '\n') {
      kept +=
          line.substr(0, line.find_first_of("\"'") < line.find('#') ? line.size() : line.find('#'));
    }
    return kept;
  }

  /// The shell takes away quotes, so a bare word or formula counts as a string.
  static toml::table parse_value(const std::string& text, const std::string& origin) {
    try {
      toml::table parsed = toml::parse("value = " + text);
      if (parsed.size() == 1 && !parsed["value"].is_date()) return parsed;
    } catch (const toml::parse_error& error) {
      if (text.empty() || text.find_first_of("[{\"'") == 0) {
        throw bad_input("{}: {}. {}", origin, error.description(), syntax_hint(text));
      }
    }
    return toml::table{{"value", text}};
  }

  /// Walks a key such as obstacle[0].inside, making tables on the way.
  Tree& place_of(const std::string& key, const std::string& origin) {
    Tree* node = &document.tree;
    for (std::size_t at = 0; at <= key.size();) {
      const std::size_t end = std::min(key.size(), key.find_first_of(".[", at));
      if (!node->is_object()) *node = Tree::object();
      node = &(*node)[key.substr(at, end - at)];
      document.origins.try_emplace(key.substr(0, end), origin);
      for (at = end; at < key.size() && key[at] == '[';) {
        std::size_t index = 0;
        const auto [after, status] = std::from_chars(&key[at + 1], key.data() + key.size(), index);
        if (status != std::errc() || *after != ']' || !node->is_array() || index >= node->size()) {
          throw bad_input("{}: the case's '{}' has no such entry. Entries count from 0", origin,
                          key.substr(0, at));
        }
        node = &(*node)[index];
        at = after + 1 - key.data();
      }
      if (at < key.size() && key[at] != '.') {
        throw bad_input("{}: '{}' is not a dotted key", origin, key);
      }
      ++at;
    }
    return *node;
  }

  static std::vector<std::string> names_under(const std::string& pattern) {
    const std::string prefix = pattern.empty() ? "" : pattern + ".";
    std::vector<std::string> names;
    for (const std::string& key : known_keys()) {
      if (!key.starts_with(prefix)) continue;
      const std::string name =
          key.substr(prefix.size(), key.find_first_of(".[", prefix.size()) - prefix.size());
      if (std::ranges::find(names, name) == names.end()) names.push_back(name);
    }
    return names;
  }

  /// The nearest name in the same table, or else the same name in another.
  static std::string remedy(const std::string& name, const std::vector<std::string>& names) {
    std::string nearest = suggest(name, names);
    const auto elsewhere = std::ranges::find_if(
        known_keys(), [&](const std::string& key) { return key.ends_with("." + name); });
    return nearest.starts_with("Did") || elsewhere == known_keys().end()
               ? nearest
               : fmt::format("Did you mean '{}'? {}", *elsewhere, nearest);
  }
};

bool is_bare(const std::string& name) {
  return !name.empty() && name.find_first_not_of(
                              "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-") ==
                              std::string::npos;
}

/// JSON's strings, numbers and booleans are TOML's too, and its numbers keep every bit.
std::string inline_toml(const Tree& node, const char* separator = ", ") {
  if (!node.is_structured()) return node.dump(-1, ' ', false, Tree::error_handler_t::replace);
  std::string text;
  for (const auto& [name, value] : node.items()) {
    if (!text.empty()) text += separator;
    if (node.is_object()) text += (is_bare(name) ? name : inline_toml(name)) + " = ";
    text += inline_toml(value);
  }
  if (*separator == '\n') return text + "\n\n";
  return node.is_array() ? "[" + text + "]" : "{ " + text + " }";
}

}  // namespace

Document parse_document(const Source& source) {
  Builder builder;
  builder.read(source);
  for (const std::string& assignment : source.overrides) builder.apply_override(assignment);
  builder.refuse_unknown_keys(builder.document.tree, "", "");
  return builder.document;
}

std::string to_toml(const Tree& tree) {
  std::string text;
  for (const auto& [name, value] : tree.items()) {
    if (value.is_object()) text += "[" + name + "]\n" + inline_toml(value, "\n");
    for (std::size_t k = 0; value.is_array() && k < value.size(); ++k) {
      text += "[[" + name + "]]\n" + inline_toml(value[k], "\n");
    }
  }
  return text;
}

}  // namespace gpmrt::input
