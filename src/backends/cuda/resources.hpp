// Owners of what the CUDA runtime hands out.
#pragma once

#include <cuda_runtime_api.h>

#include <algorithm>
#include <memory>
#include <span>
#include <type_traits>

#include "backends/cuda/errors.hpp"

namespace gradproj::backends::cuda {

// The result is dropped, since this may run while a DeviceError unwinds.
template <auto kRelease>
struct Release {
  template <class T>
  void operator()(T* resource) const noexcept {
    kRelease(resource);
  }
};

template <class T>
using DeviceArray = std::unique_ptr<T[], Release<cudaFree>>;
template <class T>
using PinnedArray = std::unique_ptr<T[], Release<cudaFreeHost>>;
using Stream = std::unique_ptr<std::remove_pointer_t<cudaStream_t>, Release<cudaStreamDestroy>>;
using Event = std::unique_ptr<std::remove_pointer_t<cudaEvent_t>, Release<cudaEventDestroy>>;

template <class T>
DeviceArray<T> device_array(std::size_t count) {
  void* memory = nullptr;
  check(cudaMalloc(&memory, std::max<std::size_t>(count, 1) * sizeof(T)),
        "allocating device memory");
  return DeviceArray<T>(static_cast<T*>(memory));
}

template <class T>
DeviceArray<T> zeroed_device_array(std::size_t count, const Stream& stream) {
  DeviceArray<T> array = device_array<T>(count);
  check(cudaMemsetAsync(array.get(), 0, count * sizeof(T), stream.get()), "clearing device memory");
  return array;
}

template <class T>
DeviceArray<T> upload(std::span<const T> values) {
  DeviceArray<T> array = device_array<T>(values.size());
  if (values.empty()) return array;
  check(cudaMemcpy(array.get(), values.data(), values.size_bytes(), cudaMemcpyHostToDevice),
        "copying to the device");
  return array;
}

template <class T>
PinnedArray<T> pinned_array(std::size_t count) {
  void* memory = nullptr;
  check(cudaMallocHost(&memory, std::max<std::size_t>(count, 1) * sizeof(T)),
        "allocating pinned memory");
  return PinnedArray<T>(static_cast<T*>(memory));
}

inline Stream make_stream() {
  cudaStream_t stream = nullptr;
  check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "creating a stream");
  return Stream(stream);
}

inline Stream make_urgent_stream() {
  int lowest = 0;
  int highest = 0;
  check(cudaDeviceGetStreamPriorityRange(&lowest, &highest), "creating a stream");
  cudaStream_t stream = nullptr;
  check(cudaStreamCreateWithPriority(&stream, cudaStreamNonBlocking, highest), "creating a stream");
  return Stream(stream);
}

// A thread that waits for one sleeps, and leaves its core to the reading and writing.
inline Event make_event() {
  cudaEvent_t event = nullptr;
  check(cudaEventCreateWithFlags(&event, cudaEventBlockingSync), "creating an event");
  return Event(event);
}

// Both must have happened.
inline double seconds_between(const Event& start, const Event& end) {
  constexpr double kSecondsPerMillisecond = 1e-3;
  float milliseconds = 0;
  check(cudaEventElapsedTime(&milliseconds, start.get(), end.get()), "reading the device's clock");
  return kSecondsPerMillisecond * milliseconds;
}

}  // namespace gradproj::backends::cuda
