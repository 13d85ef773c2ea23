// The part of ExpressionParser that resolves the names of functions and declared entities.
#include <fmt/core.h>

#include <algorithm>

#include "formats/ampl/expression_parser.hpp"
#include "formats/suggestion.hpp"

namespace gradproj::ampl {
namespace {

std::string count_of(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

[[noreturn]] void fail_unknown_function(const Program& program, const Token& name) {
  if (const Entity* entity = program.find(name.text)) {
    program.sources.fail(
        name.span,
        fmt::format("{} is {}, not a function", quote(name.text), describe(entity->kind)),
        "subscripts go in square brackets, and a product needs '*'");
  }
  if (name.text == "sum" || name.text == "prod") {
    program.sources.fail(name.span, fmt::format("'{}' is indexed with braces", name.text),
                         fmt::format("write '{} {{i in 1..n}} x[i]'", name.text));
  }
  std::vector<std::string> names;
  for (const Function& function : functions()) names.emplace_back(function.name);
  const auto closest = name.text == "ln" ? "log" : formats::closest_name(name.text, names);
  program.sources.fail(name.span, fmt::format("unknown function {}", quote(name.text)),
                       closest ? fmt::format("did you mean '{}'?", *closest)
                               : "docs/model-language.md lists the functions");
}

}  // namespace

Expr ExpressionParser::parse_call() {
  const Token name = lexer_.take();
  const auto table = functions();
  const auto function = std::find_if(table.begin(), table.end(),
                                     [&](const Function& f) { return f.name == name.text; });
  if (function == table.end()) fail_unknown_function(program_, name);

  lexer_.take();
  std::vector<Expr> arguments;
  if (function->arguments == "*") {
    arguments.push_back(parse_list());
  } else if (!lexer_.at(")")) {
    do {
      arguments.push_back(parse(Precedence::logical_or));
    } while (lexer_.accept(","));
  }
  lexer_.expect(")", "a '(' is still open, or an operator is missing");
  if (function->arguments != "*") complete_arguments(*function, arguments, lexer_.since(name.span));

  Expr call = make(ExprKind::call, lexer_.since(name.span), arguments);
  call.index = static_cast<int>(function - table.begin());
  call.dummies_in_scope = static_cast<std::uint32_t>(dummies_.size());
  if (is_random(function->builtin)) call.draw = program_.draw_count++;
  return call;
}

// Checks the arguments, and supplies the set that next(i) and the like leave out.
void ExpressionParser::complete_arguments(const Function& function, std::vector<Expr>& arguments,
                                          Span span) {
  const std::size_t most = function.arguments.size();
  if (arguments.size() < function.required || arguments.size() > most) {
    fail(span,
         fmt::format("'{}' takes {}{}, not {}", function.name,
                     function.required < most ? fmt::format("{} to ", function.required) : "",
                     count_of(most, "argument"), arguments.size()),
         "docs/model-language.md lists the functions");
  }
  if (function.arguments.starts_with("vs") && arguments.size() == 1) {
    const Expr* set = arguments[0].kind == ExprKind::dummy
                          ? dummies_[static_cast<std::size_t>(arguments[0].index)].set
                          : nullptr;
    if (set == nullptr) {
      fail(span, fmt::format("'{}' cannot tell which set is meant", function.name),
           fmt::format("name the set, as in '{}(t, T)'", function.name));
    }
    arguments.push_back(*set);
  }
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    if (function.arguments[i] == 'v') {
      require_value(arguments[i]);
      continue;
    }
    require_set(arguments[i]);
    if (function.builtin != Builtin::card && function.builtin != Builtin::arity) {
      require_dimension(arguments[i], 1);
    }
  }
}

const Entity& ExpressionParser::find_entity(const Token& name) const {
  if (const Entity* entity = program_.find(name.text)) return *entity;
  if (name.text == "to_come" || name.text == "net_in" || name.text == "net_out") {
    fail(name.span, fmt::format("{} is not supported", quote(name.text)),
         "write the terms out in the constraint or objective");
  }
  std::vector<std::string> names;
  for (const Dummy& dummy : dummies_) names.emplace_back(dummy.name);
  for (const Entity& entity : program_.entities) names.emplace_back(entity.name);
  const auto closest = formats::closest_name(name.text, names);
  fail(name.span, fmt::format("{} is not declared", quote(name.text)),
       closest ? fmt::format("did you mean '{}'?", *closest)
               : "declare it with 'param', 'var' or 'set' before it is used; the index of a sum "
                 "ends at the next '+' or '-'");
}

Expr ExpressionParser::parse_target() { return parse_reference(/*may_omit_subscripts=*/true); }

Expr ExpressionParser::parse_reference(bool may_omit_subscripts) {
  const Token name = lexer_.expect_name("a name");
  const Entity& entity = find_entity(name);
  std::vector<Expr> subscripts;
  if (lexer_.accept("[")) {
    do {
      subscripts.push_back(parse_value());
    } while (lexer_.accept(","));
    lexer_.expect("]", "a '[' is still open, or an operator is missing");
  }
  const auto arity = static_cast<std::size_t>(entity.arity());
  if (subscripts.size() != arity && !(may_omit_subscripts && subscripts.empty())) {
    fail(lexer_.since(name.span),
         fmt::format("{} takes {}, not {}", quote(name.text), count_of(arity, "subscript"),
                     subscripts.size()),
         fmt::format("it is declared at {}", program_.sources.position(entity.span)));
  }
  Expr reference = make(ExprKind::reference, lexer_.since(name.span), subscripts);
  reference.index = entity.id;
  reference.is_set = entity.kind == EntityKind::set;
  // A set used in its own declaration, before any `dimen`, is settled as a set of single members.
  if (reference.is_set && entity.dimension == 0) {
    program_.entities[static_cast<std::size_t>(entity.id)].dimension = 1;
  }
  reference.dimension = entity.dimension;
  uses_.push_back({entity.id, reference.span});
  return reference;
}

Expr ExpressionParser::parse_suffix(const Expr& reference) {
  const Entity& entity = program_.entity(reference.index);
  if (entity.kind == EntityKind::constraint || entity.kind == EntityKind::objective) {
    fail(reference.span,
         fmt::format("{} is {} and has no value before the solve", quote(entity.name),
                     describe(entity.kind)),
         "to use an expression twice, name it with 'var name = expression;'");
  }
  if (!lexer_.accept(".")) return reference;
  const Token suffix = lexer_.expect_name("a suffix");
  const Span span = lexer_.since(reference.span);
  if (entity.kind == EntityKind::variable) {
    if (suffix.text == "lb" || suffix.text == "lb0") {
      return make(ExprKind::lower_bound, span, {reference});
    }
    if (suffix.text == "ub" || suffix.text == "ub0") {
      return make(ExprKind::upper_bound, span, {reference});
    }
    if (suffix.text == "val" || suffix.text == "init") {
      return make(ExprKind::start_value, span, {reference});
    }
  }
  fail(span, fmt::format("the suffix {} is not supported here", quote(suffix.text)),
       "a variable has the suffixes .lb, .ub, .val and .init");
}

}  // namespace gradproj::ampl
