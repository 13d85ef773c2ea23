#include "bindings.hpp"
#include "gradproj/projection.hpp"
#include "interruptible.hpp"

namespace gradproj::python {
namespace {

using Stack = ArrayIn<double, 3>;

Matrices matrices_of(const Stack& stack) {
  return {static_cast<std::int64_t>(stack.shape(0)),
          static_cast<int>(stack.shape(1)),
          static_cast<int>(stack.shape(2)),
          {stack.data(), stack.data() + stack.size()}};
}

nb::object stack_of(Matrices&& matrices) {
  return to_numpy(std::move(matrices.values), {static_cast<std::size_t>(matrices.count),
                                               static_cast<std::size_t>(matrices.rows),
                                               static_cast<std::size_t>(matrices.columns)});
}

nb::tuple bases_of(const Stack& normals, const Options& options) {
  OrthonormalBases bases;
  run_interruptibly(options,
                    [&](const Options& own) { bases = orthonormalize(matrices_of(normals), own); });
  return nb::make_tuple(stack_of(std::move(bases.q)), to_numpy(std::move(bases.ranks)));
}

nb::object projectors_of(const Stack& normals, const Options& options) {
  Matrices projectors;
  run_interruptibly(options, [&](const Options& own) {
    projectors = projection_matrices(matrices_of(normals), own);
  });
  return stack_of(std::move(projectors));
}

nb::tuple nearest_points(const Stack& points, const Stack& normals, const Stack& lower,
                         const Stack& upper, const Options& options) {
  NearestPoints nearest;
  run_interruptibly(options, [&](const Options& own) {
    nearest = project(matrices_of(points),
                      {matrices_of(normals), matrices_of(lower), matrices_of(upper)}, own);
  });
  return nb::make_tuple(stack_of(std::move(nearest.points)), status_codes(nearest.status));
}

}  // namespace

void bind_projection(nb::module_& module) {
  module.def("orthonormalize", bases_of);
  module.def("projection_matrices", projectors_of);
  module.def("project", nearest_points);
}

}  // namespace gradproj::python
