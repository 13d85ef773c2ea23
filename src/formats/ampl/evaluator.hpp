#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "formats/ampl/arithmetic.hpp"
#include "formats/ampl/functions.hpp"
#include "formats/ampl/store.hpp"
#include "model/formulation.hpp"

namespace gradproj::ampl {

// A parameter or set was needed and has no value.
class MissingValue : public InputError {
 public:
  using InputError::InputError;
};

// One element of a parameter or variable.
struct Element {
  int entity = 0;
  std::vector<Atom> key;
};

// A survey learns what can be swept. It leaves parameters without a value open, and lets pass what
// another value of a parameter could mend.
enum class Purpose : std::uint8_t { survey, formulation };

// What a variable stands for: the value it has now, as in commands, or the unknown itself.
enum class Reading : std::uint8_t { current, symbolic };

// Evaluates the expressions of one program, for one choice of swept parameters. Its parts are in
// evaluator.cpp (values), evaluate_sets.cpp, evaluate_calls.cpp and evaluate_entities.cpp.
class Evaluator {
 public:
  Evaluator(const Program& program, StringTable& strings, Purpose purpose, WorkBudget& budget,
            model::Formulation& formulation);

  Value evaluate(const Expr& expr);
  Value evaluate_numeric(const Expr& expr);
  SetPtr evaluate_set(const Expr& expr);
  bool decide(const Expr& condition, Role role);
  Tuple evaluate_subscripts(const Expr& reference);
  Value compare(Operator relation, Value a, Value b, Span span);
  Value contains(const Expr& set, Value member, Span span);
  Value contains_tuple(const Expr& set, Key member);

  const Set& domain(const Entity& entity);
  // Help for one who asked for `key`, which is not in the domain.
  std::string describe_domain(const Entity& entity, Key key);
  // The position of `key` in the domain, or an error at `span`.
  std::size_t locate(const Entity& entity, Key key, Span span);
  Value element(const Entity& entity, std::size_t position, Span span);
  SetPtr set_element(const Entity& set, std::size_t position, Span span);
  // The tightest of a variable's lower bounds, or of its upper ones.
  Value bound(const Entity& variable, std::size_t position, Operator relation);
  // Makes an element the next parameter of the graph.
  Value sweep(const Entity& parameter, Key key);

  // A fresh set of dummy indices, for the declaration of one element.
  class Frame {
   public:
    Frame(Evaluator& evaluator, const Entity* entity, Key key);
    ~Frame();
    Frame(const Frame&) = delete;
    Frame& operator=(const Frame&) = delete;

   private:
    Evaluator& evaluator_;
    const Entity* outer_entity_;
  };

  // Steps through an indexing and binds its dummies. With no indexing it makes one step.
  class Cursor {
   public:
    Cursor(Evaluator& evaluator, const Expr* indexing);
    bool next();
    Tuple key() const;

   private:
    struct Level {
      SetPtr set;
      std::size_t position = 0;
      std::vector<Atom> slice;  // the values of the components that are not dummies
    };

    bool advance();
    void open(std::size_t level);
    bool bind_next(std::size_t level);

    Evaluator& evaluator_;
    const Expr* indexing_;
    const Expr* condition_ = nullptr;
    std::vector<Level> levels_;
    bool has_started_ = false;
  };

  void bind(const Expr& indexing, Key key);
  void set_reading(Reading reading) { reading_ = reading; }
  // While set, a parameter without a value throws MissingValue in a survey too.
  bool& is_tentative() { return is_tentative_; }
  // Random numbers in commands differ from one command to the next.
  void count_command() { ++commands_run_; }

  const Program& program() const { return program_; }
  const StringTable& strings() const { return strings_; }
  Purpose purpose() const { return purpose_; }
  WorkBudget& budget() { return budget_; }
  Store& store() { return store_; }
  Provenance& provenance() { return provenance_; }
  Arithmetic& arithmetic() { return arithmetic_; }
  // The parameters that a survey needed and found without a value.
  const std::vector<Element>& open_parameters() const { return open_parameters_; }

