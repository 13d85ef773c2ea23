#include "formats/ampl/element_names.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <vector>

#include "formats/ampl/expression_parser.hpp"
#include "formats/ampl/lexer.hpp"
#include "formats/suggestion.hpp"

namespace gradproj::ampl {
namespace {

std::string_view trim(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
  return text.substr(0, text.find_last_not_of(" \t") + 1);
}

bool is_quoted(std::string_view text) {
  return text.size() >= 2 && (text[0] == '\'' || text[0] == '"') && text.back() == text[0];
}

Atom parse_atom(std::string_view text, StringTable& strings, WorkBudget& budget) {
  if (const auto number = parse_number(text)) return Atom::of_number(*number);
  return strings.intern(is_quoted(text) ? unquote(text) : std::string(text), budget);
}

// Splits at the commas that are outside quotes.
std::vector<std::string_view> split_subscripts(std::string_view list) {
  std::vector<std::string_view> subscripts;
  char open_quote = 0;
  std::size_t begin = 0;
  for (std::size_t i = 0; i < list.size(); ++i) {
    if (open_quote != 0) {
      if (list[i] == open_quote) open_quote = 0;
    } else if (list[i] == '\'' || list[i] == '"') {
      open_quote = list[i];
    } else if (list[i] == ',') {
      subscripts.push_back(trim(list.substr(begin, i - begin)));
      begin = i + 1;
    }
  }
  subscripts.push_back(trim(list.substr(begin)));
  return subscripts;
}

bool holds_values(const Entity& entity) {
  return entity.kind == EntityKind::parameter ||
         (entity.kind == EntityKind::variable && !entity.is_defined);
}

const Entity& find_holder(const Program& program, std::string_view name) {
  const Entity* entity = program.find(name);
  if (entity != nullptr && holds_values(*entity)) return *entity;
  if (entity != nullptr) {
    fail_request(fmt::format("{} is {}", quote(name),
                             entity->is_defined ? "a defined variable" : describe(entity->kind)),
                 "only a parameter, or the start of a variable, can be given a value");
  }
  std::vector<std::string> names;
  for (const Entity& candidate : program.entities) {
    if (holds_values(candidate)) names.emplace_back(candidate.name);
  }
  const auto closest = formats::closest_name(name, names);
  fail_request(fmt::format("the model has no parameter or variable {}", quote(name)),
               closest ? fmt::format("did you mean '{}'?", *closest)
                       : "'gradproj check' lists the parameters of a model");
}

}  // namespace

void fail_request(std::string_view message, std::string_view help) {
  throw InputError(fmt::format("error: {}\n  help: {}", message, help));
}

Element parse_element_name(const Program& program, const std::string& name, StringTable& strings,
                           WorkBudget& budget) {
  const std::string_view text = trim(name);
  const std::size_t bracket = text.ends_with(']') ? text.find('[') : std::string_view::npos;
  const Entity& entity = find_holder(program, trim(text.substr(0, bracket)));
  Element element{entity.id, {}};
  if (bracket != std::string_view::npos) {
    for (const auto subscript :
         split_subscripts(text.substr(bracket + 1, text.size() - bracket - 2))) {
      element.key.push_back(parse_atom(subscript, strings, budget));
    }
  }
  if (element.key.size() != static_cast<std::size_t>(entity.arity())) {
    fail_request(fmt::format("{} takes {} subscript{}, not {}", quote(entity.name), entity.arity(),
                             entity.arity() == 1 ? "" : "s", element.key.size()),
                 "name a single element, such as p, x[1] or cost[2,'a']");
  }
  return element;
}

Atom parse_setting_value(const Entity& entity, const model::Setting& setting, StringTable& strings,
                         WorkBudget& budget) {
  std::string_view text = trim(setting.value);
  if (!entity.is_symbolic && (text == "inf" || text == "-inf")) {
    text = text == "inf" ? "Infinity" : "-Infinity";
  }
  const Atom value = parse_atom(text, strings, budget);
  if (value.is_string() && !entity.is_symbolic) {
    fail_request(
        fmt::format("{} takes a number, not {}", quote(setting.name), quote(setting.value)),
        "write a number such as 2, -0.5 or 1e-3");
  }
  return value;
}

void require_element(Evaluator& evaluator, const Element& element) {
  const Entity& entity = evaluator.program().entity(element.entity);
  const Set& domain = evaluator.domain(entity);
  if (domain.contains(element.key)) return;
  for (std::size_t i = 0; i < domain.size(); ++i) {
    const Tuple named = as_named(domain[i], evaluator.budget());
    if (std::equal(element.key.begin(), element.key.end(), Key(named).begin())) return;
  }
  fail_request(fmt::format("{} does not exist", evaluator.name_of(entity, element.key)),
               evaluator.describe_domain(entity, element.key));
}

}  // namespace gradproj::ampl
