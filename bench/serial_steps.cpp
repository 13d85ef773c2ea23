// Times the steps of a sweep that only one thread can take at a time, for rows of ten numbers: the
// digest of the table for --resume, finding its rows, and passing on their results. The table comes
// from memory and the results go to /dev/null, and the copy that stands for the disk is not
// counted.
#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <random>

#include "batch/sinks/csv_sink.hpp"
#include "batch/sources/table_instances.hpp"
#include "formats/fingerprint.hpp"
#include "model/graph_source.hpp"
#include "studies/sweep.hpp"

namespace {

using namespace gradproj;
using Clock = std::chrono::steady_clock;

constexpr int kColumns = 10;

double nanoseconds_since(Clock::time_point start) {
  return std::chrono::duration<double, std::nano>(Clock::now() - start).count();
}

struct Form {
  const char* name;
  const char* label;  // a first cell, with its delimiter
  const char* line_end;
  bool utf16;
};

std::string table_in(const Form& form, int rows) {
  std::mt19937_64 random(1);
  std::uniform_real_distribution<double> uniform(1, 100);
  std::string text;
  for (int row = -1; row < rows; ++row) {
    text += form.label;
    for (int k = 0; k < kColumns; ++k) {
      text += row < 0 ? fmt::format("p{}", k) : fmt::format("{}", uniform(random));
      text += k + 1 < kColumns ? "," : form.line_end;
    }
  }
  if (!form.utf16) return text;
  std::string wide;
  for (const char c : text) wide += {c, '\0'};
  return wide;
}

// The bytes of a file. It takes the time of its own copies off a total.
formats::ByteSource disk(std::string_view bytes, double& nanoseconds) {
  return [bytes, &nanoseconds](std::span<char> to) mutable {
    const auto start = Clock::now();
    const std::size_t count = bytes.copy(to.data(), to.size());
    bytes.remove_prefix(count);
    nanoseconds -= nanoseconds_since(start);
    return count;
  };
}

class TimedTable final : public batch::Instances {
 public:
  TimedTable(const model::ModelSource& source, std::string_view bytes)
      : table_(plan::NameIndex(source), disk(bytes, nanoseconds), "table", nullptr) {
    inputs_ = table_.inputs();
    nanoseconds = 0;
  }

  std::optional<std::int64_t> expected_size() const override { return std::nullopt; }
  void read(batch::Chunk& chunk, int capacity) override {
    const auto start = Clock::now();
    table_.read(chunk, capacity);
    nanoseconds += nanoseconds_since(start);
  }
  void prepare(batch::Chunk& chunk) const override { table_.prepare(chunk); }

  double nanoseconds = 0;

 private:
  batch::TableInstances table_;
};

// On one thread, all that lies between a chunk's digest and its report of progress is serial.
class TimedSink final : public batch::Sink {
 public:
  explicit TimedSink(batch::Sink& rows) : rows_(rows) {}
  void digest(batch::Chunk& chunk) override { rows_.digest(chunk); }
  void deliver(batch::Chunk& chunk) override {
    start = Clock::now();
    rows_.deliver(chunk);
  }

  Clock::time_point start;

 private:
  batch::Sink& rows_;
};

double time_digest(const std::string& bytes) {
  double nanoseconds = 0;
  const auto start = Clock::now();
  formats::fingerprint(disk(bytes, nanoseconds), formats::Digest::xxh3);
  return nanoseconds + nanoseconds_since(start);
}

std::array<double, 3> time_steps(const std::string& bytes) {
  model::GraphSource source;
  model::Graph& graph = source.whole.graph;
  for (int k = 0; k < kColumns; ++k) source.whole.parameters.push_back(fmt::format("p{}", k));
  source.values.resize(kColumns);
  source.whole.variables = {{"x", graph.constant(0), graph.parameter(0), graph.constant(0)}};
  source.whole.objective = graph.variable(0);

  TimedTable table(source, bytes);
  Options options{.backend = Backend::cpu, .threads = 1};
  const plan::Job job = plan::make_job(source, table.inputs(), options);
  formats::OutputFile file("/dev/null");
  batch::CsvSink csv({job, table}, table, file);
  TimedSink sink(csv);
  double writing = 0;
  options.on_progress = [&](std::int64_t /*finished*/) {
    writing += nanoseconds_since(sink.start);
  };
  studies::sweep(job, table, sink, options);
  return {time_digest(bytes), table.nanoseconds, writing};
}

}  // namespace

// Prints a line for each form of table: its name, and the nanoseconds a row of each step.
int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  const int rows = argc > 1 ? std::stoi(argv[1]) : 500'000;
  for (const Form& form :
       {Form{"plain", "", "\n", false}, Form{"CRLF", "", "\r\n", false},
        Form{"quoted labels", "\"label\",", "\n", false}, Form{"UTF-16", "", "\r\n", true}}) {
    const std::string bytes = table_in(form, rows);
    std::array<double, 3> best = time_steps(bytes);
    for (int repeat = 0; repeat < 4; ++repeat)
      std::ranges::transform(best, time_steps(bytes), best.begin(), std::ranges::min);
    fmt::print("{}\t{:.1f}\t{:.1f}\t{:.1f}\n", form.name, best[0] / rows, best[1] / rows,
               best[2] / rows);
  }
}
