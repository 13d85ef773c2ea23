// The kernels that get a load of instances ready, and that make less of its results. Each call
// queues work on a stream and returns at once. All pointers are to device memory.
#pragma once

#include <cuda_runtime_api.h>

#include "kernels/batch/grid.hpp"
#include "kernels/batch/load.hpp"
#include "kernels/batch/starts.hpp"
#include "kernels/slot/result_layout.hpp"

namespace gradproj::kernels {

struct DeviceLoad {
  Part* parts;
  int part_count;
  int size;
  double* inputs;  // [row][input]
  int input_count;
  double* results;  // [row][field]
};

// Instance k is start k % starts at parameter point k / starts.
struct InputMaker {
  std::int64_t starts;
  // A point is either `given` numbers from the host, or one of a grid.
  int given;
  const GridAxis* axes;
  int axis_count;
  std::int64_t first_grid_point;
  HaltonTable sequence;  // empty unless the starts are spread
};

cudaError_t make_inputs(const DeviceLoad& load, const InputMaker& maker, const double* points,
                        cudaStream_t stream);

// The instances that wait for a slot, by their tickets. Entry k is at k % size.
struct WaitingRing {
  int* tickets;
  std::int64_t size;
};

// Puts the load's rows in the ring from entry `first` on, in Morton's order within each
// kLargestPart of them. Row r has the ticket first_ticket + r.
cudaError_t enlist_in_order(const DeviceLoad& load, int first_ticket, WaitingRing ring,
                            std::int64_t first, cudaStream_t stream);

struct MergedResults {
  double* results;
  Kept* kept;
  int* count;  // of both, from 0
};

// Keeps one of the results that are the same within a part and a search of `starts` instances, and
// notes in each part where its own are.
cudaError_t merge_results(const DeviceLoad& load, const ResultLayout& layout, Detail detail,
                          std::int64_t starts, MergedResults merged, cudaStream_t stream);

// Has the driver load these kernels now, and not at their first launch.
cudaError_t preload_load_kernels();

// Of those that the kernels were compiled for: 75 for sm_75.
int oldest_architecture();

}  // namespace gradproj::kernels
