// The unit in which instances travel to a device: many chunks, in the device's own pinned memory.
// The cores pack and unpack it, so that the device's host thread never touches an instance.
#pragma once

#include <span>
#include <vector>

#include "kernels/batch/grid.hpp"
#include "kernels/batch/load.hpp"
#include "kernels/batch/starts.hpp"

namespace gradproj::backends {

// How a device comes by the inputs. Instance k is start k % starts at parameter point k / starts.
struct InputRecipe {
  // A point is either this many numbers from the host, or one of a grid.
  int given = 0;
  std::vector<kernels::GridAxis> axes = {};
  std::int64_t first_grid_point = 0;
  // With a Halton sequence, further inputs spread the starts.
  std::int64_t starts = 1;
  std::vector<kernels::HaltonDimension> dimensions = {};
  std::vector<kernels::HaltonDigit> digits = {};

  // Whether the given numbers are the inputs themselves.
  bool gives_all() const { return axes.empty() && dimensions.empty(); }
};

// What must cross the bus in a run.
struct Traffic {
  InputRecipe recipe;
  kernels::Detail detail = kernels::Detail::rows;
};

struct Load {
  int capacity = 0;  // in instances
  std::span<kernels::Part> parts;
  double* points = nullptr;       // [point][given number]
  double* results = nullptr;      // [row][result field]
  kernels::Kept* kept = nullptr;  // for each row of results, if they are merged

  // Set by the cores.
  int part_count = 0;
  int size = 0;
  int point_count = 0;
  // Set by the device: at most this many rows have the status kUnsolved.
  int unsolved = 0;
};

// A device's view of the run.
class LoadQueue {
 public:
  // Null if none is packed at present or, when waiting, if the run is over. A device that holds
  // loads must not wait, since the run may be waiting for those.
  virtual Load* take(bool wait) = 0;
  virtual void complete(Load* load) = 0;
  // How many instances of a load the cores would rather solve themselves than wait for.
  virtual int may_leave_unsolved(const Load* load) = 0;
  // Whether the run has ended, so that unfinished work can be dropped.
  virtual bool is_over() = 0;

 protected:
  ~LoadQueue() = default;
};

}  // namespace gradproj::backends
