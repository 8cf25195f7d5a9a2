#include "input/stl_file.hpp"

#include <bit>
#include <boost/container_hash/hash.hpp>
#include <charconv>
#include <cstring>
#include <fstream>
#include <unordered_map>

#include "gpmrt/core/error.hpp"
#include "gpmrt/core/text.hpp"

namespace gpmrt::input {
namespace {

using model::Facets;

constexpr std::size_t most_triangles = 100'000'000;
constexpr std::size_t stl_header_bytes = 84;
constexpr std::size_t stl_triangle_bytes = 50;

/// Gathers triangles, and gives equal corners one number.
class FacetList {
 public:
  explicit FacetList(std::string file) : file_(std::move(file)) {}

  void add(const std::array<Position, 3>& corners) {
    if (facets_.triangles.size() == most_triangles) {
      throw bad_input("{} has more than {} triangles, the limit", file_, most_triangles);
    }
    auto& numbers = facets_.triangles.emplace_back();
    for (int k = 0; k < 3; ++k) {
      if (!std::ranges::all_of(corners[k], [](double x) { return std::isfinite(x); })) {
        throw bad_input("{} is damaged: triangle {} has a corner that is not finite", file_,
                        facets_.triangles.size());
      }
      const auto [entry, is_new] = numbers_.try_emplace(corners[k], numbers_.size());
      if (is_new) facets_.vertices.push_back(corners[k]);
      numbers[k] = entry->second;
    }
  }
  Facets take() { return std::move(facets_); }

