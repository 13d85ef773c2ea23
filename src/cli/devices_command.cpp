#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "backends/devices/gpus.hpp"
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
    const auto [cuda, devices] = backends::find_gpus();
    for (const backends::DeviceInfo& device : devices) {
      try {
        cuda->check_kernels(device.index);
        add(Backend::cuda, true, describe(device) + "; " + cuda->versions());
      } catch (const DeviceError& error) {
        add(Backend::cuda, false, describe(device) + ": " + error.what());
      }
    }
    for (const std::string& warning : cuda->missing_libraries())
      fmt::print(stderr, "warning: {}\n", warning);
  } catch (const DeviceError& error) {
    add(Backend::cuda, false, error.what());
  }
  if (arguments.json) print_json({{"devices", list}});
  return kAllOptimal;
}

}  // namespace gradproj::cli
