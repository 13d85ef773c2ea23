// What a model says at points that have already been found.
#include "bindings.hpp"
#include "model/point_evaluator.hpp"
#include "model_handle.hpp"
#include "studies/binding.hpp"

namespace gradproj::python {
namespace {

using Points = ArrayIn<double, 2>;

// Few enough that Ctrl-C is seen at once, and enough that looking for it costs nothing.
constexpr std::size_t kRowsBetweenSignalChecks = 256;

model::PointTable point_table(const Points& points) {
  return {points.data(), points.shape(0), points.shape(1)};
}

nb::object objective_gradients(const ModelHandle& handle, const std::vector<std::string>& swept,
                               const Points& points) {
  // The GIL keeps other threads from changing the model while it is copied.
  model::Formulation formulation = handle.source().formulate(swept);
  const std::size_t n = formulation.variables.size();
  std::vector<double> entries;
  {
    const nb::gil_scoped_release released;
    entries = model::objective_gradients(std::move(formulation), point_table(points));
  }
  return to_numpy(std::move(entries), {points.shape(0), n});
}

nb::tuple binding_sides(const ModelHandle& handle, const std::vector<std::string>& swept,
                        const Points& points) {
  const auto check_signals = [](std::size_t row) {
    if (row % kRowsBetweenSignalChecks == 0 && PyErr_CheckSignals() != 0) throw nb::python_error();
  };
  auto [labels, binds] =
      studies::binding_sides(handle.source().formulate(swept), point_table(points), check_signals);
  return nb::make_tuple(labels, to_numpy(std::move(binds), {points.shape(0), labels.size()}));
}

}  // namespace

void bind_evaluation(nb::module_& module) {
  module.def("objective_gradients", objective_gradients);
  module.def("binding_sides", binding_sides);
}

}  // namespace gradproj::python
