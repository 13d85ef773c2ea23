#pragma once

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "formats/ampl/functions.hpp"
#include "formats/ampl/lexer.hpp"
#include "formats/ampl/syntax.hpp"

namespace gradproj::ampl {

// Weakest first, as in table A-1 of the AMPL book.
// clang-format off
enum class Precedence : std::uint8_t {
  logical_or, logical_and, logical_not, comparison, membership,
  set_union, set_intersection, set_product, range, concatenation, sum, product, sign, power
};
// clang-format on

// The relation that `token` spells, or Operator::none.
Operator relation_of(const Token& token);

// "a set", "a parameter" and so on.
std::string_view describe(EntityKind kind);

// Parses expressions and keeps the dummy indices in scope. Operators and operands are in
// expression_parser.cpp, names in reference_parser.cpp, sets and indexing in indexing_parser.cpp.
class ExpressionParser {
 public:
  ExpressionParser(Program& program, Lexer& lexer, WorkBudget& budget, int& nesting)
      : program_(program), lexer_(lexer), budget_(budget), nesting_(nesting) {}

  Expr parse(Precedence weakest);
  Expr parse_value(Precedence weakest = Precedence::logical_or);
  Expr parse_set();
  // A set, or an interval such as [0, 1), where only membership is asked.
  Expr parse_set_or_interval();
  // Leaves its dummies in scope, until the end of the enclosing Scope.
  Expr parse_indexing();
  // What a command acts on: an entity, with all of its subscripts or none.
  Expr parse_target();

  Expr make(ExprKind kind, Span span, std::span<const Expr> operands = {});
  Expr make(ExprKind kind, Span span, std::initializer_list<Expr> operands) {
    return make(kind, span, std::span(operands.begin(), operands.size()));
  }
  Expr make_number(double value, Span span);
  Expr make_interval(Expr lower, Expr upper, bool is_integer, Span span);

  const Entity& find_entity(const Token& name) const;
  void require_dimension(const Expr& set, int dimension) const;
  void require_nesting_within_limit() const;

  // The references parsed since the last call.
  struct Use {
    int entity;
    Span span;
  };
  std::vector<Use> take_uses();

  class Scope {
   public:
    explicit Scope(ExpressionParser& parser) : parser_(parser), size_(parser.dummies_.size()) {}
    ~Scope() { parser_.dummies_.resize(size_); }
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;

   private:
    ExpressionParser& parser_;
    std::size_t size_;
  };

 private:
  // Its position among those in scope is its slot.
  struct Dummy {
    std::string_view name;
    const Expr* set = nullptr;  // what it runs over, for next(i) and the like
    bool is_used = false;
  };

  Expr parse_chain(const Expr& first, Precedence level);
  Expr parse_power(const Expr& base);
  Expr parse_operand();
  Expr parse_prefixed();
  Expr parse_parenthesis();
  Expr parse_word();
  Expr parse_conditional();
  Expr parse_reduction(Operator op);
  Expr parse_piecewise();
  Expr parse_list();
  Expr parse_call();
  void complete_arguments(const Function& function, std::vector<Expr>& arguments, Span span);
  Expr parse_reference(bool may_omit_subscripts);
  Expr parse_suffix(const Expr& reference);

  Expr parse_range(const Expr& first);
  Expr parse_membership(const Expr& left);
  Expr parse_interval(bool is_integer);
  Expr parse_setof();
  Expr parse_braces();
  Expr parse_literal_set(const Expr& first, Span opening);
  Expr parse_part();
  Expr parse_pattern_part();
  Expr make_part(std::span<const Expr> operands, std::span<const std::string_view> names,
                 Span span);
  bool at_pattern();
  bool at_interval();
  bool at_bare_condition();
  Lexer look_past(std::string_view stop);
  std::optional<int> find_dummy(std::string_view name);
  void type_set_chain(Expr& chain) const;

  void require_value(const Expr& expr) const;
  void require_set(const Expr& expr) const;
  int member_dimension(const Expr& member) const;
  void require_dimension_within_limit(int dimension, Span span) const;
  [[noreturn]] void fail(Span span, std::string_view message, std::string_view help) const {
    program_.sources.fail(span, message, help);
  }

  Program& program_;
  Lexer& lexer_;
  WorkBudget& budget_;
  int& nesting_;  // shared with statements and with the files that include this one
  std::vector<Dummy> dummies_;
  std::vector<Use> uses_;
};

}  // namespace gradproj::ampl
