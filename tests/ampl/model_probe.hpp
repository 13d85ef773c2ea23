// Helpers that read a model from text and evaluate it at a point.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cstddef>
#include <limits>
#include <string>
#include <vector>

#include "formats/ampl/reader.hpp"

namespace gradproj::ampl::probe {

using Numbers = std::vector<double>;
using Names = std::vector<std::string>;
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

inline double value_at(const model::Formulation& formulation, model::NodeId root,
                       const Numbers& variables = {}, const Numbers& parameters = {}) {
  Numbers values;
  const auto value_of = [&](model::NodeId id) {
    return id == model::kNoNode ? 0.0 : values[static_cast<std::size_t>(id)];
  };
  // A leaf that is given no value is NaN, which shows if the root depends on it.
  const auto leaf = [](const Numbers& given, int index) {
    const auto i = static_cast<std::size_t>(index);
    return i < given.size() ? given[i] : std::numeric_limits<double>::quiet_NaN();
  };
  for (model::NodeId id = 0; id <= root; ++id) {
    const model::Node node = formulation.graph[id];
    const auto [a, b, c] = node.operands;
    switch (node.op) {
      case model::Op::constant: values.push_back(node.value); break;
      case model::Op::variable: values.push_back(leaf(variables, node.index())); break;
      case model::Op::parameter: values.push_back(leaf(parameters, node.index())); break;
      case model::Op::select: values.push_back(value_of(value_of(a) != 0 ? b : c)); break;
      default: values.push_back(kernels::apply(node.op, value_of(a), value_of(b)));
    }
  }
  return values.back();
}

inline model::Formulation load(const std::string& text, const Names& swept = {},
                               const std::vector<model::Setting>& settings = {}) {
  return read_text(text, "test.mod", settings)->formulate(swept);
}

inline double objective(const model::Formulation& formulation, const Numbers& variables = {},
                        const Numbers& parameters = {}) {
  return value_at(formulation, formulation.objective, variables, parameters);
}

// The value of a constant expression, after `declarations` and with `rest` as data or commands.
inline double compute(const std::string& expression, const std::string& declarations = "",
                      const std::string& rest = "") {
  return objective(load(declarations + "\nminimize result: " + expression + ";\n" + rest));
}

inline Numbers starts(const model::Formulation& formulation, const Numbers& parameters = {}) {
  Numbers values;
  for (const auto& variable : formulation.variables) {
    values.push_back(value_at(formulation, variable.start, {}, parameters));
  }
  return values;
}

// Lower side, body and upper side.
inline Numbers row(const model::Formulation& formulation, std::size_t index,
                   const Numbers& variables, const Numbers& parameters = {}) {
  const model::Constraint& constraint = formulation.constraints.at(index);
  return {value_at(formulation, constraint.lower, {}, parameters),
          value_at(formulation, constraint.body, variables, parameters),
          value_at(formulation, constraint.upper, {}, parameters)};
}

template <class Items>
Names names_of(const Items& items) {
  Names names;
  for (const auto& item : items) names.push_back(item.name);
  return names;
}

template <class Action>
std::string error_from(const Action& action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "no error";
}

inline std::string error_of(const std::string& text, const Names& swept = {},
                            const std::vector<model::Setting>& settings = {}) {
  return error_from([&] { load(text, swept, settings); });
}

struct Computation {
  const char* expression;
  double value;
};

inline void expect_values(const std::vector<Computation>& cases,
                          const std::string& declarations = "", const std::string& rest = "") {
  for (const auto& [expression, value] : cases) {
    EXPECT_NEAR(compute(expression, declarations, rest), value, 1e-12) << expression;
  }
}

struct Refusal {
  const char* model;
  const char* message;
};

inline void expect_refusals(const std::vector<Refusal>& cases) {
  for (const auto& [model, message] : cases) {
    const std::string error = error_of(model);
    EXPECT_THAT(error, testing::HasSubstr(message)) << model;
    EXPECT_THAT(error, testing::StartsWith("test.mod:")) << model;
    EXPECT_THAT(error, testing::HasSubstr("\n  help: ")) << model;
  }
}

}  // namespace gradproj::ampl::probe
