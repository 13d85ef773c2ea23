#include "model/numpy_names.hpp"

#include <map>

namespace gradproj::model {

Op operation_named(const std::string& name) {
  static const std::map<std::string, Op> kOperations{
      {"negative", Op::neg},  {"absolute", Op::abs},  {"floor", Op::floor},
      {"sqrt", Op::sqrt},     {"exp", Op::exp},       {"log", Op::log},
      {"log10", Op::log10},   {"sin", Op::sin},       {"cos", Op::cos},
      {"tan", Op::tan},       {"arcsin", Op::asin},   {"arccos", Op::acos},
      {"arctan", Op::atan},   {"sinh", Op::sinh},     {"cosh", Op::cosh},
      {"tanh", Op::tanh},     {"arcsinh", Op::asinh}, {"arccosh", Op::acosh},
      {"arctanh", Op::atanh}, {"add", Op::add},       {"subtract", Op::sub},
      {"multiply", Op::mul},  {"divide", Op::div},    {"power", Op::pow},
      {"arctan2", Op::atan2}, {"minimum", Op::min},   {"maximum", Op::max},
      {"less", Op::less},     {"equal", Op::equal},   {"less_equal", Op::less_equal}};
  return kOperations.at(name);
}

}  // namespace gradproj::model