 private:
  std::string file_;
  Facets facets_;
  std::unordered_map<Position, std::uint32_t, boost::hash<Position>> numbers_;
};

std::uint32_t little_endian_word(const char* bytes) {
  std::uint32_t word = 0;
  for (int k = 0; k < 4; ++k) word |= std::uint32_t{static_cast<unsigned char>(bytes[k])} << 8 * k;
  return word;
}

Facets read_binary_stl(std::istream& stream, const std::string& file, std::size_t count) {
  FacetList list(file);
  std::array<char, stl_triangle_bytes> record{};
  for (std::size_t k = 0; k < count; ++k) {
    if (!stream.read(record.data(), record.size())) throw file_error("cannot read {}", file);
    std::array<Position, 3> corners{};
    for (std::size_t n = 0; n < 9; ++n) {  // the normal comes first, and is not needed
      corners[n / 3][n % 3] = std::bit_cast<float>(little_endian_word(&record[12 + 4 * n]));
    }
    list.add(corners);
  }
  return list.take();
}

/// Of a text file, only the vertices and the ends of facets and solids matter.
Facets read_text_stl(std::istream& stream, const std::string& file) {
  FacetList list(file);
  std::array<Position, 3> corners{};
  std::size_t count = 0;
  std::string word;
  std::size_t facet = 1;
  const auto damaged = [&](const std::string& fault) {
    return bad_input("{} is damaged or cut short: facet {} {}", file, facet, fault);
  };
  const auto number = [&] {
    double value = 0;
    if (!(stream >> word)) throw damaged("is not whole");
    const char* end = word.data() + word.size();
    const auto [stop, error] = std::from_chars(word.data() + (word[0] == '+' ? 1 : 0), end, value);
    if (error != std::errc() || stop != end) {
      throw damaged(fmt::format("has '{}' in place of a number", word.substr(0, 30)));
    }
    return value;
  };
  while (stream >> word) {
    word = lower_case(word);
    if (word.ends_with("solid")) {
      while (stream && stream.get() != '\n' && stream.peek() != '\r') continue;  // its name
    } else if (word == "vertex") {
      if (count == 3) throw damaged("has more than three vertices");
      corners[count++] = {number(), number(), number()};
    } else if (word == "endfacet") {
      if (std::exchange(count, 0) != 3) throw damaged("has fewer than three vertices");
      list.add(corners);
      ++facet;
    }
  }
  if (count != 0) throw damaged("is not whole");
  return list.take();
}

/// Binary files may begin with "solid" too, so the size decides.
Facets read_either_stl(const std::filesystem::path& path) {
  const std::string file = path.string();
  std::error_code error;
  if (!exists(path, error)) {
    throw bad_input(
        "no such file: {} does not exist. A relative path starts from the case file's folder",
        file);
  }
  const std::uintmax_t size = file_size(path, error);
  if (error) throw file_error("cannot read {}: {}", file, error.message());
  std::ifstream stream(path, std::ios::binary);
  std::string header(std::min<std::uintmax_t>(size, stl_header_bytes), '\0');
  if (!stream.read(header.data(), std::ssize(header))) {
    throw file_error("cannot read {}: {}", file, std::strerror(errno));
  }
  const std::size_t count = size < stl_header_bytes ? 0 : little_endian_word(&header[80]);
  const std::size_t needed = stl_header_bytes + stl_triangle_bytes * count;
  const bool is_text = header.find('\0') == std::string::npos;
  if (size == needed || (!is_text && size > needed && size - needed < stl_triangle_bytes)) {
    return read_binary_stl(stream, file, count);
  }
  if (is_text && lower_case(header).find("solid") != std::string::npos) {
    return read_text_stl(stream.seekg(0), file);
  }
  if (is_text || size < stl_header_bytes) throw bad_input("{} is not an STL file", file);
  throw bad_input(
      "{} is damaged, cut short or not an STL file: it announces {} triangles, which take {} "
      "bytes, but has {}",
      file, count, needed, size);
}

/// An edge that is run through more often in one direction than in the other.
struct LooseEdge {
  std::array<std::uint32_t, 2> ends;
  bool is_open;  ///< or else it has triangles on both sides, which face opposite ways
};

std::vector<LooseEdge> loose_edges(const Facets& facets) {
  std::vector<std::uint64_t> edges;  // the lower end, the upper one, and a bit for the direction
  edges.reserve(3 * facets.triangles.size());
  for (const auto& corners : facets.triangles) {
    for (int k = 0; k < 3; ++k) {
      const std::uint64_t a = corners[k];
      const std::uint64_t b = corners[(k + 1) % 3];
      if (a != b) edges.push_back(a < b ? a << 33 | b << 1 : b << 33 | a << 1 | 1);
    }
  }
  std::ranges::sort(edges);
  std::vector<LooseEdge> loose;
  for (auto edge = edges.begin(); edge != edges.end();) {
    const std::uint64_t ends = *edge >> 1;
    int balance = 0;
    for (; edge != edges.end() && *edge >> 1 == ends; ++edge) balance += *edge % 2 == 0 ? 1 : -1;
    if (balance == 0) continue;
    loose.push_back({{static_cast<std::uint32_t>(ends >> 32), static_cast<std::uint32_t>(ends)},
                     balance % 2 != 0});
  }
  return loose;
}

/// Joins the ends of loose edges that differ only by rounding, as along the seam of a turned part.
void weld(Facets& facets, const std::vector<LooseEdge>& loose) {
  std::vector<bool> is_loose(facets.vertices.size());
  for (const LooseEdge& edge : loose) is_loose[edge.ends[0]] = is_loose[edge.ends[1]] = true;
  const auto around = [&](std::uint32_t vertex) {
    model::Bounds box;
    box.include(facets.vertices[vertex], facets.rounding);
    return box;
  };
  const model::BoxIndex index(facets.bounds(), [&](const model::BoxIndex::Add& add) {
    for (std::uint32_t k = 0; k < is_loose.size(); ++k) {
      if (is_loose[k]) add(k, around(k));
    }
  });
  std::vector<std::uint32_t> joined_to(is_loose.size());
  for (std::uint32_t k = 0; k < is_loose.size(); ++k) {
    joined_to[k] = k;
    if (is_loose[k]) joined_to[k] = joined_to[index.meeting(around(k)).front()];
  }
  for (auto& corners : facets.triangles) {
    for (std::uint32_t& corner : corners) corner = joined_to[corner];
  }
}

}  // namespace

Facets read_stl(const std::filesystem::path& file) {
  Facets facets = read_either_stl(file);
  if (facets.triangles.empty()) throw bad_input("{} holds no triangles", file.string());
  const auto [low, high] = facets.bounds();
  for (int axis = 0; axis < 3; ++axis) {  // single precision, or seven digits
    facets.rounding = std::max({facets.rounding, -1e-6 * low[axis], 1e-6 * high[axis]});
  }
  std::vector<LooseEdge> loose = loose_edges(facets);
  if (loose.empty()) return facets;
  weld(facets, loose);
  loose = loose_edges(facets);
  if (loose.empty()) return facets;

  const bool is_open = std::ranges::any_of(loose, &LooseEdge::is_open);
  std::erase_if(loose, [&](const LooseEdge& edge) { return edge.is_open != is_open; });
  throw bad_input(
      "{} is {}, so it has no clear inside: {} edges {}, such as that from ({:.6g}) to ({:.6g}) in "
      "the file's units. {}",
      file.string(), is_open ? "an open surface, not a closed one" : "damaged", loose.size(),
      is_open ? "lack a triangle on one side" : "join triangles that face opposite ways",
      fmt::join(facets.vertices[loose[0].ends[0]], ", "),
      fmt::join(facets.vertices[loose[0].ends[1]], ", "),
      is_open ? "Close its holes and remove doubled triangles, or export it as a solid"
              : "Make its normals consistent in a mesh editor");
}

}  // namespace gpmrt::input
