#include "model/graph_source.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_map>

#include "model/substitute.hpp"

namespace gradproj::model {
namespace {

std::vector<NodeId*> roots_of(Formulation& formulation) {
  std::vector<NodeId*> roots{&formulation.objective};
  for (Variable& v : formulation.variables)
    roots.insert(roots.end(), {&v.lower, &v.upper, &v.start});
  for (Constraint& c : formulation.constraints)
    roots.insert(roots.end(), {&c.body, &c.lower, &c.upper});
  for (NodeId& check : formulation.checks) roots.push_back(&check);
  return roots;
}

}  // namespace

std::vector<ParameterInfo> GraphSource::parameters() const {
  std::vector<ParameterInfo> infos;
  infos.reserve(whole.parameters.size());
  for (const std::string& name : whole.parameters) infos.push_back({name, ""});
  return infos;
}

std::vector<std::string> GraphSource::variable_names() const {
  std::vector<std::string> names;
  names.reserve(whole.variables.size());
  for (const Variable& variable : whole.variables) names.push_back(variable.name);
  return names;
}

Formulation GraphSource::formulate(const std::vector<std::string>& swept) const {
  Formulation result{Graph(),         whole.variables, swept,        whole.constraints,
                     whole.objective, whole.maximize,  whole.checks, whole.notices};
  std::unordered_map<std::string, int> swept_index;
  for (const std::string& name : swept) swept_index.emplace(name, swept_index.size());

  const std::vector<NodeId*> places = roots_of(result);
  std::vector<NodeId> roots(places.size());
  std::ranges::transform(places, roots.begin(), [](const NodeId* place) { return *place; });
  roots = substitute(whole.graph, roots, result.graph, [&](const Node& leaf) {
    if (leaf.op == Op::variable) return result.graph.variable(leaf.index());
    const std::string& name = whole.parameters[leaf.index()];
    if (const auto found = swept_index.find(name); found != swept_index.end()) {
      return result.graph.parameter(found->second);
    }
    if (const auto value = values[leaf.index()]) return result.graph.constant(*value);
    throw InputError(fmt::format(
        "parameter '{}' has no value\n  help: give it one where it is declared, or sweep it",
        name));
  });
  for (std::size_t i = 0; i < places.size(); ++i) *places[i] = roots[i];
  return result;
}

Formulation GraphSource::formulate_with_open_parameters() const {
  std::vector<std::string> open;
  for (std::size_t k = 0; k < values.size(); ++k) {
    if (!values[k]) open.push_back(whole.parameters[k]);
  }
  return formulate(open);
}

}  // namespace gradproj::model
