#include "batch/sinks/npy_sink.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

namespace gradproj::batch {
namespace {

// A power cut can leave zeros from the start of a disk sector to the end of the file, and zeros
// look like numbers. `end` is the place in the file at which the record ends.
bool may_be_torn(std::string_view record, std::int64_t end, bool ends_file) {
  constexpr std::int64_t kSectorBytes = 512;
  const auto zeros = static_cast<std::int64_t>(record.size() - 1 - record.find_last_not_of('\0'));
  return zeros > 0 && (!ends_file || zeros > (end - 1) % kSectorBytes);
}

}  // namespace

NpySink::NpySink(const ResultColumns& columns, const Instances& instances,
                 std::vector<std::size_t> text_widths, formats::OutputFile& file)
    : instances_(instances),
      file_(file),
      echoed_(instances.echo_columns()),
      text_widths_(std::move(text_widths)),
      number_count_(columns.numbers.size()) {
  constexpr std::size_t kStatusWidth = 16;
  const auto add_text_field = [&](const std::string& name, std::size_t width) {
    add_field(name, "<U" + std::to_string(width), sizeof(char32_t) * width);
  };
  add_field("instance", "<i8", sizeof(std::int64_t));
  for (std::size_t k = 0; k < echoed_.size(); ++k) {
    if (echoed_[k].input >= 0) {
      add_field(columns.echoed[k], "<f8", sizeof(double));
    } else {
      add_text_field(columns.echoed[k], text_widths_[k]);
    }
  }
  status_offset_ = record_bytes_;
  add_text_field("status", kStatusWidth);
  for (const std::string& name : columns.numbers) add_field(name, "<f8", sizeof(double));
  for (int k = 0; k < kStatusCount; ++k) {
    formats::append_npy_text(status_texts_[k], to_string(static_cast<Status>(k)), kStatusWidth);
  }
}

void NpySink::add_field(const std::string& name, std::string type, std::size_t bytes) {
  fields_.push_back({name, std::move(type)});
  record_bytes_ += bytes;
}

void NpySink::append_echo(const Chunk& chunk, int row, std::string& record) const {
  const double* inputs = chunk.inputs.data() + row * instances_.inputs().size();
  for (std::size_t k = 0; k < echoed_.size(); ++k) {
    if (echoed_[k].input >= 0) {
      formats::append_npy_number(record, inputs[echoed_[k].input]);
    } else {
      formats::append_npy_text(record, instances_.carried_text(chunk, row, k), text_widths_[k]);
    }
  }
}

// One long cell widens every record, and a whole chunk of those might not fit in memory.
int NpySink::rows_in_piece() const {
  constexpr std::size_t kPieceBytes = std::size_t{1} << 22U;
  return static_cast<int>(std::max<std::size_t>(kPieceBytes / record_bytes_, 1));
}

void NpySink::digest(Chunk& chunk) { format_piece(chunk, 0); }

void NpySink::format_piece(Chunk& chunk, int first) const {
  std::string& records = chunk.output_text;
  records.clear();
  const int end = std::min(chunk.size, first + rows_in_piece());
  for (int row = first; row < end; ++row) {
    const ResultRow result(chunk, row);
    formats::append_npy_number(records, instances_.first_number() + chunk.first + row);
    append_echo(chunk, row, records);
    records += status_texts_[static_cast<std::size_t>(result.status())];
    records.append(reinterpret_cast<const char*>(result.numbers()), sizeof(double) * number_count_);
  }
}

void NpySink::write_header() { file_.write_start(formats::npy_header(fields_, rows_)); }

void NpySink::deliver(Chunk& chunk) {
  // The header must never count a row that is not there, as it might after resume().
  if (!std::exchange(has_written_, true)) write_header();
  for (int first = 0; first < chunk.size; first += rows_in_piece()) {
    if (first > 0) format_piece(chunk, first);
    file_.write(chunk.output_text);
    rows_ += std::min(chunk.size - first, rows_in_piece());
    write_header();
  }
}

std::optional<std::size_t> NpySink::status_in(std::string_view record,
                                              std::int64_t instance) const {
  std::int64_t number = 0;
  std::memcpy(&number, record.data(), sizeof number);
  const auto* status =
      std::ranges::find(status_texts_, record.substr(status_offset_, status_texts_[0].size()));
  if (number != instance || status == status_texts_.end()) return std::nullopt;
  return status - status_texts_.begin();
}

Summary NpySink::resume(std::istream& earlier) {
  Summary kept;
  const std::optional<bool> has_fields = formats::has_npy_fields(earlier, fields_);
  if (!has_fields) return kept;
  if (!*has_fields) refuse_other_columns();

  std::int64_t bytes = earlier.tellg();
  std::string record(record_bytes_, '\0');
  const auto read_status = [&](std::string& into, std::int64_t row) {
    return earlier.read(into.data(), std::ssize(into))
               ? status_in(into, instances_.first_number() + row)
               : std::nullopt;
  };
  std::string next = record;
  // Even the last row is kept if it is whole: another version might give it other last bits.
  for (auto status = read_status(record, 0); status; record.swap(next)) {
    const auto next_status = read_status(next, kept.instances + 1);
    const std::int64_t end = bytes + std::ssize(record);
    if (!next_status && may_be_torn(record, end, /*ends_file=*/earlier.gcount() == 0)) break;
    ++kept.statuses.at(*status);
    ++kept.instances;
    bytes = end;
    status = next_status;
  }
  rows_ = kept.instances;
  if (rows_ > 0) file_.keep(bytes);
  return kept;
}

void NpySink::finish() {
  write_header();
  file_.close();
}

}  // namespace gradproj::batch
