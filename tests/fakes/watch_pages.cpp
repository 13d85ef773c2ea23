// Loaded ahead of the C library. Ends the process if it asks for memory that is both writable and
// executable. It reports each request to make memory executable, and refuses it if DENY_CODE is
// set.
#include <dlfcn.h>
#include <sys/mman.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>

namespace {

bool is_allowed(int protection) {
  if ((protection & PROT_EXEC) == 0) return true;
  if ((protection & PROT_WRITE) != 0) std::abort();
  static_cast<void>(std::fputs("executable memory\n", stderr));
  errno = EACCES;
  return std::getenv("DENY_CODE") == nullptr;  // NOLINT(concurrency-mt-unsafe)
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" int mprotect(void* start, size_t size, int protection) noexcept {
  static const auto next = reinterpret_cast<decltype(&mprotect)>(dlsym(RTLD_NEXT, "mprotect"));
  return is_allowed(protection) ? next(start, size, protection) : -1;
}

extern "C" void* mmap(void* start, size_t size, int protection, int flags, int file,
                      off_t offset) noexcept {
  static const auto next = reinterpret_cast<decltype(&mmap)>(dlsym(RTLD_NEXT, "mmap"));
  return is_allowed(protection) ? next(start, size, protection, flags, file, offset) : MAP_FAILED;
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
