#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "backends/cuda_library.hpp"
#include "backends/instruction_set.hpp"
#include "cli/commands.hpp"
#include "cli/report.hpp"

namespace gradproj::cli {

int run_devices(const Arguments& arguments) {
  Json list = Json::array();
  const auto add = [&](Backend backend, bool available, const std::string& description) {
    list.push_back(
        {{"backend", to_string(backend)}, {"available", available}, {"description", description}});
    if (!arguments.json)
      fmt::print("{:10} {}{}\n", to_string(backend),
                 available ? "" : "not available: ", description);
  };

  const backends::InstructionSet set = backends::chosen_instruction_set();
  add(Backend::reference, true, "scalar, one thread");
  add(Backend::cpu, true,
      fmt::format("{}, {} lanes, {} cores", set.name, set.kernels->width,
                  backends::available_cores()));
  try {
    const backends::CudaLibrary& cuda = backends::cuda_library();
    int index = 0;
    for (const backends::DeviceInfo& device : cuda.devices()) {
      add(Backend::cuda, true,
          fmt::format("device {}: {}, sm_{}, {} multiprocessors, {} MiB; {}", index++, device.name,
                      device.compute_capability, device.multiprocessors, device.memory_bytes >> 20U,
                      cuda.versions()));
    }
  } catch (const DeviceError& error) {
    add(Backend::cuda, false, error.what());
  }
  if (arguments.json) print_json({{"devices", list}});
  return kAllOptimal;
}

}  // namespace gradproj::cli
