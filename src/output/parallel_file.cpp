#include "output/parallel_file.hpp"

#include <algorithm>
#include <cstring>

#include "gpmrt/core/version.hpp"
#include "grid/blocks.hpp"
#include "storage/files.hpp"

namespace gpmrt::output {

using storage::Handle;

namespace {

/// ROMIO reads what stands before a colon as the kind of file system, unless the plain kind is
/// named first. OMPIO takes the name as it is.
std::vector<std::string> names_for_mpi(const std::filesystem::path& path) {
  if (path.string().find(':') == std::string::npos) return {path};
  return {"." / path, "ufs:" + path.string()};
}

Handle space_of(const std::vector<hsize_t>& shape) {
  return Handle(H5Screate_simple(static_cast<int>(shape.size()), shape.data(), nullptr));
}

}  // namespace

std::vector<Band> bands_of(const grid::Grid& grid) {
  // The first block is the largest. A band holds a sixteenth of it, within these limits.
  const grid::Rect largest = grid.block_at({0, 0});
  const std::size_t cells = std::clamp<std::size_t>(largest.size() / 16, 1 << 16, 1 << 19);
  const Cell origin = grid.owned_globally().first();
  std::vector<Band> bands;
  for (const grid::Rect& part : grid::bands(largest, cells)) {
    grid::Rect band = part & grid.owned();
    if (band.empty()) band = {};
    bands.push_back({band, {.first = moved(origin, band.first()), .count = band.counts()}});
  }
  return bands;
}

ParallelFile::ParallelFile(std::filesystem::path path, const grid::Grid& grid)
    : path_(std::move(path)), grid_(grid), stretches_(grid) {}

// It delegates so that the destructor removes the draft even if this throws.
ParallelFile::ParallelFile(const std::filesystem::path& path, const solver::Simulation& simulation,
                           const std::string& resolved_case, std::size_t fields)
    : ParallelFile(path, simulation.grid()) {
  const auto field_bytes = static_cast<std::uint64_t>(grid_.domain().cell_count()) * sizeof(double);
  grid_.communicator().root_does([&] {
    storage::begin_draft(path, fields * (field_bytes + 1024) + resolved_case.size() + 16384);
  });

  storage::start_hdf5();
  root_writes_alone_ = !create_on_all_ranks();
  if (root_writes_alone_ && grid_.communicator().is_root()) {
    file_ = Handle(H5Fcreate(storage::draft_of(path).c_str(), H5F_ACC_TRUNC, creation_properties(),
                             access_properties()));
    note(file_);
  }
  throw_if_failed();
  set_attribute("step", simulation.step());
  set_attribute("time", simulation.time());
  set_attribute("version", version());
  set_attribute("case", resolved_case);
}

ParallelFile::~ParallelFile() {
  // Still open means that one rank is unwinding alone, and closing would wait for the others.
  if (file_.release() >= 0 || grid_.communicator().is_root()) storage::discard_draft(path_);
}

bool ParallelFile::create_on_all_ranks() {
  const grid::Communicator& ranks = grid_.communicator();
  const std::filesystem::path draft = storage::draft_of(path_);
  // MPI-IO may hang if only some ranks can open the file, and abort if it cannot lock it.
  bool has_locks = false;
  ranks.share_errors([&] { has_locks = storage::can_lock_byte(draft, ranks.rank()); });
  if (ranks.max(has_locks ? 0 : 1) > 0) return false;

  const Handle access = access_properties();
  note(H5Pset_fapl_mpio(access, ranks.handle(), MPI_INFO_NULL));
  for (const std::string& name : names_for_mpi(draft)) {
    file_ = Handle(H5Fcreate(name.c_str(), H5F_ACC_TRUNC, creation_properties(), access));
    if (ranks.max(file_.valid() ? 0 : 1) == 0) return true;
    file_.release();
  }
  return false;
}

// Attributes stay in the root's header. Beyond it, they would add blocks that no checksum covers.
Handle ParallelFile::creation_properties() {
  Handle creation(H5Pcreate(H5P_FILE_CREATE));
  note(H5Pset_attr_phase_change(creation, 16, 12));
  return creation;
}

Handle ParallelFile::access_properties() {
  Handle access = storage::access_without_sieve();
  // The 1.8 format has checksums on its own structures, and attributes of any size; only virtual
  // datasets need 1.10. Without blocks set aside for later use, no byte is left unchecked.
  note(H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V110));
  note(H5Pset_meta_block_size(access, 0));
  note(H5Pset_small_data_block_size(access, 0));
  return access;
}

