#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "formats/ampl/syntax.hpp"
#include "formats/file_set.hpp"

namespace gradproj::ampl {

using StatementList = std::vector<const Statement*>;

// Parses the files of one model into a program.
class ProgramBuilder {
 public:
  ProgramBuilder(Program& program, const Limits& limits, formats::FileSet& files)
      : program_(program), files_(files), limits_(limits), budget_(limits.steps) {}

  void add_model_text(const std::string& name, std::string_view bytes);
  void add_model_file(const std::filesystem::path& path);
  void add_data_file(const std::filesystem::path& path);

  // The rest serves the parser of a single file.
  Program& program() { return program_; }
  WorkBudget& budget() { return budget_; }
  int& nesting() { return nesting_; }

  // Parses the file that a `model`, `data` or `include` at `span` names.
  void include(const std::string& name, Span span, bool is_data, StatementList& statements);

  // Set by a `solve` that is sure to be reached. No text after it is read.
  bool is_solved() const { return is_solved_; }
  void set_solved() { is_solved_ = true; }

  bool is_in_data_argument() const { return is_in_data_argument_; }

 private:
  std::string read_argument(const std::filesystem::path& path) const;
  void parse(const std::filesystem::path& path, std::string_view bytes, bool is_data,
             StatementList& statements);

  Program& program_;
  formats::FileSet& files_;
  Limits limits_;
  WorkBudget budget_;
  int nesting_ = 0;
  std::size_t bytes_read_ = 0;
  bool is_solved_ = false;
  bool is_in_data_argument_ = false;
  std::vector<std::filesystem::path> open_files_;
};

}  // namespace gradproj::ampl
