#include "jit/graph/listing.hpp"

#include <algorithm>
#include <unordered_map>

namespace gradproj::jit {

std::vector<char> needed_by(const Trace& trace, std::span<const Output> outputs) {
  std::vector<char> needed(trace.size());
  for (const Output& output : outputs) needed[output.value] = 1;
  for (Id id = trace.size() - 1; id >= 0; --id) {
    if (needed[id] == 0) continue;
    for (const Id operand : trace[id].operands) {
      if (operand != kNone) needed[operand] = 1;
    }
  }
  return needed;
}

Listing list(const Trace& trace, std::span<const Output> outputs) {
  const std::vector<char> needed = needed_by(trace, outputs);
  std::vector<Id> last_use(trace.size());
  std::unordered_map<int, Id> load_of_row;
  for (Id id = 0; id < trace.size(); ++id) {
    if (needed[id] == 0) continue;
    last_use[id] = id;
    if (trace[id].code == Code::load) load_of_row[trace[id].row()] = id;
    for (const Id operand : trace[id].operands) {
      if (operand != kNone) last_use[operand] = id;
    }
  }

  // Each store follows the node `after`. An old row that is itself stored is copied at once.
  struct Store {
    Id after;
    Output output;
  };
  std::vector<Store> stores;
  std::vector<char> copied(trace.size());
  for (const Output& output : outputs) {
    const auto old = load_of_row.find(output.row);
    stores.push_back(
        {std::max(output.value, old == load_of_row.end() ? 0 : last_use[old->second]), output});
    if (trace[output.value].code == Code::load) copied[output.value] = 1;
  }
  std::ranges::stable_sort(stores, {}, &Store::after);

  Listing listing;
  listing.reserve(trace.size());
  std::vector<Id> place(trace.size());
  const auto append = [&](const Node& node) {
    listing.push_back(node);
    return static_cast<Id>(listing.size()) - 1;
  };
  auto store = stores.begin();
  for (Id id = 0; id < trace.size(); ++id) {
    if (needed[id] == 0) continue;
    Node node = trace[id];
    for (Id& operand : node.operands) {
      if (operand != kNone) operand = place[operand];
    }
    place[id] = append(node);
    if (copied[id] != 0)
      place[id] = append({.code = Code::copy, .operands = {place[id], kNone, kNone}});
    for (; store != stores.end() && store->after == id; ++store) {
      append({.code = Code::store,
              .operands = {place[store->output.value], kNone, kNone},
              .number = static_cast<double>(store->output.row)});
    }
  }
  return listing;
}

}  // namespace gradproj::jit
