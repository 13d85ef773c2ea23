#include "studies/npy_sink.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

namespace gradproj::studies {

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

void NpySink::digest(Chunk& chunk) {
  std::string& records = chunk.output_text;
  records.clear();
  for (int row = 0; row < chunk.size; ++row) {
    const ResultRow result(&chunk.results[row * (1 + number_count_)]);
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
  file_.write(chunk.output_text);
  rows_ += chunk.size;
  write_header();
}

Summary NpySink::resume(std::istream& earlier) {
  const auto header_bytes = std::ssize(formats::npy_header(fields_, 0));
  earlier.ignore(header_bytes);
  Summary kept;
  // Zeros left by a power cut look like numbers, so a row counts only once the next has begun well.
  std::optional<std::ptrdiff_t> last_status;
  std::string record(record_bytes_, '\0');
  for (std::int64_t expected = instances_.first_number();
       earlier.read(record.data(), std::ssize(record)); ++expected) {
    std::int64_t instance = 0;
    std::memcpy(&instance, record.data(), sizeof instance);
    const auto* status = std::ranges::find(
        status_texts_, std::string_view(record).substr(status_offset_, status_texts_[0].size()));
    if (instance != expected || status == status_texts_.end()) break;
    if (last_status) {
      ++kept.statuses.at(*last_status);
      ++kept.instances;
    }
    last_status = status - status_texts_.begin();
  }
  rows_ = kept.instances;
  if (rows_ > 0) file_.keep(header_bytes + rows_ * std::ssize(record));
  return kept;
}

void NpySink::finish() {
  write_header();
  file_.close();
}

}  // namespace gradproj::studies
