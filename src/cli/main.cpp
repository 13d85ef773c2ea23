#include <fmt/core.h>

#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <string_view>

#include "backends/devices/background.hpp"
#include "cli/ampl_protocol.hpp"
#include "cli/arguments.hpp"

namespace {

// A message that names a place in a file says "error:" itself.
int report(std::string_view message) {
  const bool located =
      message.substr(0, message.find('\n')).find("error: ") != std::string_view::npos;
  fmt::print(stderr, "{}{}\n", located ? "" : "gradproj: error: ", message);
  return gradproj::cli::kCannotRun;
}

// Names only what this run has to give up. `compare` explains a batch that does not fit itself.
std::string out_of_memory(const std::optional<gradproj::cli::Arguments>& arguments) {
  std::string help = "allow the process more memory, or use a smaller model";
  if (arguments && arguments->starts.count > 1) help += " or fewer --starts";
  const bool is_batch = arguments && (arguments->starts.count > 1 || !arguments->table.empty() ||
                                      !arguments->grid.axes.empty());
  if (is_batch && arguments->options.threads != 1) help += " or fewer --threads";
  return "out of memory\n  help: " + help;
}

int run_command(int argc, char** argv) {
  using namespace gradproj::cli;
  std::optional<Arguments> arguments;
  try {
    arguments =
        is_ampl_call(argc, argv) ? parse_ampl_call(argc, argv) : parse_arguments(argc, argv);
    int status = 0;
    if (arguments) {
      arguments->options.on_notice = [](const std::string& text) {
        fmt::print(stderr, "{}\n", text);
      };
      status = arguments->command(*arguments);
    }
    return std::fflush(stdout) == 0 ? status : report("cannot write to standard output");
  } catch (const std::bad_alloc&) {
    return report(out_of_memory(arguments));
  } catch (const std::exception& error) {
    return report(error.what());
  }
}

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape): only if stderr fails
  // A limit on file size then fails a write as a full disk does, and the last row stays whole.
  std::signal(SIGXFSZ, SIG_IGN);
  const int status = run_command(argc, argv);
  // All files are closed by now, so the command need not wait for a device that is still compiling.
  constexpr gradproj::backends::Seconds kTimeToRelease{0.05};
  if (gradproj::backends::background_ends_within(kTimeToRelease)) return status;
  std::fflush(nullptr);
  std::_Exit(status);
}
