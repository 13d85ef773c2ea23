#include "formats/ampl/expression_parser.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <limits>
#include <utility>

namespace gradproj::ampl {
namespace {

struct Infix {
  std::string_view text;
  Operator op;
  Precedence level;
};

constexpr std::array kInfixes = {
    Infix{"+", Operator::add, Precedence::sum},
    Infix{"-", Operator::subtract, Precedence::sum},
    Infix{"*", Operator::multiply, Precedence::product},
    Infix{"/", Operator::divide, Precedence::product},
    Infix{"^", Operator::power, Precedence::power},
    Infix{"**", Operator::power, Precedence::power},
    Infix{"less", Operator::positive_difference, Precedence::sum},
    Infix{"div", Operator::quotient, Precedence::product},
    Infix{"mod", Operator::remainder, Precedence::product},
    Infix{"&", Operator::concatenate, Precedence::concatenation},
    Infix{"..", Operator::range, Precedence::range},
    Infix{"<", Operator::less, Precedence::comparison},
    Infix{"<=", Operator::less_equal, Precedence::comparison},
    Infix{"=", Operator::equal, Precedence::comparison},
    Infix{"==", Operator::equal, Precedence::comparison},
    Infix{"!=", Operator::not_equal, Precedence::comparison},
    Infix{"<>", Operator::not_equal, Precedence::comparison},
    Infix{">=", Operator::greater_equal, Precedence::comparison},
    Infix{">", Operator::greater, Precedence::comparison},
    Infix{"and", Operator::all, Precedence::logical_and},
    Infix{"&&", Operator::all, Precedence::logical_and},
    Infix{"or", Operator::any, Precedence::logical_or},
    Infix{"||", Operator::any, Precedence::logical_or},
    Infix{"in", Operator::member_of, Precedence::membership},
    Infix{"not", Operator::member_of, Precedence::membership},
    Infix{"!", Operator::member_of, Precedence::membership},
    Infix{"within", Operator::within, Precedence::membership},
    Infix{"union", Operator::set_union, Precedence::set_union},
    Infix{"diff", Operator::set_difference, Precedence::set_union},
    Infix{"symdiff", Operator::set_symmetric_difference, Precedence::set_union},
    Infix{"inter", Operator::set_intersection, Precedence::set_intersection},
    Infix{"cross", Operator::set_product, Precedence::set_product},
};

// The level is that of the term, which so reaches over '*' and stops at '+' in a sum.
constexpr std::array kReductions = {
    Infix{"sum", Operator::add, Precedence::product},
    Infix{"prod", Operator::multiply, Precedence::product},
    Infix{"min", Operator::min, Precedence::product},
    Infix{"max", Operator::max, Precedence::product},
    Infix{"forall", Operator::all, Precedence::logical_and},
    Infix{"exists", Operator::any, Precedence::logical_and},
    Infix{"union", Operator::set_union, Precedence::set_intersection},
    Infix{"inter", Operator::set_intersection, Precedence::set_product},
};

const Infix* look_up(std::span<const Infix> table, const Token& token) {
  if (token.text.empty()) return nullptr;
  for (const Infix& infix : table) {
    if (infix.text[0] == token.text[0] && infix.text == token.text) return &infix;
  }
  return nullptr;
}

Precedence stronger(Precedence level) {
  return static_cast<Precedence>(static_cast<int>(level) + 1);
}

bool joins_sets(Precedence level) {
  return level >= Precedence::set_union && level <= Precedence::set_product;
}

}  // namespace

Operator relation_of(const Token& token) {
  const Infix* infix = look_up(kInfixes, token);
  return infix != nullptr && infix->level == Precedence::comparison ? infix->op : Operator::none;
}

std::string_view describe(EntityKind kind) {
  constexpr std::array<std::string_view, 6> kNames = {"a set",        "a parameter",  "a variable",
                                                      "an objective", "a constraint", "a check"};
  return kNames[static_cast<std::size_t>(kind)];
}

Expr ExpressionParser::make(ExprKind kind, Span span, std::span<const Expr> operands) {
  budget_.spend_bytes(sizeof(Expr));
  return {.kind = kind,
          .count = static_cast<std::uint32_t>(operands.size()),
          .span = span,
          .first = program_.keep(operands).data()};
}

Expr ExpressionParser::make_number(double value, Span span) {
  Expr number = make(ExprKind::number, span);
  number.number = value;
  return number;
}

std::vector<ExpressionParser::Use> ExpressionParser::take_uses() {
  return std::exchange(uses_, {});
}

void ExpressionParser::require_nesting_within_limit() const {
  if (nesting_ <= kMaxNesting) return;
  fail(lexer_.token().span, fmt::format("this is nested more than {} levels deep", kMaxNesting),
       "name the inner parts as parameters or defined variables");
}

Expr ExpressionParser::parse(Precedence weakest) {
  const Override<int> deeper(nesting_, nesting_ + 1);
  require_nesting_within_limit();
  Expr left = parse_operand();
  while (true) {
    const Infix* infix = look_up(kInfixes, lexer_.token());
    if (infix == nullptr || infix->level < weakest) return left;
    switch (infix->level) {
      case Precedence::power: left = parse_power(left); break;
      case Precedence::range: left = parse_range(left); break;
      case Precedence::membership: left = parse_membership(left); break;
      default: left = parse_chain(left, infix->level);
    }
  }
}

Expr ExpressionParser::parse_value(Precedence weakest) {
  const Expr value = parse(weakest);
  require_value(value);
  return value;
}

Expr ExpressionParser::parse_chain(const Expr& first, Precedence level) {
  std::vector<Expr> terms{first};
  for (const Infix* infix = look_up(kInfixes, lexer_.token());
       infix != nullptr && infix->level == level; infix = look_up(kInfixes, lexer_.token())) {
    lexer_.take();
    budget_.spend_bytes(sizeof(Expr));
    terms.push_back(parse(stronger(level)));
    terms.back().joint = infix->op;
  }
  Expr chain = make(level == Precedence::comparison ? ExprKind::comparison : ExprKind::chain,
                    lexer_.since(first.span), terms);
  if (joins_sets(level)) {
    type_set_chain(chain);
  } else {
    for (const Expr& term : terms) require_value(term);
  }
  return chain;
}

Expr ExpressionParser::parse_power(const Expr& base) {
  require_value(base);
  lexer_.take();
  Expr exponent = parse_value(Precedence::sign);
  exponent.joint = Operator::power;
  return make(ExprKind::chain, lexer_.since(base.span), {base, exponent});
}

Expr ExpressionParser::parse_operand() {
  if (lexer_.at(TokenKind::number)) {
    const Token number = lexer_.take();
    return make_number(number.number, number.span);
  }
  if (lexer_.at(TokenKind::string)) {
    const Token token = lexer_.take();
    Expr string = make(ExprKind::string, token.span);
    string.index = program_.strings.intern(unquote(token.text), budget_).string();
    return string;
  }
  if (lexer_.at("-") || lexer_.at("+") || lexer_.at("!") || lexer_.at("not")) {
    return parse_prefixed();
  }
  if (lexer_.at(TokenKind::word)) return parse_word();
  if (lexer_.at("(")) return parse_parenthesis();
  if (lexer_.at("<<")) return parse_piecewise();
  if (lexer_.at("[")) return parse_interval(/*is_integer=*/false);
  if (!lexer_.at("{")) {
    lexer_.fail_expected("an expression", "a number, a name or '(' should come here");
  }
  const Scope scope(*this);
  const Expr set = parse_braces();
  if (set.kind == ExprKind::indexing && set.dimension == 0) {
    fail(set.span, "this indexing has no free index, so it is not a set",
         "to test for membership, leave out the braces");
  }
  return set;
}

Expr ExpressionParser::parse_prefixed() {
  const Token prefix = lexer_.take();
  const bool is_sign = prefix.text == "-" || prefix.text == "+";
  const Expr operand = parse_value(is_sign ? Precedence::sign : Precedence::logical_not);
  if (prefix.text == "+") return operand;
  return make(is_sign ? ExprKind::negation : ExprKind::logical_not, lexer_.since(prefix.span),
              {operand});
}

Expr ExpressionParser::parse_parenthesis() {
  const Span opening = lexer_.take().span;
  std::vector<Expr> items;
  do {
    items.push_back(parse(Precedence::logical_or));
  } while (lexer_.accept(","));
  lexer_.expect(")", "a '(' is still open, or an operator is missing");
  if (items.size() == 1) {
    if (items[0].kind != ExprKind::reference) items[0].span = lexer_.since(opening);
    return items[0];
  }
  for (const Expr& item : items) require_value(item);
  require_dimension_within_limit(static_cast<int>(items.size()), lexer_.since(opening));
  return make(ExprKind::tuple, lexer_.since(opening), items);
}

Expr ExpressionParser::parse_word() {
  if (lexer_.at("if")) return parse_conditional();
  if (const auto slot = find_dummy(lexer_.token().text)) {
    Expr dummy = make(ExprKind::dummy, lexer_.take().span);
    dummy.index = *slot;
    dummies_[static_cast<std::size_t>(*slot)].is_used = true;
    return dummy;
  }
  const Token next = lexer_.peek();
  if (next.text == "{") {
    if (lexer_.at("setof")) return parse_setof();
    if (const Infix* reduction = look_up(kReductions, lexer_.token())) {
      return parse_reduction(reduction->op);
    }
  }
  if (program_.find(lexer_.token().text) == nullptr) {
    using kernels::kInfinity;
    if (lexer_.at("Infinity")) return make_number(kInfinity, lexer_.take().span);
    if (lexer_.at("interval") || lexer_.at("integer")) {
      return parse_interval(lexer_.take().text == "integer");
    }
    if (lexer_.at("Reals") || lexer_.at("Integers")) {
      const Token name = lexer_.take();
      return make_interval(make_number(-kInfinity, name.span), make_number(kInfinity, name.span),
                           name.text == "Integers", name.span);
    }
  }
  if (next.text == "(") return parse_call();
  return parse_suffix(parse_reference(/*may_omit_subscripts=*/false));
}

Expr ExpressionParser::parse_conditional() {
  const Span keyword = lexer_.take().span;
  const Expr condition = parse_value();
  lexer_.expect("then", "write 'if condition then a else b'");
  const Expr yes = parse(Precedence::set_union);
  if (yes.is_set && !lexer_.at("else")) {
    lexer_.fail_expected("'else'", "an 'if' that gives a set needs both branches");
  }
  const Expr no = lexer_.accept("else") ? parse(Precedence::set_union) : make_number(0, keyword);
  Expr conditional = make(ExprKind::conditional, lexer_.since(keyword), {condition, yes, no});
  if (yes.is_set) {
    require_set(yes);
    require_set(no);
    require_dimension(no, yes.dimension);
    conditional.is_set = true;
    conditional.dimension = std::max(yes.dimension, no.dimension);
  } else {
    require_value(yes);
    require_value(no);
  }
  return conditional;
}

Expr ExpressionParser::parse_reduction(Operator op) {
  const Token keyword = lexer_.take();
  const Scope scope(*this);
  const Expr indexing = parse_indexing();
  const Expr term = parse(look_up(kReductions, keyword)->level);
  Expr reduction = make(ExprKind::reduction, lexer_.since(keyword.span), {indexing, term});
  reduction.op = op;
  reduction.is_set = op == Operator::set_union || op == Operator::set_intersection;
  reduction.dimension = term.dimension;
  reduction.is_set ? require_set(term) : require_value(term);
  return reduction;
}

Expr ExpressionParser::parse_piecewise() {
  constexpr std::string_view kForm = "write '<<breakpoints; slopes>> x'";
  const Span opening = lexer_.take().span;
  const Expr breakpoints = lexer_.at(";") ? make(ExprKind::list, opening) : parse_list();
  lexer_.expect(";", kForm);
  const Expr slopes = parse_list();
  lexer_.expect(">>", kForm);
  const Expr argument = parse(Precedence::sign);
  const Span span = lexer_.since(opening);
  if (argument.kind == ExprKind::tuple && argument.count == 2) {
    return make(ExprKind::piecewise, span, {breakpoints, slopes, argument[0], argument[1]});
  }
  require_value(argument);
  return make(ExprKind::piecewise, span, {breakpoints, slopes, argument, make_number(0, span)});
}

Expr ExpressionParser::parse_list() {
  const Span first = lexer_.token().span;
  std::vector<Expr> items;
  do {
    if (lexer_.at("{")) {
      const Scope scope(*this);
      const Expr indexing = parse_indexing();
      const Expr item = parse_value();
      items.push_back(make(ExprKind::iterated, lexer_.since(indexing.span), {indexing, item}));
    } else {
      items.push_back(parse_value());
    }
  } while (lexer_.accept(","));
  return make(ExprKind::list, lexer_.since(first), items);
}

void ExpressionParser::require_value(const Expr& expr) const {
  if (expr.is_set) {
    fail(expr.span, "expected a value, found a set", "card(S) counts a set, 'i in S' tests it");
  }
  if (expr.kind == ExprKind::tuple) {
    fail(expr.span, "expected a value, found a tuple",
         "a tuple can only be a member of a set; decimals take a point, not a comma");
  }
}

}  // namespace gradproj::ampl
