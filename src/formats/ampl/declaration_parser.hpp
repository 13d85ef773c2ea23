#pragma once

#include <string_view>

#include "formats/ampl/expression_parser.hpp"

namespace gradproj::ampl {

// Adds sets, parameters, variables, objectives, constraints and checks to a program.
class DeclarationParser {
 public:
  DeclarationParser(Program& program, Lexer& lexer, ExpressionParser& expressions,
                    WorkBudget& budget)
      : program_(program), lexer_(lexer), expressions_(expressions), budget_(budget) {}

  // Each starts after the keyword and reads through the ';'.
  void parse_set();
  void parse_parameter();
  void parse_variable();
  void parse_objective(bool is_maximized);
  void parse_constraint();
  void parse_check(Span keyword);

 private:
  Entity& parse_heading(EntityKind kind);
  Entity& add_entity(EntityKind kind, std::string_view name, Span span);
  void parse_attributes(Entity& entity, bool (DeclarationParser::*parse_one)(Entity&),
                        std::string_view help);
  bool parse_set_attribute(Entity& set);
  bool parse_parameter_attribute(Entity& parameter);
  bool parse_variable_attribute(Entity& variable);
  void parse_variable_interval(Entity& variable);
  Expr parse_constraint_body();
  bool at_formula() const;
  void set_formula(Entity& entity, const Expr& formula);
  void set_dimension(Entity& set, const Expr& like);
  void restrict(Entity& entity, Operator relation, const Expr& operand, Span first);
  void record_uses(const Entity& user, bool is_indexing);
  [[noreturn]] void fail(Span span, std::string_view message, std::string_view help) const {
    program_.sources.fail(span, message, help);
  }

  Program& program_;
  Lexer& lexer_;
  ExpressionParser& expressions_;
  WorkBudget& budget_;
};

}  // namespace gradproj::ampl
