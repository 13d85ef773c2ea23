// The memory of a device's loads on both sides of the bus, and the copies between them.
#pragma once

#include "backends/cuda/resources.hpp"
#include "kernels/cuda/launch.hpp"

namespace gradproj::backends::cuda {

struct BayShape {
  int count;
  int capacity;  // in instances
  int parts;
};

// The work that a call queues is for one bay, and in order only on one stream.
class Bays {
 public:
  // As many instances as are wanted, in whole chunks and within the limit on pinned memory.
  static BayShape shape_for(const kernels::Problem& problem, const DeviceTask& task, int slots);
  static std::size_t device_bytes(const kernels::Problem& problem, const Traffic& traffic,
                                  BayShape shape);

  Bays(const kernels::Problem& problem, const Traffic& traffic, BayShape shape);

  std::span<Load> loads() { return loads_; }
  kernels::BayRows rows() const;
  kernels::DeviceLoad on_device(int bay) const;
  bool merges() const { return detail_ != kernels::Detail::rows; }

  void upload(int bay, cudaStream_t stream);
  void make_inputs(int bay, cudaStream_t stream) const;
  // Takes the load through the kernel of jit::CudaKernels::path.
  void pass(int bay, const void* kernel, int most_blocks, cudaStream_t stream);
  void merge(int bay, cudaStream_t stream);
  // Of the two calls above, once it has been fetched.
  void fetch_counts(int bay, cudaStream_t stream);
  int handed_over(int bay) const { return host_counts_[bay].handed_over; }
  void download(int bay, cudaStream_t stream);

 private:
  // The first two are the emitted kernel's.
  struct Counts {
    int begun;
    int handed_over;
    int kept;
  };

  template <class Array>
  auto* slice(const Array& array, int bay, std::size_t width) const {
    return array.get() + width * bay * shape_.capacity;
  }

  BayShape shape_;
  kernels::ResultLayout layout_;
  kernels::Detail detail_;
  int input_count_;
  int record_size_;
  bool is_given_all_;
  std::vector<Load> loads_;

  DeviceArray<kernels::GridAxis> axes_;
  DeviceArray<kernels::HaltonDimension> dimensions_;
  DeviceArray<kernels::HaltonDigit> digits_;
  kernels::InputMaker maker_;

  DeviceArray<kernels::Part> parts_;
  DeviceArray<double> points_;
  DeviceArray<double> inputs_;
  DeviceArray<double> handovers_;
  DeviceArray<double> results_;
  DeviceArray<double> merged_;
  DeviceArray<kernels::Kept> kept_;
  DeviceArray<Counts> counts_;

  PinnedArray<kernels::Part> host_parts_;
  PinnedArray<double> host_points_;
  PinnedArray<double> host_results_;
  PinnedArray<kernels::Kept> host_kept_;
  PinnedArray<Counts> host_counts_;
};

}  // namespace gradproj::backends::cuda
