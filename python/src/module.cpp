#include "bindings.hpp"
#include "gradproj/gradproj.hpp"

namespace gradproj::python {
namespace {

void bind_errors(nb::module_& module) {
  const nb::exception<Error> error(module, "Error");
  const nb::exception<InputError> input(module, "InputError",
                                        nb::make_tuple(error, nb::handle(PyExc_ValueError)));
  const nb::exception<DeviceError> device(module, "DeviceError",
                                          nb::make_tuple(error, nb::handle(PyExc_RuntimeError)));
}

void bind_options(nb::module_& module) {
  nb::enum_<Backend> backends(module, "Backend");
  for (const Backend backend :
       {Backend::automatic, Backend::cuda, Backend::cpu, Backend::reference}) {
    backends.value(to_string(backend), backend);
  }
  nb::class_<Options>(module, "Options")
      .def(nb::init<>())
      .def_rw("method", &Options::method)
      .def_rw("backend", &Options::backend)
      .def_rw("threads", &Options::threads)
      .def_rw("tol", &Options::tolerance)
      .def_rw("max_iter", &Options::max_iterations)
      .def_rw("pool", &Options::pool)
      .def_rw("duals", &Options::duals)
      .def_rw("sensitivity", &Options::sensitivity)
      .def_rw("line_search", &Options::line_search)
      .def_rw("method_options", &Options::method_options);
}

}  // namespace
}  // namespace gradproj::python

NB_MODULE(_core, module) {  // NOLINT(performance-unnecessary-value-param)
  using namespace gradproj::python;
  // Dask and notebooks keep models until the interpreter ends, which is no leak.
  nb::set_leak_warnings(false);
  module.attr("version") = gradproj::version();
  nb::list statuses;
  for (int k = 0; k < gradproj::kStatusCount; ++k) {
    statuses.append(to_string(static_cast<gradproj::Status>(k)));
  }
  module.attr("statuses") = statuses;
  bind_errors(module);
  bind_options(module);
  bind_model(module);
  bind_studies(module);
  bind_projection(module);
  bind_evaluation(module);
}
