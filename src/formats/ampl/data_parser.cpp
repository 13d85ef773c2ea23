#include "formats/ampl/data_parser.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>

namespace gradproj::ampl {
namespace {

// A template such as [*, 'a', *]. The data that follow it fill in the stars.
class Slice {
 public:
  explicit Slice(int stars) : components_(static_cast<std::size_t>(stars)) {}
  explicit Slice(std::vector<std::optional<Atom>> components)
      : components_(std::move(components)) {}

  std::size_t stars() const {
    return static_cast<std::size_t>(
        std::count(components_.begin(), components_.end(), std::nullopt));
  }

  Tuple fill(Key free) const {
    Tuple key;
    std::size_t used = 0;
    for (const auto& component : components_) key.push_back(component ? *component : free[used++]);
    return key;
  }

 private:
  std::vector<std::optional<Atom>> components_;
};

class DataParser {
 public:
  DataParser(Program& program, Lexer& lexer, const ExpressionParser& expressions,
             WorkBudget& budget)
      : program_(program), lexer_(lexer), expressions_(expressions), budget_(budget) {}

  std::vector<DataBlock> parse() {
    lexer_.set_data_mode(true);
    if (lexer_.take().text == "set") {
      parse_set();
    } else if (lexer_.at(":") || lexer_.at("default")) {
      parse_columns();
    } else {
      parse_values();
    }
    lexer_.set_data_mode(false);
    lexer_.expect_semicolon();
    return std::move(blocks_);
  }

 private:
  bool at_end() const { return lexer_.at(";") || lexer_.at(TokenKind::end); }
  bool at_item() const { return !lexer_.at(TokenKind::symbol) && !lexer_.at(TokenKind::end); }
  bool accept_assignment() { return lexer_.accept(":=") || lexer_.accept("="); }
  const Entity& entity_of(const DataBlock& block) const { return program_.entity(block.entity); }

  DataBlock& add_block(const Token& name, bool is_set) {
    const Entity& entity = expressions_.find_entity(name);
    const bool has_values =
        entity.kind == EntityKind::parameter || entity.kind == EntityKind::variable;
    if (is_set ? entity.kind != EntityKind::set : !has_values) {
      program_.sources.fail(
          name.span,
          fmt::format("{} is {}, not {}", quote(name.text), describe(entity.kind),
                      is_set ? "a set" : "a parameter or variable"),
          fmt::format("it is declared at {}", program_.sources.position(entity.span)));
    }
    if (entity.is_defined) {
      program_.sources.fail(name.span, fmt::format("{} is a defined variable", quote(name.text)),
                            "give starts to the variables that it is defined from");
    }
    budget_.spend_bytes(price::kCopiesOfDataBlock * sizeof(DataBlock));
    DataBlock& block = blocks_.emplace_back();
    block.entity = entity.id;
    block.span = name.span;
    return block;
  }

  Datum parse_item() {
    if (!at_item()) {
      lexer_.fail_expected("a number or a name",
                           "an entry is incomplete: count the subscripts and values before this");
    }
    budget_.spend(price::kToken);
    const Token token = lexer_.take();
    if (token.kind == TokenKind::number) return {Atom::of_number(token.number), token.span};
    if ((token.text == "-" || token.text == "+") && lexer_.at(TokenKind::number)) {
      const double number = lexer_.take().number;
      return {Atom::of_number(token.text == "-" ? -number : number), lexer_.since(token.span)};
    }
    const bool is_quoted = token.kind == TokenKind::string;
    return {
        program_.strings.intern(is_quoted ? unquote(token.text) : std::string(token.text), budget_),
        token.span};
  }

  Tuple parse_items(std::size_t count) {
    Tuple items;
    while (items.size() < count) items.push_back(parse_item().value);
    return items;
  }

  bool accept_transposition() {
    if (!(lexer_.at("(") || lexer_.at("[")) || lexer_.peek().text != "tr") return false;
    Lexer ahead = lexer_;
    ahead.take();
    ahead.take();
    if (!ahead.accept(")") && !ahead.accept("]")) return false;
    lexer_ = ahead;
    return true;
  }

