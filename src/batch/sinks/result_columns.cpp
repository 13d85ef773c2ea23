#include "batch/sinks/result_columns.hpp"

#include <unordered_set>

namespace gradproj::batch {

void count_statuses(Chunk& chunk) {
  chunk.statuses = {};
  const std::size_t width = chunk.results.size() / chunk.rows();
  for (int row = 0; row < chunk.rows(); ++row) {
    const Status status = ResultRow(&chunk.results[row * width]).status();
    chunk.statuses.at(static_cast<std::size_t>(status)) += chunk.kept_at(row).count;
  }
}

ResultColumns::ResultColumns(const plan::Job& job, const Instances& instances,
                             const std::vector<std::string>& extra)
    : numbers{"objective", "violation", "stationarity", "iterations"} {
  std::unordered_set<std::string> taken(numbers.begin(), numbers.end());
  taken.insert({"instance", "status"});
  taken.insert(extra.begin(), extra.end());
  const auto claim = [&](std::string name, const char* prefix) {
    while (!taken.insert(name).second) name.insert(0, prefix);
    return name;
  };

  for (const std::string& name : job.variables) numbers.push_back(claim(name, "var."));
  for (int i = 0; i < job.program.shape.dual_count; ++i) {
    numbers.push_back(claim("dual." + job.constraints[i], "dual."));
  }
  for (const plan::Input& input : instances.inputs()) {
    if (job.program.shape.sensitivity_count > 0 && !input.is_start) {
      const std::string by = ")/d(" + input.name + ")";
      numbers.push_back(claim("d(objective" + by, "d."));
      for (const std::string& name : job.variables)
        numbers.push_back(claim(std::string("d(").append(name).append(by), "var."));
    }
    inputs.push_back(input.is_start ? claim("start." + input.name, "start.")
                                    : claim(input.name, "param."));
  }
  numbers.insert(numbers.end(), extra.begin(), extra.end());
  for (const EchoColumn& column : instances.echo_columns()) {
    echoed.push_back(column.input >= 0 ? inputs[column.input] : claim(column.name, "input."));
  }
}

}  // namespace gradproj::batch
