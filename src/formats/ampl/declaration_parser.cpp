#include "formats/ampl/declaration_parser.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

namespace gradproj::ampl {
namespace {

constexpr std::string_view kOnlyContinuous =
    "gradproj solves continuous models; to solve the relaxation, give bounds instead";

bool is_reserved(std::string_view name) {
  constexpr std::array<std::string_view, 12> kReserved = {"if",  "then",    "else",     "in",
                                                          "not", "and",     "or",       "within",
                                                          "by",  "default", "Infinity", "s.t."};
  return std::find(kReserved.begin(), kReserved.end(), name) != kReserved.end();
}

}  // namespace

Entity& DeclarationParser::add_entity(EntityKind kind, std::string_view name, Span span) {
  budget_.spend_bytes(price::kEntityBytes);
  Entity& entity = program_.entities.emplace_back();
  entity.id = static_cast<int>(program_.entities.size()) - 1;
  entity.kind = kind;
  entity.name = name;
  entity.span = span;
  expressions_.take_uses();
  return entity;
}

Entity& DeclarationParser::parse_heading(EntityKind kind) {
  const Token name = lexer_.expect_name(fmt::format("the name of {}", describe(kind)));
  if (is_reserved(name.text)) {
    fail(name.span, fmt::format("{} is a reserved word", quote(name.text)), "choose another name");
  }
  if (const Entity* earlier = program_.find(name.text)) {
    if (kind > EntityKind::variable && !lexer_.at(":") && !lexer_.at("{")) {
      fail(name.span, fmt::format("{} needs a name", describe(kind)),
           "write 'minimize cost: ...' or 'subject to limit: ...'");
    }
    const bool could_be_data = earlier->kind == kind && kind <= EntityKind::variable;
    fail(name.span,
         fmt::format("{} is already declared, at {}", quote(name.text),
                     program_.sources.position(earlier->span)),
         could_be_data ? "to give it values, put 'data;' before this" : "choose another name");
  }
  Entity& entity = add_entity(kind, name.text, name.span);
  if (lexer_.at(TokenKind::string)) lexer_.take();  // an alias, which only displays use
  if (lexer_.at("{")) entity.indexing = program_.keep_one(expressions_.parse_indexing());
  if (lexer_.at("[")) {
    fail(lexer_.token().span, "a declaration is indexed with braces",
         fmt::format("write '{} {{i in 1..n}}'", name.text));
  }
  record_uses(entity, /*is_indexing=*/true);
  // Known only from here on: a formula may be recursive, but an indexing may not.
  program_.names.emplace(name.text, entity.id);
  return entity;
}

void DeclarationParser::record_uses(const Entity& user, bool is_indexing) {
  for (const auto& use : expressions_.take_uses()) {
    Entity& used = program_.entities[static_cast<std::size_t>(use.entity)];
    if (used.kind == EntityKind::variable && user.kind <= EntityKind::parameter) {
      fail(
          use.span,
          fmt::format("{} cannot depend on the variable {}", describe(user.kind), quote(used.name)),
          "name an expression of variables with 'var name = expression;'");
    }
    std::vector<int>& users = is_indexing ? used.indexing_users : used.value_users;
    if (users.empty() || users.back() != user.id) users.push_back(user.id);
  }
}

void DeclarationParser::parse_attributes(Entity& entity,
                                         bool (DeclarationParser::*parse_one)(Entity&),
                                         std::string_view help) {
  while (!lexer_.accept(";")) {
    if (lexer_.accept(",") || (this->*parse_one)(entity)) continue;
    if (lexer_.at(TokenKind::end) || lexer_.starts_line()) lexer_.expect_semicolon();
    lexer_.fail_expected("';' or an attribute", help);
  }
  record_uses(entity, /*is_indexing=*/false);
}

bool DeclarationParser::at_formula() const {
  return lexer_.at(":=") || lexer_.at("=") || lexer_.at("default");
}

void DeclarationParser::set_formula(Entity& entity, const Expr& formula) {
  if (entity.formula != nullptr) {
    fail(formula.span, fmt::format("{} is given a value twice", quote(entity.name)),
         "keep only one of ':=', '=' and 'default'");
  }
  entity.formula = program_.keep_one(formula);
}

void DeclarationParser::restrict(Entity& entity, Operator relation, const Expr& operand,
                                 Span first) {
  entity.restrictions.push_back({relation, program_.keep_one(operand), lexer_.since(first)});
}

void DeclarationParser::parse_set() {
  const ExpressionParser::Scope scope(expressions_);
  Entity& set = parse_heading(EntityKind::set);
  parse_attributes(set, &DeclarationParser::parse_set_attribute,
                   "a set takes 'dimen', 'within', 'ordered', 'circular', ':=' and 'default'; "
                   "write members as {'a', 'b'}, or after 'data;'");
  set.dimension = std::max(set.dimension, 1);
}

void DeclarationParser::set_dimension(Entity& set, const Expr& like) {
  expressions_.require_dimension(like, set.dimension);
  set.dimension = std::max(set.dimension, like.dimension);
}

bool DeclarationParser::parse_set_attribute(Entity& set) {
  const Span first = lexer_.token().span;
  if (at_formula()) {
    lexer_.take();
    set_formula(set, expressions_.parse_set());
    set_dimension(set, *set.formula);
  } else if (lexer_.accept("within") || lexer_.accept("in")) {
    restrict(set, Operator::within, expressions_.parse_set_or_interval(), first);
    set_dimension(set, *set.restrictions.back().operand);
  } else if (lexer_.accept("dimen")) {
    const double dimension = lexer_.token().number;
    if (dimension < 1 || dimension > kMaxDimension || dimension != std::floor(dimension)) {
      lexer_.fail_expected("a dimension", fmt::format("give a number from 1 to {}", kMaxDimension));
    }
    set_dimension(set, {.dimension = static_cast<int>(dimension), .span = lexer_.take().span});
  } else if (lexer_.at("ordered") || lexer_.at("circular")) {
    set.is_circular = lexer_.take().text == "circular";
    if (lexer_.at("by")) {
      fail(lexer_.since(first), "'ordered by' is not supported",
           "list the members in the order wanted, and leave out 'by'");
    }
  } else {
    return false;
  }
  return true;
}

void DeclarationParser::parse_parameter() {
  const ExpressionParser::Scope scope(expressions_);
  parse_attributes(parse_heading(EntityKind::parameter),
                   &DeclarationParser::parse_parameter_attribute,
                   "a parameter takes ':=', 'default', 'integer', 'symbolic' and checks such as "
                   "'>= 0'; a list of values goes after 'data;'");
}

bool DeclarationParser::parse_parameter_attribute(Entity& parameter) {
  const Span first = lexer_.token().span;
  if (at_formula()) {
    lexer_.take();
    set_formula(parameter, expressions_.parse_value(Precedence::set_union));
  } else if (const Operator relation = relation_of(lexer_.token()); relation != Operator::none) {
    lexer_.take();
    restrict(parameter, relation, expressions_.parse_value(Precedence::set_union), first);
  } else if (lexer_.accept("in")) {
    restrict(parameter, Operator::member_of, expressions_.parse_set_or_interval(), first);
    expressions_.require_dimension(*parameter.restrictions.back().operand, 1);
  } else if (lexer_.at("integer") || lexer_.at("binary") || lexer_.at("logical")) {
    using kernels::kInfinity;
    const bool is_binary = lexer_.take().text != "integer";
    const Expr lower = expressions_.make_number(is_binary ? 0 : -kInfinity, first);
    const Expr upper = expressions_.make_number(is_binary ? 1 : kInfinity, first);
    restrict(parameter, Operator::member_of,
             expressions_.make_interval(lower, upper, /*is_integer=*/true, first), first);
  } else if (lexer_.accept("symbolic")) {
    parameter.is_symbolic = true;
  } else {
    return false;
  }
  return true;
}

void DeclarationParser::parse_variable() {
  const ExpressionParser::Scope scope(expressions_);
  parse_attributes(parse_heading(EntityKind::variable),
                   &DeclarationParser::parse_variable_attribute,
                   "a variable takes the bounds '>=' and '<=', a start ':=', or a definition '='");
}

bool DeclarationParser::parse_variable_attribute(Entity& variable) {
  const Token first = lexer_.token();
  if (lexer_.at("integer") || lexer_.at("binary")) {
    fail(first.span, fmt::format("{} variables are not supported", first.text), kOnlyContinuous);
  }
  if (lexer_.at("coeff") || lexer_.at("obj") || lexer_.at("cover")) {
    fail(first.span, fmt::format("column-wise '{}' is not supported", first.text),
         "write the terms out in the constraint or objective");
  }
  if (at_formula()) {
    variable.is_defined = lexer_.take().text == "=";
    set_formula(variable, expressions_.parse_value(Precedence::set_union));
  } else if (lexer_.at(">=") || lexer_.at("<=")) {
    lexer_.take();
    restrict(variable, relation_of(first), expressions_.parse_value(Precedence::set_union),
             first.span);
  } else if (lexer_.accept("in")) {
    parse_variable_interval(variable);
  } else {
    return false;
  }
  return true;
}

void DeclarationParser::parse_variable_interval(Entity& variable) {
  const Expr set = expressions_.parse_set_or_interval();
  if (set.kind != ExprKind::interval || set.index != 0) {
    fail(set.span, "integer and other discrete variables are not supported", kOnlyContinuous);
  }
  restrict(variable, Operator::greater_equal, set[0], set.span);
  restrict(variable, Operator::less_equal, set[1], set.span);
}

void DeclarationParser::parse_objective(bool is_maximized) {
  const ExpressionParser::Scope scope(expressions_);
  Entity& objective = parse_heading(EntityKind::objective);
  objective.is_maximized = is_maximized;
  lexer_.expect(":", "an objective has a name, as in 'minimize cost: x^2;'");
  set_formula(objective, expressions_.parse_value());
  lexer_.expect_semicolon();
}

void DeclarationParser::parse_constraint() {
  const ExpressionParser::Scope scope(expressions_);
  Entity& constraint = parse_heading(EntityKind::constraint);
  // A starting multiplier, for which the solver has no use.
  if (lexer_.accept(":=") || lexer_.accept("default")) expressions_.parse_value(Precedence::sum);
  lexer_.expect(":", "a constraint has a name, as in 'subject to limit: x + y <= 1;'");
  set_formula(constraint, parse_constraint_body());
  lexer_.expect_semicolon();
}

Expr DeclarationParser::parse_constraint_body() {
  std::vector<Expr> sides{expressions_.parse_value(Precedence::sum)};
  for (Operator relation = relation_of(lexer_.token()); relation != Operator::none;
       relation = relation_of(lexer_.token())) {
    const Token token = lexer_.take();
    if (relation == Operator::less || relation == Operator::greater ||
        relation == Operator::not_equal) {
      fail(token.span, fmt::format("a constraint cannot use '{}'", token.text),
           "use '<=', '>=' or '='");
    }
    sides.push_back(expressions_.parse_value(Precedence::sum));
    sides.back().joint = relation;
  }
  if (lexer_.at("complements")) {
    fail(lexer_.token().span, "complementarity constraints are not supported",
         "state the two inequalities, and that the product of their slacks is zero");
  }
  if (lexer_.at("or") || lexer_.at("and") || lexer_.at("||") || lexer_.at("&&") ||
      lexer_.at("==>") || lexer_.at("<==>")) {
    fail(lexer_.token().span, "logical constraints are not supported",
         "give each relation a constraint of its own");
  }
  if (sides.size() == 1) {
    lexer_.fail_expected("'<=', '>=' or '='",
                         "a constraint compares two expressions; write a product as 2*x");
  }
  const Span span = lexer_.since(sides[0].span);
  if (sides.size() > 3 || (sides.size() == 3 && (sides[1].joint != sides[2].joint ||
                                                 sides[1].joint == Operator::equal))) {
    fail(span, "these relations do not form a range", "write 'lower <= body <= upper'");
  }
  return expressions_.make(ExprKind::comparison, span, sides);
}

void DeclarationParser::parse_check(Span keyword) {
  if (lexer_.accept(";")) return;  // the command; checks are made in any case
  const ExpressionParser::Scope scope(expressions_);
  Entity& check = add_entity(EntityKind::check, {}, keyword);
  if (lexer_.at("{")) check.indexing = program_.keep_one(expressions_.parse_indexing());
  lexer_.accept(":");
  set_formula(check, expressions_.parse_value());
  lexer_.expect_semicolon();
}

}  // namespace gradproj::ampl
