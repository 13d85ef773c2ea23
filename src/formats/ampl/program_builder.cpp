#include "formats/ampl/program_builder.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <system_error>

#include "formats/ampl/statement_parser.hpp"
#include "formats/text_file.hpp"
#include "gradproj/error.hpp"

namespace gradproj::ampl {

namespace fs = std::filesystem;

std::string ProgramBuilder::read_argument(const fs::path& path) const {
  try {
    return files_.read(path, kMaxSourceBytes);
  } catch (const InputError& error) {
    throw InputError(fmt::format("error: {}\n  help: name an AMPL file of at most {} MB",
                                 error.what(), kMaxSourceBytes >> 20U));
  }
}

void ProgramBuilder::add_model_text(const std::string& name, std::string_view bytes) {
  parse(name, bytes, /*is_data=*/false, program_.model_statements);
  if (program_.entities.empty()) {
    program_.sources.fail({}, "the model declares nothing",
                          "a model needs at least a 'var'; check that the file is complete");
  }
}

void ProgramBuilder::add_model_file(const fs::path& path) {
  add_model_text(path.string(), read_argument(path));
}

// The commands in the model may need the sets and parameters of a data file, so those go first.
// Starts, and everything from the file's first command on, follow the model.
void ProgramBuilder::add_data_file(const fs::path& path) {
  is_solved_ = false;
  is_in_data_argument_ = true;
  StatementList statements;
  parse(path, read_argument(path), /*is_data=*/true, statements);
  bool follows_command = false;
  for (const Statement* statement : statements) {
    follows_command = follows_command || statement->kind != StatementKind::data;
    const bool is_late =
        follows_command || program_.entity(statement->data->entity).kind == EntityKind::variable;
    (is_late ? program_.late_statements : program_.early_data).push_back(statement);
  }
}

void ProgramBuilder::include(const std::string& name, Span span, bool is_data,
                             StatementList& statements) {
  const SourceMap& sources = program_.sources;
  if (!limits_.may_open_files) {
    sources.fail(span, "this model may not read other files", "put their text in this one");
  }
  budget_.spend(price::kFile);
  const fs::path path = open_files_.back().parent_path() / name;
  std::error_code ignored;
  // A pipe or a terminal could keep the reader waiting for ever.
  if (!files_.has_regular_file(path)) {
    sources.fail(span, fmt::format("there is no file {}", quote(path.string())),
                 "a relative path starts from the folder of the file that names it");
  }
  if (std::any_of(open_files_.begin(), open_files_.end(),
                  [&](const fs::path& open) { return fs::equivalent(open, path, ignored); })) {
    sources.fail(span, fmt::format("{} includes itself", quote(name)), "remove this statement");
  }
  if (open_files_.size() >= kMaxIncludeDepth) {
    sources.fail(span, fmt::format("files are included more than {} deep", kMaxIncludeDepth),
                 "include them one after another from a single file");
  }
  std::string bytes;
  try {
    bytes = files_.read(path, kMaxSourceBytes);
  } catch (const InputError& error) {
    sources.fail(span, error.what(), "check the file's permissions and size");
  }
  parse(path, bytes, is_data, statements);
}

void ProgramBuilder::parse(const fs::path& path, std::string_view bytes, bool is_data,
                           StatementList& statements) {
  bytes_read_ += bytes.size();
  if (bytes_read_ > kMaxSourceBytes) {
    throw InputError(fmt::format(
        "{}: error: the model and its data exceed {} MB\n  help: compute regular data by formula",
        path.string(), kMaxSourceBytes >> 20U));
  }
  open_files_.push_back(path);
  parse_statements(*this, program_.sources.add(path.string(), formats::decode_text(bytes)), is_data,
                   statements);
  open_files_.pop_back();
}

}  // namespace gradproj::ampl
