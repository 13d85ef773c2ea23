#include "interruptible.hpp"

#include <atomic>
#include <chrono>
#include <future>

#include "bindings.hpp"
#include "gradproj/error.hpp"

namespace gradproj::python {
namespace {

// Between two looks for Ctrl-C: too short for a person to notice.
constexpr std::chrono::milliseconds kSignalInterval(50);

bool ends_soon(const std::future<void>& outcome) {
  const nb::gil_scoped_release released;
  return outcome.wait_for(kSignalInterval) == std::future_status::ready;
}

}  // namespace

// Python sees signals only on its main thread, and progress is reported on any. So the work gets a
// thread of its own, and the caller's watches.
void run_interruptibly(Options options, const std::function<void(const Options&)>& work) {
  std::atomic<bool> interrupted = false;
  std::vector<std::string> notices;
  options.on_notice = [&](const std::string& text) { notices.push_back(text); };
  options.on_progress = [&](std::int64_t /*finished*/) {
    if (interrupted) throw Error("interrupted");
  };
  std::future<void> outcome = std::async(std::launch::async, [&] { work(options); });
  while (!ends_soon(outcome)) {
    if (!interrupted && PyErr_CheckSignals() != 0) interrupted = true;
  }
  if (interrupted) throw nb::python_error();
  outcome.get();
  for (const std::string& text : notices) {
    nb::module_::import_("gradproj._errors").attr("warn")(text);
  }
}

}  // namespace gradproj::python
