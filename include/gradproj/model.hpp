#pragma once

#include <filesystem>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "gradproj/expression.hpp"

namespace gradproj {

namespace model {
class ModelSource;
}

/// Each may depend on parameters.
struct VariableOptions {
  Expression lower = -std::numeric_limits<double>::infinity();
  Expression upper = std::numeric_limits<double>::infinity();
  Expression start = 0.0;
};

/// minimize f(x; p) subject to constraints and bounds. Misuse throws InputError. Any number of
/// threads may solve one model at once, while none changes it.
class Model {
 public:
  Model();
  Model(Model&&) = default;
  Model& operator=(Model&&) = default;

  /// Reads an AMPL model and its data files. `values` replace those of the named parameters, or the
  /// starts of the named variables. A model that was read cannot be added to.
  static Model read(const std::filesystem::path& file,
                    const std::vector<std::filesystem::path>& data_files = {},
                    const std::map<std::string, double>& values = {});

  Expression variable(const std::string& name, const VariableOptions& options = {});
  /// `count` variables, named name[0], name[1] and so on.
  std::vector<Expression> variables(const std::string& name, int count,
                                    const VariableOptions& options = {});
  /// A parameter with no value must be swept.
  Expression parameter(const std::string& name, std::optional<double> value = std::nullopt);

  void minimize(const Expression& objective);
  void maximize(const Expression& objective);
  /// Without a name, the constraint numbered k from 0 is called c[k].
  void subject_to(const Relation& relation, const std::string& name = "");

 private:
  friend struct detail::Access;

  std::shared_ptr<const model::ModelSource> source_;
  std::shared_ptr<detail::BuiltModel> built_;  // the same object, unless the model was read
};

}  // namespace gradproj
