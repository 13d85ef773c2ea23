#pragma once

#include <map>
#include <string>

#include "cli/arguments.hpp"
#include "formats/file_set.hpp"

namespace gradproj::cli {

// The file OUTPUT.resume, which says what run wrote OUTPUT. Throws InputError.
class ResumeRecord {
 public:
  // Reads the whole table, which must be a regular file if there is one.
  ResumeRecord(const Arguments& arguments, const formats::FileSet& model_files);

  // Refuses unless the record on the disk describes this same run, by any version of gradproj.
  void require_match() const;
  // Returns whether it could be written.
  bool save() const;

  static void remove_for(const std::string& output);

 private:
  [[noreturn]] void refuse(const std::string& reason) const;

  std::string output_;
  std::string table_;
  std::map<std::string, std::string> facts_;  // all that the user gave the run
};

}  // namespace gradproj::cli
