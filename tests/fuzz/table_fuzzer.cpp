// Feeds libFuzzer's bytes to the table reader. Any table must be refused with an InputError or be
// read to its end, and every row that it echoes must be one CSV record with the header's width.
#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <span>

#include "batch/sources/table_instances.hpp"
#include "model/graph_source.hpp"

namespace {

using namespace gradproj;

plan::NameIndex model_names() {
  model::GraphSource source;
  source.whole.parameters = {"a", "t", "T", "volume", "y[2,3]", "z['a']"};
  source.whole.variables = {{"x"}, {"w[1]"}};
  return plan::NameIndex(source);
}

void check_echo(const std::string& row, std::size_t columns) {
  formats::Cells cells;
  cells.split(row, ',');
  const std::string line = row + '\n';
  formats::RowPlace record{};
  if (!formats::RecordScanner(line, 0, 1, ',').next(record) || record.size != row.size() ||
      cells.size() != columns + 1) {
    std::abort();
  }
  for (std::size_t i = 0; i < cells.size(); ++i) {
    if (cells[i].starts_with('=') || cells[i].starts_with('@')) std::abort();
  }
}

void read_all(std::span<const std::uint8_t> bytes) {
  static const plan::NameIndex names = model_names();
  const auto source = [&bytes](std::span<char> buffer) {
    const std::size_t count = std::min(buffer.size(), bytes.size());
    std::copy_n(bytes.begin(), count, buffer.begin());
    bytes = bytes.subspan(count);
    return count;
  };
  batch::TableInstances table(names, source, "fuzz.csv", [](const std::string&) {});
  backends::Chunk chunk;
  for (table.read(chunk, 7); chunk.size > 0; table.read(chunk, 7)) {
    chunk.inputs.resize(chunk.size * table.inputs().size());
    table.prepare(chunk);
    for (int row = 0; row < chunk.size; ++row) {
      std::string text = "0";
      table.echo(chunk, row, text);
      check_echo(text, table.echo_columns().size());
    }
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  try {
    read_all({data, size});
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}
