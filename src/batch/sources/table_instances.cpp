#include "batch/sources/table_instances.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <map>
#include <utility>

#include "formats/csv_cells.hpp"
#include "formats/npy.hpp"

namespace gradproj::batch {
namespace {

std::string_view record_of(const Chunk& chunk, int row) {
  const formats::RowPlace& place = chunk.input_rows[row];
  return chunk.input_text.view().substr(place.begin, place.size);
}

// A model does not state its units, so a heading's unit can be neither checked nor converted.
std::string how_to_use(const std::string& heading, const std::string& name) {
  return fmt::format("rename '{}' to '{}' and give its numbers in the model's units", heading,
                     name);
}

}  // namespace

TableInstances::TableInstances(const model::ModelSource& source, const std::string& path,
                               const Notify& notify)
    : TableInstances(plan::NameIndex(source), formats::open_bytes(path),
                     path == "-" ? "<stdin>" : path, notify) {
  std::error_code error;
  const std::uintmax_t size = std::filesystem::file_size(path, error);
  if (!error && path != "-") file_bytes_ = size;
}

TableInstances::TableInstances(const plan::NameIndex& names, formats::ByteSource bytes,
                               const std::string& name, const Notify& notify)
    : reader_(std::move(bytes), name, [&](std::string_view cell) { return names.knows(cell); }) {
  match_columns(names);
  std::vector<int> numeric;
  for (int column = 0; column < std::ssize(columns_); ++column) {
    if (columns_[column].input >= 0) numeric.push_back(column);
  }
  reader_.choose_numeric_columns(std::move(numeric));
  if (notify) announce_carried_columns(names, notify);
}

void TableInstances::match_columns(const plan::NameIndex& names) {
  const std::vector<std::string>& header = reader_.header();
  const std::string where = reader_.header_location();
  std::map<std::string, std::size_t> first_use;
  for (std::size_t column = 0; column < header.size(); ++column) {
    const std::optional<plan::Input> input = names.find(header[column], where);
    const std::string name =
        header[column].empty() ? fmt::format("column{}", column + 1) : header[column];
    const auto [earlier, is_new] = first_use.emplace(input ? input->name : name, column);
    if (!is_new) {
      throw InputError(fmt::format(
          "{}: error: '{}' is repeated, in columns {} and {}\n  help: remove or rename one of them",
          where, earlier->first, earlier->second + 1, column + 1));
    }
    columns_.push_back({name, input ? static_cast<int>(inputs_.size()) : -1});
    if (input) inputs_.push_back(*input);
  }
  if (!inputs_.empty()) return;

  std::string help = names.advice("");
  for (const std::string& name : header) {
    const auto close = names.closest(name);
    if (!close) continue;
    help = fmt::format("did you mean '{}'? If so, {}", *close, how_to_use(name, *close));
    break;
  }
  throw InputError(fmt::format(
      "{}: error: no column names a parameter or variable of the model (the columns are {})\n  "
      "help: {}",
      where, plan::list_names(header), help));
}

void TableInstances::announce_carried_columns(const plan::NameIndex& names,
                                              const Notify& notify) const {
  std::vector<std::string> carried;
  for (const EchoColumn& column : columns_) {
    if (column.input >= 0) continue;
    carried.push_back(column.name);
    if (const auto close = names.closest(column.name, inputs_)) {
      notify(fmt::format(
          "{}: warning: column '{}' sets nothing; did you mean '{}'?\n  help: the table leaves {} "
          "as it is; to set it, {}",
          reader_.header_location(), column.name, *close, *close, how_to_use(column.name, *close)));
    }
  }
  if (carried.empty()) return;
  notify("notice: carried through to the results unchanged: " + plan::list_names(carried));
  if (reader_.has_guessed_code_page()) {
    notify(
        "warning: the table is not UTF-8, so its text is read as Windows-1252 (Western European); "
        "if it looks wrong in the results, save the table as CSV UTF-8");
  }
}

void TableInstances::read(Chunk& chunk, int capacity) {
  reader_.read_rows(capacity, chunk.input_text, chunk.input_rows);
  chunk.first = next_;
  chunk.size = static_cast<int>(chunk.input_rows.size());
  next_ += chunk.size;
}

void TableInstances::prepare(Chunk& chunk) const {
  formats::Cells cells;
  for (int row = 0; row < chunk.size; ++row) {
    reader_.read_numbers({record_of(chunk, row), chunk.input_rows[row].line}, cells,
                         &chunk.inputs[row * inputs_.size()]);
  }
}

// A cell that held no number is repeated as it was, which shows why its row is invalid.
void TableInstances::echo(const Chunk& chunk, int row, std::string& text) const {
  thread_local formats::Cells cells;
  bool is_split = false;
  // The inputs are in the order of their columns, so adjacent ones are written together.
  const double* pending = chunk.inputs.data() + row * inputs_.size();
  const double* next = pending;
  for (std::size_t column = 0; column < columns_.size(); ++column) {
    const double* const end = next;
    if (columns_[column].input >= 0 && !std::isnan(*next++)) continue;
    formats::append_numbers(text, {std::exchange(pending, next), end});
    if (!std::exchange(is_split, true)) reader_.split(record_of(chunk, row), cells);
    formats::append_text(text += ',', cells[column]);
  }
  formats::append_numbers(text, {pending, next});
}

std::string_view TableInstances::carried_text(const Chunk& chunk, int row,
                                              std::size_t column) const {
  thread_local formats::Cells cells;
  reader_.split(record_of(chunk, row), cells);
  return cells[column];
}

TableInstances::Survey TableInstances::survey() {
  Survey found{0, std::vector<Survey::Text>(columns_.size())};
  formats::Cells cells;
  constexpr int kRowsPerRead = 4096;
  Chunk chunk;
  const auto measure = [&](int row) {
    reader_.split(record_of(chunk, row), cells);
    for (std::size_t k = 0; k < columns_.size(); ++k) {
      if (columns_[k].input >= 0) continue;
      Survey::Text& text = found.texts[k];
      const std::size_t width = formats::count_code_points(cells[k]);
      text.characters += width;
      if (width <= text.width) continue;
      text.width = width;
      text.line = chunk.input_rows[row].line;
    }
  };
  while (read(chunk, kRowsPerRead), chunk.size > 0) {
    found.rows += chunk.size;
    for (int row = 0; inputs_.size() < columns_.size() && row < chunk.size; ++row) measure(row);
  }
  return found;
}

}  // namespace gradproj::batch
