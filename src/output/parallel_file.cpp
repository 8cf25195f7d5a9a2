#include "output/parallel_file.hpp"

#include <algorithm>
#include <cstdlib>

#include "gpmrt/core/version.hpp"
#include "storage/files.hpp"

namespace gpmrt::output {

using storage::Handle;

namespace {

/// ROMIO reads what stands before a colon as the kind of file system, so name the plain kind.
std::string name_for_mpi(const std::string& path) {
  const char* choice = std::getenv("OMPI_MCA_io");
  const std::string_view layer = choice == nullptr ? "" : choice;
  return path.find(':') != std::string::npos && (layer == "^ompio" || layer.starts_with("romio"))
             ? "ufs:" + path
             : path;
}

}  // namespace

std::vector<Band> bands_of(const grid::Grid& grid) {
  // The first block is the largest. A band holds a sixteenth of it, within these limits.
  const grid::Rect largest = grid.block_at({0, 0});
  const std::size_t cells = std::clamp<std::size_t>(largest.size() / 16, 1 << 16, 1 << 19);
  const int width = static_cast<int>(std::min<std::size_t>(cells, largest.width()));
  const int height = static_cast<int>(cells / width);
  const grid::Rect global = grid.owned_globally();
  std::vector<Band> bands;
  for (int y = 0; y < largest.y1; y += height) {
    for (int x = 0; x < largest.x1; x += width) {
      grid::Rect band = grid::Rect{x, x + width, y, y + height} & grid.owned();
      if (band.empty()) band = {};
      bands.push_back({band,
                       {.first = {global.x0 + band.x0, global.y0 + band.y0},
                        .count = {band.width(), band.height()}}});
    }
  }
  return bands;
}

ParallelFile::ParallelFile(const std::filesystem::path& path, const solver::Simulation& simulation,
                           const std::string& resolved_case, std::size_t fields)
    : path_(path), grid_(simulation.grid()) {
  // MPI-IO may hang or stay silent when a disk fills, so find that out first.
  const auto field_bytes = static_cast<std::uint64_t>(grid_.domain().cell_count()) * sizeof(double);
  grid_.communicator().root_does([&] {
    storage::begin_draft(path, fields * (field_bytes + 1024) + resolved_case.size() + 16384);
  });

  storage::start_hdf5();
  const Handle access(H5Pcreate(H5P_FILE_ACCESS));
  note(H5Pset_fapl_mpio(access, grid_.communicator().handle(), MPI_INFO_NULL));
  // The 1.8 format has checksums on its own structures, and attributes of any size. Without
  // blocks set aside for later use, no byte of the file is left unchecked.
  note(H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18));
  note(H5Pset_meta_block_size(access, 0));
  note(H5Pset_small_data_block_size(access, 0));
  file_ = Handle(
      H5Fcreate(name_for_mpi(storage::draft_of(path)).c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access));
  note(file_);
  throw_if_failed();
  set_attribute("step", simulation.step());
  set_attribute("time", simulation.time());
  set_attribute("version", version());
  set_attribute("case", resolved_case);
}

ParallelFile::~ParallelFile() {
  // Still open means that one rank is unwinding alone, and closing would wait for the others.
  file_.release();
  if (grid_.communicator().is_root()) storage::discard_draft(path_);
}

void ParallelFile::set_attribute(const std::string& name, hid_t type, const void* value) {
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

void ParallelFile::write_field(const std::string& name, const Filler& fill) {
  const std::vector<hsize_t> shape = storage::shape_of(grid_.domain());
  const Handle space(H5Screate_simple(static_cast<int>(shape.size()), shape.data(), nullptr));
  const Handle links(H5Pcreate(H5P_LINK_CREATE));
  const Handle creation(H5Pcreate(H5P_DATASET_CREATE));
  const Handle transfer(H5Pcreate(H5P_DATASET_XFER));
  note(H5Pset_create_intermediate_group(links, 1));
  note(H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER));
  note(H5Pset_dxpl_mpio(transfer, H5FD_MPIO_COLLECTIVE));
  const Handle dataset(
      H5Dcreate2(file_, name.c_str(), H5T_IEEE_F64LE, space, links, creation, H5P_DEFAULT));
  for (const Band& band : bands_of(grid_)) {
    buffer_.resize(std::max({buffer_.size(), band.cells.size(), std::size_t{1}}));
    fill(band, buffer_.data());
    const storage::Selection selection(dataset, band.window);
    note(H5Dwrite(dataset, H5T_NATIVE_DOUBLE, selection.in_memory, selection.in_file, transfer,
                  buffer_.data()));
  }
}

void ParallelFile::finish(const std::function<void(const std::filesystem::path&)>& check) {
  note(H5Fflush(file_, H5F_SCOPE_GLOBAL));  // each node syncs its own writes
  note(H5Fclose(file_.release()));
  throw_if_failed();
  if (check) check(storage::draft_of(path_));
  grid_.communicator().root_does([&] { storage::publish_draft(path_); });
}

void ParallelFile::throw_if_failed() const {
  grid_.communicator().share_errors([&] {
    if (failed_) {
      throw file_error(
          "cannot write {}. Check the free space, the quota and the folder's permissions",
          path_.string());
    }
  });
}

}  // namespace gpmrt::output
