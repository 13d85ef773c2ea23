// What several commands print.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

#include "gradproj/results.hpp"

namespace gradproj::cli {

using Json = nlohmann::ordered_json;

Json to_json(const NamedValues& values);
Json to_json(const Solution& solution);
Json to_json(const Summary& summary);
Json statuses_to_json(const Summary& summary);
void print_json(const Json& object);

void print_solution(const Solution& solution, const std::string& device);

// 1,000,000
std::string with_separators(std::int64_t count);
// "998 optimal, 2 infeasible"
std::string describe_statuses(const Summary& summary);
// Whether its times were measured on real hardware.
bool has_real_time(const Summary& summary);
// The closing lines of a batch, on standard error.
void print_summary(const Summary& summary);

}  // namespace gradproj::cli
