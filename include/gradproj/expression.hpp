#pragma once

#include <memory>

namespace gradproj {

namespace detail {
class BuiltModel;
struct Access;
}  // namespace detail

/// A number, or a formula in the variables and parameters of one Model. Cheap to copy.
class Expression {
 public:
  Expression(double number = 0) : number_(number) {}  // NOLINT(google-explicit-constructor)

  Expression& operator+=(const Expression& other);
  Expression& operator-=(const Expression& other);
  Expression& operator*=(const Expression& other);
  Expression& operator/=(const Expression& other);

 private:
  friend struct detail::Access;

  std::shared_ptr<detail::BuiltModel> model_;  // null for a plain number
  int node_ = 0;
  double number_;
};

/// A comparison, for Model::subject_to() or if_else().
class Relation {
 private:
  friend struct detail::Access;
  Relation() = default;

  Expression lower_;
  Expression body_;
  Expression upper_;
};

Expression operator+(const Expression& a, const Expression& b);
Expression operator-(const Expression& a, const Expression& b);
Expression operator*(const Expression& a, const Expression& b);
Expression operator/(const Expression& a, const Expression& b);
Expression operator-(const Expression& a);

Relation operator<=(const Expression& a, const Expression& b);
Relation operator>=(const Expression& a, const Expression& b);
Relation operator==(const Expression& a, const Expression& b);
/// lower <= body <= upper, where the ends hold no variables.
Relation between(const Expression& lower, const Expression& body, const Expression& upper);

Expression pow(const Expression& base, const Expression& exponent);
Expression sqrt(const Expression& a);
Expression exp(const Expression& a);
Expression log(const Expression& a);
Expression log10(const Expression& a);
Expression sin(const Expression& a);
Expression cos(const Expression& a);
Expression tan(const Expression& a);
Expression asin(const Expression& a);
Expression acos(const Expression& a);
Expression atan(const Expression& a);
Expression atan2(const Expression& y, const Expression& x);
Expression sinh(const Expression& a);
Expression cosh(const Expression& a);
Expression tanh(const Expression& a);
Expression asinh(const Expression& a);
Expression acosh(const Expression& a);
Expression atanh(const Expression& a);

/// These are not smooth in their variables, so a solution at a kink may not be recognised.
Expression abs(const Expression& a);
Expression min(const Expression& a, const Expression& b);
Expression max(const Expression& a, const Expression& b);
Expression if_else(const Relation& condition, const Expression& yes, const Expression& no);

}  // namespace gradproj
