#include <fmt/core.h>

#include "bindings.hpp"
#include "formats/model_file.hpp"
#include "model/numpy_names.hpp"
#include "model_handle.hpp"
#include "plan/names.hpp"

namespace gradproj::python {
namespace {

using detail::Access;
using model::Op;
using Id = ModelHandle::Id;
using Ids = ArrayIn<Id, 1>;

template <class Make>
Id add_each(ModelHandle& handle, std::size_t count, Make make) {
  handle.edit();
  std::vector<Expression> made(count);
  for (std::size_t k = 0; k < count; ++k) made[k] = make(k);
  return handle.add(made);
}

const Expression& element(const ModelHandle& handle, const Ids& ids, std::size_t k) {
  if (k >= ids.size()) throw InputError("the operands differ in length");
  return handle[ids(k)];
}

Id add_constants(ModelHandle& handle, const ArrayIn<double, 1>& values) {
  return add_each(handle, values.size(), [&](std::size_t k) { return Expression(values(k)); });
}

Id apply_each(ModelHandle& handle, const std::string& name, const Ids& a, const Ids& b) {
  const Op op = model::operation_named(name);
  return add_each(handle, a.size(), [&](std::size_t k) {
    return Access::apply(op, handle[a(k)], element(handle, b, k));
  });
}

Id reduce_rows(ModelHandle& handle, const std::string& name, const ArrayIn<Id, 2>& rows) {
  const Op op = model::operation_named(name);
  if (rows.shape(1) == 0) throw InputError(fmt::format("there is no {} of nothing", name));
  return add_each(handle, rows.shape(0), [&](std::size_t i) {
    Expression result = handle[rows(i, 0)];
    for (std::size_t j = 1; j < rows.shape(1); ++j) {
      result = Access::apply(op, result, handle[rows(i, j)]);
    }
    return result;
  });
}

Id select_each(ModelHandle& handle, const Ids& condition, const Ids& yes, const Ids& no) {
  return add_each(handle, condition.size(), [&](std::size_t k) {
    return Access::select(handle[condition(k)], element(handle, yes, k), element(handle, no, k));
  });
}

Id add_variable(ModelHandle& handle, const std::string& name, Id lower, Id upper, Id start) {
  return handle.add({handle.edit().variable(name, {handle[lower], handle[upper], handle[start]})});
}

Id add_parameter(ModelHandle& handle, const std::string& name, std::optional<double> value) {
  return handle.add({handle.edit().parameter(name, value)});
}

void add_comparison(ModelHandle& handle, const std::string& name, const std::string& sign, Id left,
                    Id right) {
  Model& model = handle.edit();
  const Expression& a = handle[left];
  const Expression& b = handle[right];
  model.subject_to(sign == "==" ? a == b : (sign == "<=" ? a <= b : a >= b), name);
}

void add_range(ModelHandle& handle, const std::string& name, Id lower, Id body, Id upper) {
  handle.edit().subject_to(between(handle[lower], handle[body], handle[upper]), name);
}

// Paths are bytes, since they need not be text. With `stored` files the disk is not touched.
nb::tuple read_files(const nb::bytes& file, const std::vector<nb::bytes>& data,
                     const std::map<std::string, std::string>& values,
                     const std::optional<nb::dict>& stored) {
  const auto text = [](nb::handle object) {
    const auto bytes = nb::cast<nb::bytes>(object);
    return std::string(bytes.c_str(), bytes.size());
  };
  const auto bytes = [](const std::string& s) { return nb::bytes(s.data(), s.size()); };
  formats::FileSet files;
  if (stored) {
    formats::FileSet::Contents contents;
    for (const auto [path, held] : *stored) contents.emplace(text(path), text(held));
    files = formats::FileSet(std::move(contents));
  }
  std::vector<std::filesystem::path> data_files(data.size());
  std::ranges::transform(data, data_files.begin(), text);
  std::vector<model::Setting> settings;
  settings.reserve(values.size());
  for (const auto& [name, value] : values) settings.push_back({name, value});

  ModelHandle handle(
      Access::model_of(formats::read_model(text(file), data_files, settings, files)));
  nb::dict contents;
  for (const auto& [path, held] : files.contents()) contents[bytes(path)] = bytes(held);
  return nb::make_tuple(std::move(handle), contents);
}

std::vector<std::string> parameter_names(const ModelHandle& handle) {
  std::vector<std::string> names;
  for (model::ParameterInfo& info : handle.source().parameters()) {
    names.push_back(std::move(info.name));
  }
  return names;
}

void bind_name_index(nb::module_& module) {
  using plan::NameIndex;
  nb::class_<NameIndex>(module, "NameIndex")
      .def("__init__", [](NameIndex* self,
                          const ModelHandle& handle) { new (self) NameIndex(handle.source()); })
      .def("closest",
           [](const NameIndex& self, const std::string& name) { return self.closest(name); })
      .def("find", [](const NameIndex& self, const std::string& name) -> nb::object {
        const auto input = self.find(name, "table");
        return input ? nb::object(nb::make_tuple(input->name, input->is_start)) : nb::none();
      });
}

}  // namespace

void bind_model(nb::module_& module) {
  nb::class_<ModelHandle>(module, "Model")
      .def(nb::init<>())
      .def("constants", add_constants)
      .def("apply", apply_each)
      .def("reduce", reduce_rows)
      .def("select", select_each)
      .def("variable", add_variable)
      .def("parameter", add_parameter, nb::arg(), nb::arg().none())
      .def("comparison", add_comparison)
      .def("range", add_range)
      .def("minimize", [](ModelHandle& self, Id id) { self.edit().minimize(self[id]); })
      .def("maximize", [](ModelHandle& self, Id id) { self.edit().maximize(self[id]); })
      .def("variable_names", [](const ModelHandle& self) { return self.source().variable_names(); })
      .def("parameter_names", parameter_names);
  module.def("read", read_files, nb::arg(), nb::arg(), nb::arg(), nb::arg().none());
  bind_name_index(module);
}

}  // namespace gradproj::python