  Slice parse_slice(int dimension) {
    const Token opening = lexer_.take();
    std::vector<std::optional<Atom>> components;
    while (!lexer_.accept(opening.text == "[" ? "]" : ")")) {
      budget_.spend_bytes(2 * sizeof(components[0]));
      components.push_back(lexer_.accept("*") ? std::nullopt : std::optional(parse_item().value));
    }
    if (components.size() != static_cast<std::size_t>(dimension)) {
      program_.sources.fail(
          lexer_.since(opening.span),
          fmt::format("this has {} components, where {} are needed", components.size(), dimension),
          "compare it with the declaration; a set of pairs is declared with 'dimen 2'");
    }
    return Slice(std::move(components));
  }

  // Reads `: columns := rows` and has `parse_cell` read the entry for each key.
  template <class ParseCell>
  void parse_table(const Slice& slice, bool is_transposed, ParseCell parse_cell) {
    const Span colon = lexer_.token().span;
    lexer_.accept(":");
    if (slice.stars() < 2) {
      program_.sources.fail(colon, "a table needs two free subscripts",
                            "list subscripts and values after ':=', or write 'param: a b := ...'");
    }
    std::vector<Atom> columns;
    while (!accept_assignment()) {
      if (!at_item()) lexer_.fail_expected("':='", "the column labels of a table end with ':='");
      columns.push_back(parse_item().value);
    }
    while (at_item()) {
      const Tuple row = parse_items(slice.stars() - 1);
      for (const Atom column : columns) {
        Tuple free;
        if (is_transposed) free.push_back(column);
        free.append(row);
        if (!is_transposed) free.push_back(column);
        parse_cell(slice.fill(free));
      }
    }
  }

  void add_member(Set& members, Key member, Span span) {
    if (members.contains(member)) {
      program_.sources.fail(
          span, fmt::format("the member {} is listed twice", program_.strings.spell_member(member)),
          "remove one; a set of pairs is declared with 'dimen 2'");
    }
    members.insert(member, budget_);
  }

  void parse_set() {
    DataBlock& block = add_block(lexer_.expect_name("the name of a set"), /*is_set=*/true);
    const Entity& set = entity_of(block);
    if (set.arity() > 0) {
      lexer_.expect("[", "each set of an indexed family has a statement: set S[1] := ...;");
      block.set_key = parse_items(static_cast<std::size_t>(set.arity()));
      lexer_.expect("]", "give as many subscripts as the declaration has");
    }
    const auto members = std::make_shared<Set>();
    block.members = members;
    Slice slice(set.dimension);
    bool is_transposed = false;
    while (!at_end()) {
      const Span first = lexer_.token().span;
      if (accept_assignment()) continue;
      if (set.dimension > 1 && accept_transposition()) {
        is_transposed = true;
        parse_member_table(slice, is_transposed, *members);
      } else if (lexer_.at(":")) {
        parse_member_table(slice, is_transposed, *members);
      } else if (lexer_.at("(")) {
        Slice given = parse_slice(set.dimension);
        if (given.stars() == 0) {
          add_member(*members, given.fill({}), lexer_.since(first));
        } else {
          slice = std::move(given);
          is_transposed = false;
        }
      } else {
        reject_model_syntax();
        const Tuple member = slice.fill(parse_items(slice.stars()));
        add_member(*members, member, lexer_.since(first));
      }
    }
  }

  // AMPL would take 1..5 as one string, and a forgotten ';' as more members.
  void reject_model_syntax() const {
    if (lexer_.at("{") ||
        (lexer_.at(TokenKind::word) && lexer_.token().text.find("..") != std::string_view::npos)) {
      program_.sources.fail(lexer_.token().span, "a data section takes no expressions",
                            "list the members one by one, or write 'let S := 1..5;'");
    }
    reject_next_statement();
  }

  void reject_next_statement() const {
    if ((lexer_.at("param") || lexer_.at("set") || lexer_.at("var")) && lexer_.starts_line()) {
      Lexer(lexer_).expect_semicolon();
    }
  }

  void parse_member_table(const Slice& slice, bool is_transposed, Set& members) {
    parse_table(slice, is_transposed, [&](Key member) {
      if (!lexer_.at("+") && !lexer_.at("-")) {
        lexer_.fail_expected("'+' or '-'", "the table of a set marks each pair as in or out");
      }
      const Token mark = lexer_.take();
      if (mark.text == "+") add_member(members, member, mark.span);
    });
  }

