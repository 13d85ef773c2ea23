#include "backends/devices/gpus.hpp"

#include <fmt/core.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>

namespace gradproj::backends {
namespace {

std::atomic<pid_t> cuda_started_by = 0;
std::atomic<bool> has_had_fault = false;
std::atomic<bool> keeps_to_one = false;

bool gpus_are_hidden() {
  const char* visible = std::getenv("CUDA_VISIBLE_DEVICES");  // NOLINT(concurrency-mt-unsafe)
  return visible != nullptr && (*visible == 0 || *visible == '-');
}

// By its kernel module, or else by its library where WSL and containers put that.
bool has_nvidia_driver() {
  std::error_code ignored;
  if (std::filesystem::exists("/proc/driver/nvidia/version", ignored)) return true;
  const char* path = std::getenv("LD_LIBRARY_PATH");  // NOLINT(concurrency-mt-unsafe)
  std::istringstream folders(std::string("/usr/lib/wsl/lib:") + (path == nullptr ? "" : path));
  for (std::string folder; std::getline(folders, folder, ':');) {
    if (std::filesystem::exists(folder + "/libcuda.so.1", ignored)) return true;
  }
  return false;
}

// PCI's vendor 10de is NVIDIA, and its class 03 the display controllers.
bool has_nvidia_card() {
  const auto begins = [](const std::filesystem::path& file, const char* text) {
    std::string word;
    return std::ifstream(file) >> word && word.starts_with(text);
  };
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator("/sys/bus/pci/devices", ignored)) {
    if (begins(entry.path() / "vendor", "0x10de") && begins(entry.path() / "class", "0x03"))
      return true;
  }
  return false;
}

// A seat is a name among Linux's abstract sockets. Only one process can hold it, nothing listens
// on it, and the kernel frees it however the process ends.
std::size_t take_a_seat(const std::vector<DeviceInfo>& devices) {
  const int holder = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
  for (std::size_t seat = 0;; ++seat) {
    const std::size_t device = seat % devices.size();
    sockaddr_un address{.sun_family = AF_UNIX, .sun_path = {}};
    fmt::format("gradproj-gpu-{}-{}", devices[device].uuid, seat / devices.size())
        .copy(&address.sun_path[1], sizeof address.sun_path - 1);
    if (bind(holder, reinterpret_cast<sockaddr*>(&address), sizeof address) == 0) return device;
    if (errno != EADDRINUSE) return static_cast<std::size_t>(getpid()) % devices.size();
  }
}

Gpus ask_cuda() {
  // This comes first, since a fork may have left any lock of the library held.
  if (pid_t starter = 0;
      !cuda_started_by.compare_exchange_strong(starter, getpid()) && starter != getpid()) {
    throw DeviceError(fmt::format("this process was forked after its parent had started CUDA; {}",
                                  kHowToStartChildren));
  }
  if (has_had_fault) {
    throw DeviceError(
        "a kernel's fault has spoilt CUDA for this process; start the program again to use a GPU");
  }
  try {
    return {&cuda_library(), cuda_library().devices()};
  } catch (const DeviceError&) {
    cuda_started_by = 0;
    throw;
  }
}

}  // namespace

Gpus find_gpus() try {
  Gpus gpus = ask_cuda();
  if (keeps_to_one) {
    static const std::size_t own = take_a_seat(gpus.devices);
    gpus.devices = {gpus.devices[own]};
  }
  return gpus;
} catch (const NoCuda& error) {
  if (!gpus_are_hidden() && (has_nvidia_card() || has_nvidia_driver())) throw;
  throw NoGpu(error.what());
}

void note_kernel_fault() { has_had_fault = true; }

void keep_to_one_gpu() { keeps_to_one = true; }

std::string describe(const DeviceInfo& device) {
  constexpr unsigned kMebibyteBits = 20;
  return fmt::format("device {}: {}, sm_{}, {} multiprocessors, {} MiB, doubles at 1/{} of floats",
                     device.index, device.name, device.compute_capability, device.multiprocessors,
                     device.memory_bytes >> kMebibyteBits, device.floats_per_double);
}

}  // namespace gradproj::backends
