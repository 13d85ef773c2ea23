#pragma once

#include <optional>
#include <vector>

#include "model/formulation.hpp"

namespace gradproj::model {

// A model that is already a graph, in which every parameter is a leaf.
class GraphSource : public ModelSource {
 public:
  Formulation whole;
  std::vector<std::optional<double>> values;  // of whole.parameters

  std::vector<ParameterInfo> parameters() const override;
  std::vector<std::string> variable_names() const override;
  Formulation formulate(const std::vector<std::string>& swept) const override;
  Formulation formulate_with_open_parameters() const override;
};

}  // namespace gradproj::model
