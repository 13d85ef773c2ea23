#include "interruptible.hpp"

#include <atomic>
#include <chrono>
#include <future>
#include <mutex>
#include <utility>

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
  std::mutex mutex;
  std::vector<std::string> notices;
  options.on_notice = [&](const std::string& text) {
    const std::lock_guard lock(mutex);
    notices.push_back(text);
  };
  options.on_progress = [&](std::int64_t /*finished*/) {
    if (interrupted) throw Error("interrupted");
  };
  // As they come, since one may be there to explain a wait.
  const auto pass_on_notices = [&] {
    std::unique_lock lock(mutex);
    const std::vector<std::string> fresh = std::exchange(notices, {});
    lock.unlock();
    for (const std::string& text : fresh)
      nb::module_::import_("gradproj._errors").attr("warn")(text);
  };

  std::exception_ptr raised;
  std::future<void> outcome = std::async(std::launch::async, [&] { work(options); });
  while (!ends_soon(outcome)) {
    if (interrupted) continue;
    try {
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
      pass_on_notices();
    } catch (const nb::python_error&) {
      raised = std::current_exception();
      interrupted = true;
    }
  }
  if (raised) std::rethrow_exception(raised);
  outcome.get();
  pass_on_notices();
}

}  // namespace gradproj::python
