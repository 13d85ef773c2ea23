// Short digests that tell an edited file from the original. They do not resist forgery.
#pragma once

#include <string>

#include "formats/file_set.hpp"
#include "formats/table/text_stream.hpp"

namespace gradproj::formats {

std::string fingerprint(const ByteSource& bytes);
// Of the contents alone, so that the files may be moved or named by other paths.
std::string fingerprint(const FileSet& files);

}  // namespace gradproj::formats