  std::string name_of(const Entity& entity, Key key) const {
    return strings_.full_name(entity.name, key);
  }
  [[noreturn]] void fail(Span span, std::string_view message, std::string_view help) const {
    program_.sources.fail(span, message, help);
  }

 private:
  struct Request {
    const Entity* entity;
    std::size_t position;
    Reading reading;
    Span span;
  };
  struct Postponed;

  Atom& dummy(int slot) { return dummies_[frame_base_ + static_cast<std::size_t>(slot)]; }
  void enter(const Expr& expr);
  Value evaluate_compound(const Expr& expr);
  Value evaluate_chain(const Expr& chain);
  Value evaluate_logic(const Expr& chain);
  Value evaluate_concatenation(const Expr& chain);
  Value evaluate_comparison(const Expr& chain);
  Value evaluate_conditional(const Expr& conditional);
  Value evaluate_reduction(const Expr& reduction);
  Value evaluate_piecewise(const Expr& term);
  std::vector<Value> evaluate_list(const Expr& list);
  Value combine(Operator op, Value a, Value b, Span span);
  Value join_truth(Operator op, Value so_far, const Expr& next);
  Value numeric(Value value, Span span) const;
  bool is_final(Value value) const;
  void note_kink(std::string_view what, Value result, Span span);
  std::string text_of(Atom atom) const;

  Atom settle(Value value, Role role, Span span);
  double evaluate_settled_number(const Expr& expr, Role role);
  [[noreturn]] void fail_unsettled(Value value, Role role, Span span);
  Tuple evaluate_member(const Expr& member);
  SetPtr evaluate_range(const Expr& range);
  SetPtr collect(const Expr& indexing, const Expr* member);
  SetPtr evaluate_set_reduction(const Expr& reduction);
  SetPtr combine_sets(Operator op, const Set& a, const Set& b);
  SetPtr evaluate_product(const Expr& product);
  SetPtr evaluate_set_chain(const Expr& chain);
  void require_set_size(double size, Span span) const;
  Value evaluate_membership(const Expr& test);
  Value evaluate_subset(const Expr& test);
  Value interval_contains(const Expr& interval, Value member);

  Value evaluate_call(const Expr& call);
  Value evaluate_operation(const Expr& call, const Function& function);
  Value evaluate_rounding(const Expr& call, const Function& function);
  Value evaluate_random(const Expr& call, Builtin builtin);
  Value evaluate_conversion(const Expr& call, Builtin builtin);
  Value evaluate_set_function(const Expr& call, Builtin builtin);
  Value evaluate_order_function(const Expr& call, Builtin builtin);
  SetPtr evaluate_in_copied_frame(const Expr& set, std::size_t dummies_in_scope);

  std::size_t locate(const Expr& reference);
  Value evaluate_reference(const Expr& reference);
  Value evaluate_suffix(const Expr& suffix);
  Slot& slot_for(const Request& request);
  Value fetch(const Request& request);
  void compute_outermost(const Request& request);
  void fill_towards(const Request& deepest, const Request& earlier);
  bool is_computed(const Request& request);
  void compute(const Request& request);
  Value compute_value(const Request& request, Key key);
  Value compute_unknown(const Request& request, Key key);
  SetPtr compute_set(const Request& request, Key key);
  [[noreturn]] void fail_missing(const Entity& entity, Key key, Span span);

  const Program& program_;
  StringTable& strings_;
  Purpose purpose_;
  WorkBudget& budget_;
  model::Formulation& formulation_;
  Store store_;
  Provenance provenance_;
  Arithmetic arithmetic_;

  std::vector<Atom> dummies_;
  std::size_t frame_base_ = 0;
  const Entity* frame_entity_ = nullptr;
  Reading reading_ = Reading::current;
  int depth_ = 0;
  int chain_length_ = 0;  // elements being computed, each for the one before
  std::uint32_t attempt_ = 0;
  bool is_undecided_ = false;  // inside a branch that may never be taken
  bool is_tentative_ = false;
  std::uint64_t commands_run_ = 0;
  std::vector<std::string_view> noted_kinks_;
  std::vector<Element> open_parameters_;
  std::vector<Span> open_parameter_uses_;
};

}  // namespace gradproj::ampl
