#include "studies/result_columns.hpp"

#include <unordered_set>

namespace gradproj::studies {

ResultColumns::ResultColumns(const Job& job, const Instances& instances)
    : numbers{"objective", "violation", "stationarity", "iterations"} {
  std::unordered_set<std::string> taken(numbers.begin(), numbers.end());
  taken.insert({"instance", "status"});
  const auto claim = [&](std::string name, const char* prefix) {
    while (!taken.insert(name).second) name.insert(0, prefix);
    return name;
  };

  for (const std::string& name : job.variables) numbers.push_back(claim(name, "var."));
  for (int i = 0; i < job.program.shape.dual_count; ++i) {
    numbers.push_back(claim("dual." + job.constraints[i], "dual."));
  }
  for (const Input& input : instances.inputs()) {
    inputs.push_back(input.is_start ? claim("start." + input.name, "start.") : claim(input.name, "param."));
  }
  for (const EchoColumn& column : instances.echo_columns()) {
    echoed.push_back(column.input >= 0 ? inputs[column.input] : claim(column.name, "input."));
  }
}

}  // namespace gradproj::studies
