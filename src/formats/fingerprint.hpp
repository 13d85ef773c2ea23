// Short digests that tell an edited file from the original. They do not resist forgery.
#pragma once

#include <string>

#include "formats/file_set.hpp"
#include "formats/table/text_stream.hpp"

namespace gradproj::formats {

// FNV-1a takes a byte at a time, and longer than a sweep takes to solve them. XXH3 does not.
enum class Digest { fnv, xxh3 };

std::string fingerprint(const ByteSource& bytes, Digest digest);
// Of the contents alone, so that the files may be moved or named by other paths.
std::string fingerprint(const FileSet& files);

}  // namespace gradproj::formats
