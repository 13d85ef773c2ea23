#pragma once

#include <istream>

#include "batch/sinks/sink.hpp"
#include "gradproj/error.hpp"
#include "gradproj/results.hpp"

namespace gradproj::batch {

// A sink that writes a result file, and can carry on with one that a stopped run left.
class FileSink : public Sink {
 public:
  // Counts the rows that an earlier run of this batch wrote, up to the first that is not whole.
  // Further rows are written after those. Call it before any instance has been read or skipped.
  virtual Summary resume(std::istream& earlier) = 0;
  // A table with no rows still gets its header.
  virtual void finish() = 0;

 protected:
  [[noreturn]] static void refuse_other_columns() {
    throw InputError(
        "cannot resume, because the header of the result file is not that of this run\n  help: "
        "the file is left as it is; to start again and replace it, leave out --resume");
  }
};

}  // namespace gradproj::batch