void ParallelFile::set_attribute(const std::string& name, hid_t type, const void* value) {
  if (!file_.valid()) return;
  const Handle attribute(H5Acreate2(file_, name.c_str(), type, Handle(H5Screate(H5S_SCALAR)),
                                    H5P_DEFAULT, H5P_DEFAULT));
  note(H5Awrite(attribute, type, value));
}

void ParallelFile::set_attribute(const std::string& name, const std::string& value) {
  const Handle type(H5Tcopy(H5T_C_S1));
  note(H5Tset_size(type, value.size() + 1));
  note(H5Tset_cset(type, H5T_CSET_UTF8));
  set_attribute(name, type, value.c_str());
}

void ParallelFile::set_attribute(const std::string& name, std::int64_t value) {
  set_attribute(name, H5T_NATIVE_INT64, &value);
}
void ParallelFile::set_attribute(const std::string& name, double value) {
  set_attribute(name, H5T_NATIVE_DOUBLE, &value);
}

Handle ParallelFile::create_field(const std::string& name) {
  if (!file_.valid()) return {};
  const Handle links(H5Pcreate(H5P_LINK_CREATE));
  const Handle creation(H5Pcreate(H5P_DATASET_CREATE));
  note(H5Pset_create_intermediate_group(links, 1));
  note(H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER));
  Handle dataset(H5Dcreate2(file_, name.c_str(), H5T_IEEE_F64LE,
                            space_of(storage::shape_of(grid_.domain())), links, creation,
                            H5P_DEFAULT));
  note(dataset);
  return dataset;
}

// An independent write: in a collective one, ROMIO leaves the other ranks waiting if one fails.
void ParallelFile::write_stretch(hid_t dataset, const grid::Patch& stretch) {
  const grid::Rect& cells = stretch.cells;
  if (cells.empty() || failures_.first()) return;
  const model::Domain& domain = grid_.domain();
  const bool is_whole = cells.width() == domain.cells[0] && cells.height() == domain.cells[1];
  const int layers = is_whole ? cells.depth() : 1;
  for (int z = cells.z0; z < cells.z1; z += layers) {
    const grid::Rect part = cells.with(2, z, z + layers);
    const storage::Selection selection(dataset, {.first = part.first(), .count = part.counts()});
    note(H5Dwrite(dataset, H5T_NATIVE_DOUBLE, selection.in_memory, selection.in_file, H5P_DEFAULT,
                  &stretch.values[cells.cell_number(part.first())]));
  }
}

void ParallelFile::write_field(const std::string& name, const Filler& fill) {
  const Handle dataset = create_field(name);
  const auto write = [&](const grid::Patch& stretch) { write_stretch(dataset, stretch); };
  const grid::Rect block = grid_.owned_globally();
  for (const Band& band : bands_of(grid_)) {
    grid::Patch patch(band.cells.shifted(block.first()));
    fill(band, patch.values.data());
    patch = stretches_.regroup(std::move(patch));
    if (root_writes_alone_) {
      stretches_.pass_to_root(patch, write);
    } else {
      write(patch);
    }
  }
}

void ParallelFile::add_volume(const std::string& name, const std::string& field) {
  if (!file_.valid()) return;
  const std::vector<hsize_t> shape = storage::shape_of(grid_.domain());
  std::vector<hsize_t> padded(3 - shape.size(), 1);
  padded.insert(padded.end(), shape.begin(), shape.end());
  const Handle space = space_of(padded);
  const Handle creation(H5Pcreate(H5P_DATASET_CREATE));
  note(H5Pset_virtual(creation, space, ".", field.c_str(), space_of(shape)));  // "." is this file
  note(Handle(
      H5Dcreate2(file_, name.c_str(), H5T_IEEE_F64LE, space, H5P_DEFAULT, creation, H5P_DEFAULT)));
}

void ParallelFile::finish(const std::function<void(const std::filesystem::path&)>& check) {
  if (file_.valid()) {
    note(H5Fflush(file_, H5F_SCOPE_GLOBAL));  // each node syncs its own writes
    note(H5Fclose(file_.release()));
  }
  throw_if_failed();
  if (check) check(storage::draft_of(path_));
  grid_.communicator().root_does([&] { storage::publish_draft(path_); });
}

void ParallelFile::throw_if_failed() const {
  grid_.communicator().share_errors([&] {
    const std::optional<int> cause = failures_.first();
    if (!cause) return;
    throw file_error(
        "cannot write {}{}. Check the free space, the quota and the folder's permissions",
        path_.string(), *cause == 0 ? "" : fmt::format(": {}", std::strerror(*cause)));
  });
}

}  // namespace gpmrt::output
