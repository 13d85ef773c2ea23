#include "formats/ampl/reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "formats/ampl/element_names.hpp"
#include "formats/ampl/expansion.hpp"
#include "formats/ampl/large_stack.hpp"
#include "formats/ampl/program_builder.hpp"

namespace gradproj::ampl {
namespace {

std::string describe_obstacle(const Program& program, const Obstacle& obstacle) {
  const Entity* entity = obstacle.entity < 0 ? nullptr : &program.entity(obstacle.entity);
  const bool is_named = entity != nullptr && !entity->name.empty();
  const std::string place = is_named ? fmt::format(" in '{}'", entity->name) : "";
  switch (obstacle.role) {
    case Role::set:
      return is_named && entity->kind == EntityKind::set
                 ? fmt::format("shapes the set '{}'", entity->name)
                 : "shapes a set" + place;
    case Role::subscript: return "is used in a subscript" + place;
    case Role::command: return "decides which commands run";
    default: return "decides a string or a precision" + place;
  }
}

// parameters() makes a name for each element, and has no way to refuse.
void pay_for_names(const Entity& entity, const Set& domain, const StringTable& strings,
                   WorkBudget& budget) {
  const auto arity = static_cast<std::size_t>(entity.arity());
  budget.spend_bytes(domain.size() * (sizeof(model::ParameterInfo) + entity.name.size() +
                                      price::kSubscriptBytes * arity));
  for (std::size_t position = 0; position < domain.size(); ++position) {
    for (std::size_t i = 0; i < arity; ++i) {
      const Atom atom = domain.component(position, i);
      if (atom.is_string()) budget.spend_bytes(strings.text(atom).size());
    }
  }
}

// Holds the parsed program, and evaluates it afresh for each request.
class AmplSource final : public model::ModelSource {
 public:
  template <class Parse>
  AmplSource(const Parse& parse, const std::vector<model::Setting>& settings, const Limits& limits,
             formats::FileSet& files)
      : limits_(limits) {
    run([&] {
      ProgramBuilder builder(program_, limits, files);
      parse(builder);
      for (const model::Setting& setting : settings) add_setting(setting, builder.budget());
      // The syntax tree stays in memory, so a part of the parser's steps counts here too.
      constexpr std::int64_t kParsingStepsPerKeptStep = 4;
      survey(WorkBudget(limits.steps -
                        (limits.steps - builder.budget().left()) / kParsingStepsPerKeptStep));
    });
  }

  std::vector<model::ParameterInfo> parameters() const override {
    std::vector<model::ParameterInfo> infos;
    for (const Entity& entity : program_.entities) {
      const auto id = static_cast<std::size_t>(entity.id);
      for (std::size_t i = 0; domains_[id] && i < domains_[id]->size(); ++i) {
        const Tuple key = (*domains_[id])[i];
        const Obstacle* obstacle = obstacles_[id].find(key);
        infos.push_back({program_.strings.full_name(entity.name, key),
                         obstacle != nullptr ? describe_obstacle(program_, *obstacle) : ""});
      }
    }
    return infos;
  }

  std::vector<std::string> variable_names() const override { return variable_names_; }

  model::Formulation formulate(const std::vector<std::string>& swept) const override {
    model::Formulation formulation;
    run([&] {
      WorkBudget budget(limits_.steps);
      StringTable strings = program_.strings;
      Evaluator evaluator(program_, strings, Purpose::formulation, budget, formulation);
      std::vector<Element> elements;
      for (const std::string& name : swept) {
        elements.push_back(parse_element_name(program_, name, strings, budget));
        sweep(evaluator, elements.back());
      }
      pin_settings(evaluator);
      expand(evaluator, formulation);
      for (const Element& element : elements) require_element(evaluator, element);
    });
    return formulation;
  }

  model::Formulation formulate_with_open_parameters() const override {
    return formulate(open_parameters_);
  }

 private:
  // Where a statement is to blame for running out of steps, it has been blamed already.
  static void run(const std::function<void()>& task) {
    try {
      run_on_large_stack(task);
    } catch (const OutOfSteps&) {
      fail_request("the model takes more work than the limit allows", "use smaller sets");
    }
  }

  void add_setting(const model::Setting& setting, WorkBudget& budget) {
    Element element = parse_element_name(program_, setting.name, program_.strings, budget);
    const Atom value =
        parse_setting_value(program_.entity(element.entity), setting, program_.strings, budget);
    settings_.emplace_back(std::move(element), value);
  }

  // The last setting of an element counts, and a sweep of it wins over them all.
  void pin_settings(Evaluator& evaluator) const {
    for (const auto& [element, value] : settings_) {
      Keyed<Value>& pinned = evaluator.store()[program_.entity(element.entity)].pinned;
      const Value* earlier = pinned.find(element.key);
      if (earlier != nullptr && earlier->is_node()) continue;
      pinned.assign(element.key, Value::of(value), evaluator.budget());
    }
  }