  void require_fit(const Entity& entity, const Datum& datum) const {
    if (!datum.value.is_string() || entity.is_symbolic) return;
    program_.sources.fail(
        datum.span,
        fmt::format("{} takes numbers, not {}", quote(entity.name),
                    quote(program_.strings.text(datum.value))),
        "count the subscripts and values before this; a parameter for text is declared 'symbolic'");
  }

  void parse_value(DataBlock& block, Key key) {
    budget_.spend(price::kDatum);
    if (lexer_.accept(".")) return;
    const Datum datum = parse_item();
    const Entity& entity = entity_of(block);
    require_fit(entity, datum);
    if (block.values.find(key) != nullptr) {
      program_.sources.fail(
          datum.span,
          fmt::format("{} is given a value twice", program_.strings.full_name(entity.name, key)),
          "count the subscripts and values before this; decimals take a point, not a comma");
    }
    block.values.assign(key, datum, budget_);
  }

  void parse_values() {
    DataBlock& block = add_block(lexer_.expect_name("a name"), /*is_set=*/false);
    const Entity& entity = entity_of(block);
    if (lexer_.accept("default")) require_fit(entity, block.fallback.emplace(parse_item()));
    Slice slice(entity.arity());
    bool is_transposed = false;
    while (!at_end()) {
      if (accept_assignment()) continue;
      if (entity.arity() > 1 && accept_transposition()) {
        is_transposed = true;
        accept_assignment();
      } else if (lexer_.at("[")) {
        slice = parse_slice(entity.arity());
        is_transposed = false;
      } else if (lexer_.at(":") || is_transposed) {
        parse_table(slice, is_transposed, [&](Key key) { parse_value(block, key); });
      } else {
        reject_next_statement();
        parse_value(block, slice.fill(parse_items(slice.stars())));
      }
    }
  }

  // param: [set:] a b := subscripts a b ...
  void parse_columns() {
    std::optional<Datum> fallback;
    if (lexer_.accept("default")) fallback = parse_item();
    lexer_.expect(":", "write 'param: a b := ...'");
    std::optional<Token> set_name;
    if (lexer_.peek().text == ":") {
      set_name = lexer_.take();
      lexer_.take();
    }
    const int arity = parse_column_names(fallback);

    const auto members = std::make_shared<Set>();
    Slice slice(arity);
    while (!at_end()) {
      const Span first = lexer_.token().span;
      if (lexer_.at("[")) {
        slice = parse_slice(arity);
        continue;
      }
      reject_next_statement();
      const Tuple key = slice.fill(parse_items(slice.stars()));
      if (set_name) add_member(*members, key, lexer_.since(first));
      for (DataBlock& block : blocks_) parse_value(block, key);
    }
    if (!set_name) return;
    DataBlock& block = add_block(*set_name, /*is_set=*/true);
    if (entity_of(block).arity() != 0 || entity_of(block).dimension != arity) {
      program_.sources.fail(
          set_name->span,
          fmt::format("{} is not a set of dimension {}", quote(set_name->text), arity),
          "name the set that these parameters are indexed over");
    }
    block.members = members;
  }

  // Returns the number of subscripts that the columns share.
  int parse_column_names(const std::optional<Datum>& fallback) {
    do {
      DataBlock& block = add_block(lexer_.expect_name("the name of a parameter"), false);
      if (fallback) require_fit(entity_of(block), block.fallback.emplace(*fallback));
      if (entity_of(block).arity() != entity_of(blocks_[0]).arity()) {
        program_.sources.fail(block.span, "these columns differ in their number of subscripts",
                              "give this one a statement of its own");
      }
    } while (!accept_assignment());
    return entity_of(blocks_[0]).arity();
  }

  Program& program_;
  Lexer& lexer_;
  const ExpressionParser& expressions_;
  WorkBudget& budget_;
  std::vector<DataBlock> blocks_;
};

}  // namespace

std::vector<DataBlock> parse_data_statement(Program& program, Lexer& lexer,
                                            const ExpressionParser& expressions,
                                            WorkBudget& budget) {
  return DataParser(program, lexer, expressions, budget).parse();
}

}  // namespace gradproj::ampl
