// The part of ExpressionParser that reads sets and binds dummy indices.
#include <fmt/core.h>

#include <algorithm>

#include "formats/ampl/expression_parser.hpp"

namespace gradproj::ampl {
namespace {

Expr as_set(Expr expr, int dimension) {
  expr.is_set = true;
  expr.dimension = dimension;
  return expr;
}

bool is_whole_set(const Expr& part) {
  return part.kind == ExprKind::part && part.dimension == std::max(part[0].dimension, 1);
}

bool opens_bracket(const Lexer& lexer) { return lexer.at("(") || lexer.at("[") || lexer.at("{"); }
bool closes_bracket(const Lexer& lexer) { return lexer.at(")") || lexer.at("]") || lexer.at("}"); }

}  // namespace

Expr ExpressionParser::parse_set() {
  const Expr set = parse(Precedence::set_union);
  require_set(set);
  return set;
}

Expr ExpressionParser::parse_set_or_interval() {
  const Expr set =
      at_interval() ? parse_interval(/*is_integer=*/false) : parse(Precedence::set_union);
  if (set.kind != ExprKind::interval) require_set(set);
  return set;
}

Expr ExpressionParser::parse_range(const Expr& first) {
  require_value(first);
  const Span dots = lexer_.take().span;
  const Expr last = parse_value(Precedence::sum);
  const Expr step = lexer_.accept("by") ? parse_value(Precedence::sum) : make_number(1, dots);
  return as_set(make(ExprKind::range, lexer_.since(first.span), {first, last, step}), 1);
}

Expr ExpressionParser::parse_membership(const Expr& left) {
  const bool is_negated = lexer_.accept("not") || lexer_.accept("!");
  const bool is_subset = lexer_.accept("within");
  if (!is_subset) lexer_.expect("in", "after a value, 'not' begins 'not in' or 'not within'");
  if (is_subset) require_set(left);
  const Expr set = parse_set_or_interval();
  require_dimension(set, is_subset ? left.dimension : member_dimension(left));
  const Span span = lexer_.since(left.span);
  const Expr test = make(is_subset ? ExprKind::within : ExprKind::member_of, span, {left, set});
  return is_negated ? make(ExprKind::logical_not, span, {test}) : test;
}

Expr ExpressionParser::parse_interval(bool is_integer) {
  constexpr std::string_view kForm = "an interval is written as [a, b], (a, b], [a, b) or (a, b)";
  const Override<int> deeper(nesting_, nesting_ + 1);
  require_nesting_within_limit();
  if (!lexer_.at("[") && !lexer_.at("(")) lexer_.fail_expected("'[' or '('", kForm);
  const Token opening = lexer_.take();
  Expr lower = parse_value();
  lexer_.expect(",", kForm);
  Expr upper = parse_value();
  if (!lexer_.at("]") && !lexer_.at(")")) lexer_.fail_expected("']' or ')'", kForm);
  if (opening.text == "(") lower.joint = Operator::greater;
  if (lexer_.take().text == ")") upper.joint = Operator::less;
  return make_interval(lower, upper, is_integer, lexer_.since(opening.span));
}

Expr ExpressionParser::make_interval(Expr lower, Expr upper, bool is_integer, Span span) {
  if (lower.joint == Operator::none) lower.joint = Operator::greater_equal;
  if (upper.joint == Operator::none) upper.joint = Operator::less_equal;
  Expr interval = as_set(make(ExprKind::interval, span, {lower, upper}), 1);
  interval.index = is_integer ? 1 : 0;
  return interval;
}

Expr ExpressionParser::parse_setof() {
  const Span keyword = lexer_.take().span;
  const Scope scope(*this);
  const Expr indexing = parse_indexing();
  const Expr member = parse(Precedence::concatenation);
  return as_set(make(ExprKind::setof, lexer_.since(keyword), {indexing, member}),
                member_dimension(member));
}

Expr ExpressionParser::parse_indexing() {
  if (!lexer_.at("{")) lexer_.fail_expected("'{'", "an indexing looks like {i in 1..n}");
  const int first_slot = static_cast<int>(dummies_.size());
  const Expr braces = parse_braces();
  if (braces.kind == ExprKind::indexing) return braces;

  const Expr part = make_part({&braces, 1}, {}, braces.span);
  Expr indexing = as_set(make(ExprKind::indexing, braces.span, {part}), part.dimension);
  indexing.index = first_slot;
  indexing.is_rectangular = true;
  return indexing;
}

// Either an indexing, {i in A, B: condition}, or a list of members, {1, 2, 5}.
Expr ExpressionParser::parse_braces() {
  const Override<int> deeper(nesting_, nesting_ + 1);
  const Span opening = lexer_.take().span;
  if (lexer_.accept("}")) return as_set(make(ExprKind::literal_set, lexer_.since(opening)), 0);

  const int first_slot = static_cast<int>(dummies_.size());
  std::vector<Expr> operands;
  if (at_bare_condition()) {
    lexer_.take();
    operands.push_back(parse_value());
  } else {
    do {
      operands.push_back(parse_part());
      if (operands[0].kind != ExprKind::part) return parse_literal_set(operands[0], opening);
      if (operands.back().kind != ExprKind::part) require_set(operands.back());
      require_dimension_within_limit(static_cast<int>(dummies_.size()) - first_slot,
                                     lexer_.since(opening));
    } while (lexer_.accept(","));
    if (lexer_.accept(":")) operands.push_back(parse_value());
  }
  lexer_.expect("}", "an indexing looks like {i in A, j in B: condition}");
  Expr indexing = make(ExprKind::indexing, lexer_.since(opening), operands);
  indexing.index = first_slot;
  indexing.is_rectangular = std::all_of(operands.begin(), operands.end(), is_whole_set) &&
                            std::none_of(dummies_.begin() + first_slot, dummies_.end(),
                                         [](const Dummy& dummy) { return dummy.is_used; });
  return as_set(indexing, static_cast<int>(dummies_.size()) - first_slot);
}

Expr ExpressionParser::parse_literal_set(const Expr& first, Span opening) {
  const int dimension = member_dimension(first);
  std::vector<Expr> members{first};
  while (lexer_.accept(",")) {
    members.push_back(parse(Precedence::set_union));
    if (member_dimension(members.back()) != dimension) {
      fail(members.back().span, "the members of this set differ in dimension",
           "give every member as many components as the first");
    }
  }
  lexer_.expect("}", "separate the members with commas");
  return as_set(make(ExprKind::literal_set, lexer_.since(opening), members), dimension);
}

// Returns a value or tuple as it is: the braces then hold a list of members.
Expr ExpressionParser::parse_part() {
  if (at_pattern()) return parse_pattern_part();
  if (lexer_.at(TokenKind::word) && lexer_.peek().text == "=") {
    lexer_.take();
    lexer_.fail_expected("'in'", "an indexing looks like {i in 1..n}");
  }
  const Expr set = parse(Precedence::set_union);
  if (!set.is_set) return set;
  require_set(set);
  return make_part({&set, 1}, {}, set.span);
}

// In (i,j) in S, a component that already has a value selects a slice of S.
Expr ExpressionParser::parse_pattern_part() {
  const Span first = lexer_.token().span;
  std::vector<Expr> operands(1);
  std::vector<std::string_view> names;
  const bool is_tuple = lexer_.accept("(");
  do {
    const std::string_view word = lexer_.token().text;
    const Entity* entity = program_.find(word);
    const bool has_value = find_dummy(word) || (entity != nullptr && entity->arity() == 0 &&
                                                entity->kind == EntityKind::parameter);
    const std::string_view next = lexer_.peek().text;
    if (!is_tuple || (lexer_.at(TokenKind::word) && !has_value && (next == "," || next == ")"))) {
      names.push_back(word);
      operands.push_back(make(ExprKind::fresh_dummy, lexer_.take().span));
    } else {
      operands.push_back(parse_value());
    }
  } while (is_tuple && lexer_.accept(","));
  if (is_tuple) lexer_.expect(")", "write '(i,j) in S'");
  const int dimension = static_cast<int>(operands.size()) - 1;
  require_dimension_within_limit(dimension, lexer_.since(first));
  lexer_.expect("in", "write '(i,j) in S'");
  operands[0] = parse_set();
  require_dimension(operands[0], dimension);
  return make_part(operands, names, lexer_.since(first));
}

// A set with no pattern gets nameless dummies, so that the slots of an indexing hold its member.
Expr ExpressionParser::make_part(std::span<const Expr> operands,
                                 std::span<const std::string_view> names, Span span) {
  Expr part = make(ExprKind::part, span, operands);
  part.index = static_cast<int>(dummies_.size());
  if (operands.size() == 1) {
    dummies_.resize(dummies_.size() + static_cast<std::size_t>(std::max(part[0].dimension, 1)));
  }
  for (const std::string_view name : names) {
    dummies_.push_back({name, operands.size() == 2 ? &part[0] : nullptr});
  }
  const int in_scope = static_cast<int>(dummies_.size());
  if (in_scope > kMaxDummies) {
    fail(span, fmt::format("more than {} dummy indices are in scope", kMaxDummies),
         "name the inner sums as parameters or defined variables");
  }
  part.dimension = in_scope - part.index;
  program_.slot_count = std::max(program_.slot_count, in_scope);
  return part;
}

bool ExpressionParser::at_pattern() {
  if (lexer_.at(TokenKind::word)) return lexer_.peek().text == "in";
  return lexer_.at("(") && look_past({}).peek().text == "in";
}

bool ExpressionParser::at_interval() { return lexer_.at("(") && look_past(",").at(","); }

// {if condition}, as against {if condition then a else b}.
bool ExpressionParser::at_bare_condition() {
  return lexer_.at("if") && !look_past("then").at("then");
}

// Looks ahead from the next token to `stop` or a closing bracket, over any nested brackets.
Lexer ExpressionParser::look_past(std::string_view stop) {
  Lexer ahead = lexer_;
  ahead.take();
  for (int depth = 0; !ahead.at(TokenKind::end);) {
    if (depth == 0 && (ahead.at(stop) || closes_bracket(ahead))) break;
    depth += opens_bracket(ahead) ? 1 : (closes_bracket(ahead) ? -1 : 0);
    const Span taken = ahead.take().span;
    budget_.spend(price::kToken + (ahead.token().span.end - taken.end) / 2);
  }
  return ahead;
}

std::optional<int> ExpressionParser::find_dummy(std::string_view name) {
  budget_.spend(dummies_.size() / 2);
  for (std::size_t slot = dummies_.size(); slot-- > 0;) {
    if (dummies_[slot].name == name) return static_cast<int>(slot);
  }
  return std::nullopt;
}

void ExpressionParser::type_set_chain(Expr& chain) const {
  chain.is_set = true;
  const bool is_product = chain[1].joint == Operator::set_product;
  for (const Expr& term : chain.operands()) {
    require_set(term);
    if (is_product) {
      chain.dimension += std::max(term.dimension, 1);
      require_dimension_within_limit(chain.dimension, chain.span);
    } else {
      require_dimension(term, chain.dimension);
      chain.dimension = std::max(chain.dimension, term.dimension);
    }
  }
}

void ExpressionParser::require_set(const Expr& expr) const {
  if (expr.kind == ExprKind::interval) {
    fail(expr.span, "an interval has no list of members",
         "it can only follow 'in' or 'within' in a test; a range is written 1..n");
  }
  if (!expr.is_set) {
    fail(expr.span, "expected a set", "a set is a declared name, a range 1..n or a list {a, b}");
  }
}

void ExpressionParser::require_dimension(const Expr& set, int dimension) const {
  if (set.dimension == 0 || dimension == 0 || set.dimension == dimension) return;
  fail(set.span,
       fmt::format("this set has dimension {}, where {} is needed", set.dimension, dimension),
       "a set of pairs is declared with 'dimen 2' or 'within A cross B'");
}

int ExpressionParser::member_dimension(const Expr& member) const {
  if (member.kind == ExprKind::tuple) return static_cast<int>(member.count);
  require_value(member);
  return 1;
}

void ExpressionParser::require_dimension_within_limit(int dimension, Span span) const {
  if (dimension <= kMaxDimension) return;
  fail(span, fmt::format("this has more than {} dimensions", kMaxDimension), "use fewer indices");
}

}  // namespace gradproj::ampl
