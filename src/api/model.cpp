#include "gradproj/model.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "api/access.hpp"
#include "formats/model_file.hpp"

namespace gradproj {

using detail::Access;
using detail::BuiltModel;

namespace detail {

const model::ModelSource& Access::source(const Model& model) {
  if (!model.source_) throw InputError("this model has been moved from");
  return *model.source_;
}

Model Access::model_of(std::shared_ptr<const model::ModelSource> source) {
  Model model;
  model.source_ = std::move(source);
  model.built_ = nullptr;
  return model;
}

const std::shared_ptr<BuiltModel>& Access::built(const Model& model) {
  if (!model.built_) {
    throw InputError(
        "a model that was read from a file cannot be added to\n  help: edit the file instead");
  }
  return model.built_;
}

}  // namespace detail

namespace {

void claim_name(std::unordered_set<std::string>& taken, const std::string& name) {
  if (name.empty())
    throw InputError("a name is empty\n  help: results are looked up by name, so give one");
  if (!taken.insert(name).second) {
    throw InputError(fmt::format("the name '{}' is used twice\n  help: choose another", name));
  }
}

void check_room(std::size_t count, int limit, const char* what) {
  if (count >= static_cast<std::size_t>(limit)) {
    throw InputError(fmt::format(
        "the model has more than {} {}\n  help: gradproj is for small models", limit, what));
  }
}

void set_objective(BuiltModel& built, const Expression& objective, bool maximize) {
  built.whole.objective = Access::node_in(built, objective);
  built.whole.maximize = maximize;
}

}  // namespace

Model::Model() : built_(std::make_shared<BuiltModel>()) { source_ = built_; }

Model Model::read(const std::filesystem::path& file,
                  const std::vector<std::filesystem::path>& data_files,
                  const std::map<std::string, double>& values) {
  std::vector<model::Setting> settings;
  settings.reserve(values.size());
  for (const auto& [name, value] : values) settings.push_back({name, fmt::format("{}", value)});
  return Access::model_of(formats::read_model(file, data_files, settings));
}

Expression Model::variable(const std::string& name, const VariableOptions& options) {
  BuiltModel& built = *Access::built(*this);
  auto& variables = built.whole.variables;
  check_room(variables.size(), model::kMaxVariables, "variables");
  const auto node = [&](const Expression& expression) {
    if (Access::has_variables(expression)) {
      throw InputError(fmt::format(
          "a bound or the start of '{}' depends on a variable\n  help: state it as a constraint",
          name));
    }
    return Access::node_in(built, expression);
  };
  model::Variable variable{name, node(options.lower), node(options.upper), node(options.start)};
  claim_name(built.symbols, name);
  variables.push_back(std::move(variable));
  return Access::expression(built_,
                            built.whole.graph.variable(static_cast<int>(variables.size()) - 1));
}

std::vector<Expression> Model::variables(const std::string& name, int count,
                                         const VariableOptions& options) {
  std::vector<Expression> result;
  result.reserve(std::clamp(count, 0, model::kMaxVariables));
  for (int j = 0; j < count; ++j)
    result.push_back(variable(fmt::format("{}[{}]", name, j), options));
  return result;
}

Expression Model::parameter(const std::string& name, std::optional<double> value) {
  BuiltModel& built = *Access::built(*this);
  claim_name(built.symbols, name);
  built.whole.parameters.push_back(name);
  built.values.push_back(value);
  return Access::expression(built_,
                            built.whole.graph.parameter(static_cast<int>(built.values.size()) - 1));
}

void Model::minimize(const Expression& objective) {
  set_objective(*Access::built(*this), objective, false);
}
void Model::maximize(const Expression& objective) {
  set_objective(*Access::built(*this), objective, true);
}

void Model::subject_to(const Relation& relation, const std::string& name) {
  BuiltModel& built = *Access::built(*this);
  auto& constraints = built.whole.constraints;
  check_room(constraints.size(), model::kMaxConstraints, "constraints");
  model::Constraint constraint{name.empty() ? fmt::format("c[{}]", constraints.size()) : name,
                               Access::node_in(built, Access::body(relation)),
                               Access::node_in(built, Access::lower(relation)),
                               Access::node_in(built, Access::upper(relation))};
  claim_name(built.constraint_names, constraint.name);
  constraints.push_back(std::move(constraint));
}

}  // namespace gradproj
