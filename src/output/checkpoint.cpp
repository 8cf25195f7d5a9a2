#include "gpmrt/output/checkpoint.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <nlohmann/json.hpp>

#include "grid/blocks.hpp"
#include "input/choices.hpp"
#include "model/mesh.hpp"
#include "output/parallel_file.hpp"

namespace gpmrt::output {
namespace {

using Checksums = std::map<std::string, std::uint64_t>;

/// SplitMix64's finaliser of a word and its position. It is one-to-one, so any change in one word
/// changes a sum of these; and a sum does not depend on how the words are shared among ranks.
std::uint64_t mixed(std::uint64_t word, std::uint64_t position) {
  std::uint64_t z = word + (position + 1) * 0x9E3779B97F4A7C15;
  z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
  z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
  return z ^ (z >> 31);
}

/// `counts` are the whole dataset's.
std::uint64_t checksum(const double* values, const model::Window& window, const Cell& counts) {
  const grid::Rect all = grid::Rect::from({}, counts);
  std::uint64_t sum = 0;
  grid::Rect::from(window.first, window.count).for_each_row([&](const grid::Rect& run) {
    const std::uint64_t first = all.cell_number(run.first());
    for (int i = 0; i < run.width(); ++i) {
      sum += mixed(std::bit_cast<std::uint64_t>(*values++), first + i);
    }
  });
  return sum;
}

void sum_over_ranks(const grid::Communicator& communicator, Checksums& checksums) {
  std::vector<unsigned long long> sums;
  for (const auto& entry : checksums) sums.push_back(entry.second);
  communicator.sum(sums);
  auto sum = sums.begin();
  for (auto& entry : checksums) entry.second = *sum++;
}

/// The checksums of a case's input datasets, but for those that only serve as exact solutions.
Checksums map_checksums(const solver::Simulation& simulation, const input::Case& its_case) {
  Checksums checksums;
  std::vector<double> values;
  for (int k = 0; k < std::ssize(its_case.map_keys); ++k) {
    const std::string& key = its_case.map_keys[k];
    if (key.ends_with(".exact") || key.starts_with("flow.exact") || key.starts_with("integral[")) {
      continue;
    }
    for (const Band& band : bands_of(simulation.grid())) {
      values.resize(band.cells.size());
      simulation.evaluate(formula::map(k), band.cells, values.data());
      checksums[its_case.map_keys[k]] +=
          checksum(values.data(), band.window, its_case.problem.domain.cells);
    }
  }
  sum_over_ranks(simulation.grid().communicator(), checksums);
  for (const model::Surface& surface : its_case.problem.surfaces) {
    if (surface.mesh) checksums[surface.key + ".inside"] = surface.mesh->facets().checksum();
  }
  return checksums;
}

/// Covers the attributes that a restart reads.
std::int64_t header_checksum(solver::Step step, double last_change, const std::string& texts) {
  std::uint64_t sum = mixed(step, 0) + mixed(std::bit_cast<std::uint64_t>(last_change), 1);
  std::uint64_t position = 2;
  for (const unsigned char byte : texts) sum += mixed(byte, position++);
  return static_cast<std::int64_t>(sum);
}

Checkpoint read_header(const storage::Reader& reader, const std::filesystem::path& path) {
  const std::int64_t format = reader.integer("format_version");
  if (format < 1 || format > checkpoint_format_version) {
    throw bad_input(
        "{} has format_version {}, and this gpmrt reads versions up to {}. Use a later release",
        path.string(), format, checkpoint_format_version);
  }
  Checkpoint checkpoint{
      path, reader.integer("step"), reader.text("case"), reader.number("last_change"), {}, {}};
  if (format > 1) checkpoint.watch = reader.text("watch");
  const std::string listing = reader.text("checksums");
  if (reader.integer("header_checksum") !=
      header_checksum(checkpoint.step, checkpoint.last_change,
                      checkpoint.resolved_case + listing + checkpoint.watch)) {
    throw file_error("{} is damaged: its attributes fail their checksum", path.string());
  }
  if (format == 1) {
    checkpoint.resolved_case = input::with_original_scheme({checkpoint.resolved_case, path, {}});
    checkpoint.last_change = HUGE_VAL;  // it was a change over 100 steps, which tells no distance
  }
  const auto parsed = nlohmann::json::parse(listing);
  parsed.at("datasets").get_to(checkpoint.checksums);
  parsed.at("inputs").get_to(checkpoint.map_checksums);
  return checkpoint;
}

/// This rank's share of a dataset's checksum. Ranks take turns at pieces of it.
std::uint64_t partial_checksum(const storage::Reader& reader, const std::string& name,
                               const grid::Communicator& communicator) {
  const std::vector<hsize_t> shape = reader.shape(name);
  if (shape.empty() || shape.size() > 3 || std::ranges::count(shape, 0) > 0) return 0;
  Cell counts{1, 1, 1};
  std::ranges::transform(shape.rbegin(), shape.rend(), counts.begin(),
                         [](hsize_t count) { return static_cast<int>(count); });
  constexpr std::size_t piece = 1 << 16;
  std::vector<double> values(piece);
  std::uint64_t sum = 0;
  std::int64_t turn = 0;
  for (int z = 0; z < counts[2]; ++z) {
    for (const grid::Rect& part :
         grid::bands(grid::Rect::from({}, counts).with(2, z, z + 1), piece)) {
      if (turn++ % communicator.size() != communicator.rank()) continue;
      const model::Window window{.first = part.first(), .count = part.counts()};
      reader.read(name, window, values.data());
      sum += checksum(values.data(), window, counts);
    }
  }
  return sum;
}

void read_plane(const storage::Reader& reader, const solver::SavedPlane& saved,
                const grid::Grid& grid) {
  std::vector<double> values;
  for (const Band& band : bands_of(grid)) {
    if (band.cells.empty()) continue;
    values.resize(band.cells.size());
    reader.read(saved.name, band.window, values.data());
    // Zeros are there already, and writing them would give memory to a sparse field's empty pages.
    auto value = values.begin();
    band.cells.for_each_row([&](const grid::Rect& run) {
      double* row = saved.plane.row(0, run.y0, run.z0);
      for (int x = run.x0; x < run.x1; ++x, ++value) {
        if (std::bit_cast<std::uint64_t>(*value) != 0) row[x] = *value;
      }
    });
  }
}

}  // namespace

void write_checkpoint(const std::filesystem::path& path, const solver::Simulation& simulation,
                      const input::Case& its_case, double last_change, const std::string& watch) {
  const grid::Communicator& communicator = simulation.grid().communicator();
  const std::vector<solver::SavedPlane> planes = simulation.saved_planes();
  ParallelFile file(path, simulation, its_case.resolved, planes.size());
  Checksums checksums;
  for (const solver::SavedPlane& saved : planes) {
    file.write_field(saved.name, [&](const Band& band, double* values) {
      saved.plane.pack(band.cells, values);
      checksums[saved.name] += checksum(values, band.window, its_case.problem.domain.cells);
    });
  }
  sum_over_ranks(communicator, checksums);
  const std::string listing =
      nlohmann::json{{"datasets", checksums}, {"inputs", map_checksums(simulation, its_case)}}
          .dump();
  file.set_attribute("format_version", checkpoint_format_version);
  file.set_attribute("last_change", last_change);
  file.set_attribute("checksums", listing);
  file.set_attribute("watch", watch);
  file.set_attribute("header_checksum", header_checksum(simulation.step(), last_change,
                                                        its_case.resolved + listing + watch));
  file.finish([&](const std::filesystem::path& draft) { open_checkpoint(communicator, draft); });
}

Checkpoint open_checkpoint(const grid::Communicator& communicator,
                           const std::filesystem::path& path) {
  Checkpoint checkpoint;
  Checksums found;
  communicator.share_errors([&] {
    const storage::Reader reader(path);
    checkpoint = read_header(reader, path);
    for (const auto& entry : checkpoint.checksums) {
      found[entry.first] = partial_checksum(reader, entry.first, communicator);
    }
  });
  sum_over_ranks(communicator, found);
  for (const auto& [name, expected] : checkpoint.checksums) {
    if (found[name] != expected) {
      throw file_error("{} is damaged: dataset {} fails its checksum", path.string(), name);
    }
  }
  return checkpoint;
}

void restore(solver::Simulation& simulation, const input::Case& its_case,
             const Checkpoint& checkpoint) {
  input::require_same_references(its_case, {checkpoint.resolved_case, checkpoint.path, {}});
  for (const auto& [key, sum] : map_checksums(simulation, its_case)) {
    if (!checkpoint.map_checksums.contains(key) || checkpoint.map_checksums.at(key) == sum) {
      continue;
    }
    throw its_case.problem.error(
        key, fmt::format("its dataset or surface differs from the one that {} was "
                         "computed with. Put that one back, or start a new run",
                         checkpoint.path.string()));
  }
  simulation.restore(checkpoint.step, [&](const std::vector<solver::SavedPlane>& planes) {
    simulation.grid().communicator().share_errors([&] {
      const storage::Reader reader(checkpoint.path);
      for (const solver::SavedPlane& saved : planes) {
        // A steady-state stop may be new to this run.
        if (checkpoint.checksums.contains(saved.name) || !saved.name.starts_with("steady/")) {
          read_plane(reader, saved, simulation.grid());
        }
      }
    });
  });
}

}  // namespace gpmrt::output