  void sweep(Evaluator& evaluator, const Element& element) const {
    const Entity& entity = program_.entity(element.entity);
    const auto refuse = [&](std::string_view reason, std::string_view help) {
      evaluator.fail(entity.span,
                     fmt::format("'{}' cannot be swept: it {}",
                                 evaluator.name_of(entity, element.key), reason),
                     help);
    };
    if (entity.kind != EntityKind::parameter || entity.is_symbolic) {
      refuse("is not a numeric parameter", "give it a single value, as with --set");
    }
    if (const auto* obstacle = obstacles_[static_cast<std::size_t>(entity.id)].find(element.key)) {
      refuse(describe_obstacle(program_, *obstacle),
             "all instances share one structure; give it a single value, as with --set");
    }
    if (evaluator.store()[entity].pinned.find(element.key) != nullptr) {
      refuse("is named twice", "name each parameter once");
    }
    evaluator.sweep(entity, element.key);
  }

  void survey(WorkBudget budget) {
    model::Formulation formulation;
    Evaluator evaluator(program_, program_.strings, Purpose::survey, budget, formulation);
    pin_settings(evaluator);
    expand(evaluator, formulation);
    for (const auto& setting : settings_) require_element(evaluator, setting.first);
    WorkBudget listing(limits_.steps / 2);
    for (const Entity& entity : program_.entities) {
      domains_.push_back(listed_domain(evaluator, entity, listing));
    }
    for (model::Variable& variable : formulation.variables) {
      variable_names_.push_back(std::move(variable.name));
    }
    list_open_parameters(evaluator);
    obstacles_ = evaluator.provenance().take_obstacles();
  }

  // Nothing for a parameter that is unused and whose indexing lacks data.
  static SetPtr listed_domain(Evaluator& evaluator, const Entity& entity, WorkBudget& listing) {
    if (entity.kind != EntityKind::parameter || entity.is_symbolic) return nullptr;
    const Override<bool> tentative(evaluator.is_tentative(), true);
    try {
      pay_for_names(entity, evaluator.domain(entity), evaluator.strings(), listing);
    } catch (const MissingValue&) {
      return nullptr;
    } catch (const OutOfSteps&) {
      evaluator.fail(entity.span, "the parameters have too many elements",
                     "index this one over smaller sets");
    }
    return evaluator.store()[entity].domain;
  }

  // In the order of parameters(), not the order in which they were needed.
  void list_open_parameters(const Evaluator& evaluator) {
    std::vector<std::pair<std::pair<int, std::size_t>, std::string>> ordered;
    for (const Element& element : evaluator.open_parameters()) {
      const SetPtr& domain = domains_[static_cast<std::size_t>(element.entity)];
      ordered.push_back({{element.entity, domain ? domain->find(element.key).value_or(0) : 0},
                         evaluator.name_of(program_.entity(element.entity), element.key)});
    }
    std::sort(ordered.begin(), ordered.end());
    for (auto& entry : ordered) open_parameters_.push_back(std::move(entry.second));
  }

  Limits limits_;
  Program program_;
  std::vector<std::pair<Element, Atom>> settings_;

  // What the survey found. The first two are by entity.
  std::vector<SetPtr> domains_;
  std::vector<Keyed<Obstacle>> obstacles_;
  std::vector<std::string> variable_names_;
  std::vector<std::string> open_parameters_;
};

}  // namespace

std::unique_ptr<model::ModelSource> read(const std::filesystem::path& model_file,
                                         const std::vector<std::filesystem::path>& data_files,
                                         const std::vector<model::Setting>& settings) {
  formats::FileSet files;
  return read(model_file, data_files, settings, files);
}

std::unique_ptr<model::ModelSource> read(const std::filesystem::path& model_file,
                                         const std::vector<std::filesystem::path>& data_files,
                                         const std::vector<model::Setting>& settings,
                                         formats::FileSet& files) {
  const auto parse = [&](ProgramBuilder& builder) {
    builder.add_model_file(model_file);
    for (const auto& data_file : data_files) builder.add_data_file(data_file);
  };
  return std::make_unique<AmplSource>(parse, settings, Limits(), files);
}

std::unique_ptr<model::ModelSource> read_text(const std::string& text, const std::string& name,
                                              const std::vector<model::Setting>& settings,
                                              const Limits& limits) {
  const auto parse = [&](ProgramBuilder& builder) { builder.add_model_text(name, text); };
  formats::FileSet files;
  return std::make_unique<AmplSource>(parse, settings, limits, files);
}

}  // namespace gradproj::ampl
