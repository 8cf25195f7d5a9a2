#pragma once

#include <filesystem>
#include <functional>
#include <string>

#include "gpmrt/solver/simulation.hpp"
#include "output/stretches.hpp"
#include "output/write_failures.hpp"
#include "storage/hdf5.hpp"

namespace gpmrt::output {

/// Some rows of a rank's block. `cells` is in its own numbering, and `window` in the domain's.
struct Band {
  grid::Rect cells;
  model::Window window;
};

/// The block in bands that are small beside it. All ranks get as many; the last ones may be empty.
std::vector<Band> bands_of(const grid::Grid& grid);

/// An HDF5 file of whole-grid fields that all ranks write together, or the root for them where
/// MPI-IO cannot. It appears under its name only once it is complete and on the disk. Everything
/// is collective, with equal arguments on all ranks.
class ParallelFile {
 public:
  using Filler = std::function<void(const Band&, double* values)>;

  /// Writes the attributes that all files have. Throws unless there is room for `fields` fields.
  ParallelFile(const std::filesystem::path& path, const solver::Simulation& simulation,
               const std::string& resolved_case, std::size_t fields);
  ~ParallelFile();
  ParallelFile(const ParallelFile&) = delete;
  ParallelFile& operator=(const ParallelFile&) = delete;

  void set_attribute(const std::string& name, const std::string& value);
  void set_attribute(const std::string& name, std::int64_t value);
  void set_attribute(const std::string& name, double value);
  void write_field(const std::string& name, const Filler& fill);
  /// A virtual dataset that shows a field with the shape [1][ny][nx], and takes no space.
  void add_volume(const std::string& name, const std::string& field);

  /// Closes the file, lets `check` look at the draft, and publishes it.
  void finish(const std::function<void(const std::filesystem::path&)>& check = {});

 private:
  ParallelFile(std::filesystem::path path, const grid::Grid& grid);

  [[nodiscard]] bool create_on_all_ranks();
  [[nodiscard]] storage::Handle creation_properties();
  [[nodiscard]] storage::Handle access_properties();
  void set_attribute(const std::string& name, hid_t type, const void* value);
  [[nodiscard]] storage::Handle create_field(const std::string& name);
  void write_stretch(hid_t dataset, const grid::Patch& stretch);
  /// A failure is noted and not thrown, as other ranks go on to the next collective call.
  void note(std::int64_t status) { failures_.note(status); }
  void throw_if_failed() const;

  std::filesystem::path path_;
  const grid::Grid& grid_;
  Stretches stretches_;
  WriteFailures failures_;
  bool root_writes_alone_ = false;
  storage::Handle file_;  ///< not valid on a rank that does not write
};

}  // namespace gpmrt::output
