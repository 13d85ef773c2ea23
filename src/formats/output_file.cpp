#include "formats/output_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>
#include <utility>

#include "gradproj/error.hpp"

namespace gradproj::formats {

OutputFile::OutputFile(std::string path) : path_(std::move(path)) {
  if (path_ == "-") {
    path_ = "standard output";
    descriptor_ = ::dup(STDOUT_FILENO);
  } else {
    created_ = ::access(path_.c_str(), F_OK) != 0;
    descriptor_ = ::open(path_.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    struct stat status {};
    is_regular_ = descriptor_ >= 0 && ::fstat(descriptor_, &status) == 0 && S_ISREG(status.st_mode);
  }
  if (descriptor_ < 0) fail("check that its folder exists and may be written to");
}

OutputFile::~OutputFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
  if (created_ && size_ < 0) ::unlink(path_.c_str());
}

void OutputFile::fail(const char* help) const {
  throw InputError(fmt::format("{}: error: cannot write the results: {}\n  help: {}", path_,
                               std::generic_category().message(errno), help));
}

void OutputFile::drop_old_contents() {
  if (size_ >= 0) return;
  // ext4 starts to write out a file that has been cut to nothing before it lets it close.
  const bool is_empty = is_regular_ && kept_ == 0 && ::lseek(descriptor_, 0, SEEK_END) == 0;
  if (is_regular_ && !is_empty &&
      (::ftruncate(descriptor_, kept_) != 0 || ::lseek(descriptor_, kept_, SEEK_SET) < 0)) {
    fail("check the file's permissions");
  }
  size_ = kept_;
}

void OutputFile::write_start(std::string_view piece) {
  drop_old_contents();
  if (size_ == 0) return write(piece);
  if (::pwrite(descriptor_, piece.data(), piece.size(), 0) != std::ssize(piece)) {
    fail("check that the disk has room");
  }
}

void OutputFile::write(std::string_view piece) {
  drop_old_contents();
  for (std::string_view rest = piece; !rest.empty();) {
    const ssize_t count = ::write(descriptor_, rest.data(), rest.size());
    if (count >= 0) {
      rest.remove_prefix(static_cast<std::size_t>(count));
    } else if (errno != EINTR) {
      const int cause = errno;
      const bool intact = is_regular_ && ::ftruncate(descriptor_, size_) == 0;
      errno = cause;
      fail(intact ? "the rows so far are intact; make room and run again with --resume"
                  : "check where the output goes");
    }
  }
  size_ += std::ssize(piece);
}

void OutputFile::close() {
  drop_old_contents();
  if (::close(std::exchange(descriptor_, -1)) != 0) fail("check that the disk has room");
}

}  // namespace gradproj::formats
