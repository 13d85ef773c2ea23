#include "formats/ampl/large_stack.hpp"

#include <pthread.h>

#include <cstddef>
#include <exception>
#include <system_error>

#include "gradproj/error.hpp"

namespace gradproj::ampl {
namespace {

// Address space only: a page costs memory once the recursion reaches it.
constexpr std::size_t kStackBytes = std::size_t{128} << 20U;

struct Job {
  const std::function<void()>* task;
  std::exception_ptr failure;
};

void* run_job(void* argument) {
  Job& job = *static_cast<Job*>(argument);
  try {
    (*job.task)();
  } catch (...) {
    job.failure = std::current_exception();
  }
  return nullptr;
}

}  // namespace

// std::thread cannot be given a stack size.
void run_on_large_stack(const std::function<void()>& task) {
  Job job{&task, nullptr};
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_t thread{};
  int code = pthread_attr_setstacksize(&attributes, kStackBytes);
  if (code == 0) code = pthread_create(&thread, &attributes, run_job, &job);
  pthread_attr_destroy(&attributes);
  if (code != 0) {
    throw Error("cannot start a thread to read the model: " +
                std::generic_category().message(code));
  }
  pthread_join(thread, nullptr);
  if (job.failure) std::rethrow_exception(job.failure);
}

}  // namespace gradproj::ampl
