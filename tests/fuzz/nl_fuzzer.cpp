// Feeds libFuzzer's bytes to the .nl reader, which must give a model or throw an InputError.
#include <cstdint>

#include "formats/nl/reader.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using gradproj::formats::FileSet;
  FileSet files(FileSet::Contents{{"fuzz.nl", std::string(data, data + size)}});
  try {
    gradproj::nl::read("fuzz.nl", {}, files)->formulate_with_open_parameters();
  } catch (const gradproj::InputError&) {
    return 0;
  }
  return 0;
}
