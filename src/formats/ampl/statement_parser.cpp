#include "formats/ampl/statement_parser.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "formats/ampl/data_parser.hpp"
#include "formats/ampl/declaration_parser.hpp"
#include "formats/suggestion.hpp"

namespace gradproj::ampl {
namespace {

// These print, or set options of another solver.
constexpr std::array<std::string_view, 15> kSkipped = {
    "display", "print", "printf", "option", "options",  "expand",     "solexpand", "show",
    "xref",    "write", "close",  "suffix", "_display", "csvdisplay", "update"};

struct Refusal {
  std::string_view keyword;
  std::string_view what;
  std::string_view help;
};

constexpr std::string_view kUseBalances = "declare flows with 'var' and balances with 'subject to'";
constexpr std::string_view kUseFormula = "write the function out as an expression";
constexpr std::string_view kUseData = "put the values in a data section or a .dat file";
constexpr std::string_view kUseDrop = "use 'drop', 'fix' and 'objective' to choose the problem";
constexpr std::string_view kRunOutside = "do this outside the model";

constexpr std::array kRefusals = {
    Refusal{"node", "'node' declarations are", kUseBalances},
    Refusal{"arc", "'arc' declarations are", kUseBalances},
    Refusal{"function", "imported functions are", kUseFormula},
    Refusal{"load", "imported functions ('load') are", kUseFormula},
    Refusal{"call", "imported functions ('call') are", kUseFormula},
    Refusal{"table", "'table' is", kUseData},
    Refusal{"read", "'read' is", kUseData},
    Refusal{"problem", "'problem' is", kUseDrop},
    Refusal{"delete", "'delete' is", kUseDrop},
    Refusal{"purge", "'purge' is", kUseDrop},
    Refusal{"redeclare", "'redeclare' is", "change the first declaration"},
    Refusal{"solution", "'solution' is", "give the start with 'let'"},
    Refusal{"shell", "'shell' is", kRunOutside},
    Refusal{"cd", "'cd' is", "write paths relative to the file that names them"},
    Refusal{"remove", "'remove' is", kRunOutside},
};

constexpr std::array<std::pair<std::string_view, StatementKind>, 6> kActions = {{
    {"let", StatementKind::let},
    {"fix", StatementKind::fix},
    {"unfix", StatementKind::unfix},
    {"drop", StatementKind::drop},
    {"restore", StatementKind::restore},
    {"objective", StatementKind::objective},
}};

bool applies_to(StatementKind action, const Entity& entity) {
  switch (action) {
    case StatementKind::let: return entity.kind <= EntityKind::variable && !entity.is_defined;
    case StatementKind::fix:
    case StatementKind::unfix: return entity.kind == EntityKind::variable && !entity.is_defined;
    case StatementKind::objective: return entity.kind == EntityKind::objective;
    default: return entity.kind == EntityKind::constraint || entity.kind == EntityKind::objective;
  }
}

class StatementParser {
 public:
  StatementParser(ProgramBuilder& builder, const SourceFile& file, bool is_data)
      : builder_(builder),
        program_(builder.program()),
        lexer_(program_.sources, file),
        expressions_(program_, lexer_, builder.budget(), builder.nesting()),
        declarations_(program_, lexer_, expressions_, builder.budget()),
        is_in_data_(is_data),
        has_had_data_(is_data) {}

  void parse_file(StatementList& statements) {
    try {
      while (!is_finished() && !lexer_.at(TokenKind::end)) parse_statement(statements);
    } catch (const OutOfSteps&) {
      fail(lexer_.token().span, "the model is too large to read",
           "write repeated terms with indexing, and regular data as a formula");
    }
  }

 private:
  bool is_finished() const { return has_ended_ || builder_.is_solved(); }

  [[noreturn]] void fail(Span span, std::string_view message, std::string_view help) const {
    program_.sources.fail(span, message, help);
  }

  void add(const Statement& statement, StatementList& statements) {
    builder_.budget().spend_bytes(2 * sizeof(Statement));
    statements.push_back(program_.keep_one(statement));
  }

  // The last command of a block may leave out its ';'.
  void end_command() {
    if (block_depth_ == 0 || !lexer_.at("}")) lexer_.expect_semicolon();
  }

  void parse_statement(StatementList& statements) {
    const Override<int> deeper(builder_.nesting(), builder_.nesting() + 1);
    expressions_.require_nesting_within_limit();
    builder_.budget().spend(price::kStatement);
    if (lexer_.accept(";")) return;
    if (!lexer_.at(TokenKind::word)) {
      lexer_.fail_expected("a declaration or a command",
                           "a statement starts with a word such as 'var', and a comment with '#'");
    }
    if (at_data_statement()) return parse_data(statements);
    if (parse_file_command(statements)) return;
    is_in_data_ = false;
    if (parse_ending(statements) || parse_declaration() || parse_control(statements)) return;
    for (const auto& [keyword, kind] : kActions) {
      if (at_command(keyword)) return parse_action(kind, statements);
    }
    if (at_command("reset")) return parse_reset(statements);
    if (std::any_of(kSkipped.begin(), kSkipped.end(),
                    [&](std::string_view keyword) { return at_command(keyword); })) {
      return skip_command();
    }
    parse_bare_constraint();
  }

  // A constraint needs no keyword, and may be named like a command.
  bool at_command(std::string_view keyword) const {
    return lexer_.at(keyword) && lexer_.peek().text != ":";
  }

  // A command ends a data section, but what follows can only be data if its name is declared.
  bool at_data_statement() const {
    if (!lexer_.at("param") && !lexer_.at("set") && !lexer_.at("var")) return false;
    if (is_in_data_ || !has_had_data_) return is_in_data_;
    const std::string_view next = lexer_.peek().text;
    return next == ":" || program_.find(next) != nullptr;
  }

  void parse_data(StatementList& statements) {
    for (DataBlock& block :
         parse_data_statement(program_, lexer_, expressions_, builder_.budget())) {
      block.is_from_argument = builder_.is_in_data_argument();
      const DataBlock& kept = program_.data_blocks.emplace_back(std::move(block));
      add({.kind = StatementKind::data, .span = kept.span, .data = &kept}, statements);
    }
  }

  bool parse_file_command(StatementList& statements) {
    const bool is_include = lexer_.at("include") || lexer_.at("commands");
    if (!is_include && !lexer_.at("model") && !lexer_.at("data")) return false;
    const bool is_data = is_include ? is_in_data_ : lexer_.at("data");
    const Token name = lexer_.take_file_name();
    if (name.text.empty() && !is_include) {
      is_in_data_ = is_data;
      has_had_data_ = is_data;
      return true;
    }
    if (!is_include && !lexer_.at(";") && (name.text == "param" || name.text == "set")) {
      fail(name.span, "expected ';' or a file name", "a data section starts with 'data;'");
    }
    builder_.include(name.kind == TokenKind::string ? unquote(name.text) : std::string(name.text),
                     name.span, is_data, statements);
    return true;
  }

  // Nothing is read after these, since it may not even be made of tokens.
  bool parse_ending(StatementList& statements) {
    if (at_command("end")) {
      has_ended_ = true;
      return true;
    }
    if (!at_command("solve") && !at_command("quit") && !at_command("exit")) return false;
    const Span keyword = lexer_.token().span;
    const bool is_solve = lexer_.take().text == "solve";
    if (is_solve && lexer_.at(TokenKind::word) && program_.find(lexer_.token().text) != nullptr) {
      parse_target(StatementKind::objective, keyword, nullptr, statements);
    }
    add({.kind = StatementKind::solve, .span = keyword}, statements);
    if (branch_depth_ == 0) {
      builder_.set_solved();
    } else {
      skip_command();
    }
    return true;
  }

  bool parse_declaration() {
    const Token keyword = lexer_.token();
    if (lexer_.accept("set")) {
      declarations_.parse_set();
    } else if (lexer_.accept("param")) {
      declarations_.parse_parameter();
    } else if (lexer_.accept("var")) {
      declarations_.parse_variable();
    } else if (lexer_.accept("minimize") || lexer_.accept("maximize")) {
      declarations_.parse_objective(keyword.text == "maximize");
    } else if (lexer_.accept("s.t.")) {
      declarations_.parse_constraint();
    } else if (lexer_.accept("subject") || lexer_.accept("subj")) {
      lexer_.expect("to", "write 'subject to name: ...'");
      declarations_.parse_constraint();
    } else if (lexer_.accept("check")) {
      declarations_.parse_check(keyword.span);
    } else {
      return false;
    }
    return true;
  }

  void parse_bare_constraint() {
    const Token word = lexer_.token();
    const Token next = lexer_.peek();
    for (const Refusal& refusal : kRefusals) {
      const bool names_constraint = next.text == ":" || (next.text == "{" && word.text != "read");
      if (word.text == refusal.keyword && !names_constraint) {
        fail(word.span, fmt::format("{} not supported", refusal.what), refusal.help);
      }
    }
    if (next.text == ":" || next.text == "{" || next.kind == TokenKind::string ||
        (next.text == ":=" && program_.find(word.text) == nullptr)) {
      return declarations_.parse_constraint();
    }
    const auto closest = formats::closest_name(
        word.text, {"param", "var", "set", "minimize", "maximize", "subject", "s.t.", "data", "let",
                    "fix", "solve", "display", "option", "include", "model", "check", "repeat"});
    fail(
        word.span, fmt::format("{} does not begin a statement", quote(word.text)),
        program_.find(word.text) != nullptr
            ? "a constraint starts with 'subject to name:', and an assignment with 'let'"
            : (closest ? fmt::format("did you mean '{}'?", *closest)
                       : "docs/model-language.md lists the statements; a comment starts with '#'"));
  }

  void skip_command() {
    for (int depth = 0; !lexer_.at(TokenKind::end) && !lexer_.at(";"); lexer_.take()) {
      builder_.budget().spend(price::kToken);
      if (lexer_.at("{")) ++depth;
      if (lexer_.at("}") && depth-- == 0) return;
    }
    lexer_.accept(";");
  }

  void parse_reset(StatementList& statements) {
    const Span keyword = lexer_.take().span;
    if (lexer_.accept("data")) {
      do {
        const Expr* target =
            lexer_.at(";") ? nullptr : program_.keep_one(expressions_.parse_target());
        add({.kind = StatementKind::reset_data, .span = keyword, .target = target}, statements);
      } while (lexer_.accept(",") || lexer_.at(TokenKind::word));
      return end_command();
    }
    if (!lexer_.at(";")) return skip_command();
    if (&statements != &program_.model_statements) {
      fail(keyword, "'reset' cannot be used here", "put it at the top of the model");
    }
    program_.names.clear();
    program_.model_statements.clear();
    program_.entities.clear();
  }

  void parse_action(StatementKind kind, StatementList& statements) {
    const Span keyword = lexer_.take().span;
    const ExpressionParser::Scope scope(expressions_);
    const Expr* indexing =
        lexer_.at("{") ? program_.keep_one(expressions_.parse_indexing()) : nullptr;
    if (parse_target(kind, keyword, indexing, statements)) {
      end_command();
    } else {
      skip_command();
    }
  }

  // False for a starting multiplier or a solver's own suffix, which change nothing here.
  bool parse_target(StatementKind kind, Span keyword, const Expr* indexing,
                    StatementList& statements) {
    const Expr target = expressions_.parse_target();
    const Entity& entity = program_.entity(target.index);
    const bool is_let = kind == StatementKind::let;
    if (is_let && entity.kind == EntityKind::constraint) return false;
    if (is_let && lexer_.accept(".")) {
      if (lexer_.at("lb") || lexer_.at("ub")) {
        fail(lexer_.token().span, "a bound cannot be assigned",
             "make the bound a parameter, and assign to that");
      }
      if (!lexer_.accept("val") && !lexer_.accept("init")) return false;
    }
    if (!applies_to(kind, entity)) {
      fail(target.span,
           fmt::format("this command does not apply to {}",
                       entity.is_defined ? "a defined variable" : describe(entity.kind)),
           fmt::format("{} is declared at {}", quote(entity.name),
                       program_.sources.position(entity.span)));
    }
    if ((is_let || kind == StatementKind::objective) &&
        static_cast<int>(target.count) != entity.arity()) {
      fail(target.span, fmt::format("{} needs subscripts", quote(entity.name)),
           is_let ? "to assign to all, write 'let {i in I} x[i] := ...'" : "name one objective");
    }
    const Expr* value = nullptr;
    if (is_let || (kind == StatementKind::fix && lexer_.at(":="))) {
      lexer_.expect(":=", "write 'let x := value;'");
      value =
          program_.keep_one(target.is_set ? expressions_.parse_set() : expressions_.parse_value());
      expressions_.require_dimension(*value, target.dimension);
    }
    add({kind, lexer_.since(keyword), indexing, program_.keep_one(target), value}, statements);
    return true;
  }

  bool parse_control(StatementList& statements) {
    if (at_command("for") || at_command("repeat")) {
      add(parse_loop(), statements);
    } else if (lexer_.at("if")) {
      add(parse_branch(), statements);
    } else if (at_command("break") || at_command("continue")) {
      add(parse_jump(), statements);
    } else {
      return false;
    }
    return true;
  }

  std::span<const Statement* const> parse_block() {
    const Override<int> inside(block_depth_, block_depth_ + 1);
    const Span opening = lexer_.token().span;
    const std::size_t declared = program_.entities.size();
    StatementList body;
    if (!lexer_.accept("{")) {
      parse_statement(body);
    } else {
      while (!is_finished() && !lexer_.accept("}")) {
        if (lexer_.at(TokenKind::end)) fail(opening, "this '{' is never closed", "add a '}'");
        parse_statement(body);
      }
    }
    if (program_.entities.size() != declared) {
      fail(program_.entities[declared].span, "a declaration cannot be inside a command",
           "move it before the 'for', 'repeat' or 'if'");
    }
    return program_.keep<const Statement*>(body);
  }

  const Expr* parse_loop_condition() {
    if (is_finished() || (!lexer_.at("while") && !lexer_.at("until"))) return nullptr;
    const bool is_until = lexer_.take().text == "until";
    const Expr condition = expressions_.parse_value();
    return program_.keep_one(
        is_until ? expressions_.make(ExprKind::logical_not, condition.span, {condition})
                 : condition);
  }

  Statement parse_loop() {
    const Token keyword = lexer_.take();
    const bool is_for = keyword.text == "for";
    Statement loop{is_for ? StatementKind::for_loop : StatementKind::repeat_loop, keyword.span};
    const bool is_named = lexer_.at(TokenKind::word) && !lexer_.at("while") && !lexer_.at("until");
    loop.loop_depth = static_cast<int>(loop_names_.size());
    loop_names_.push_back(is_named ? lexer_.take().text : std::string_view());

    const ExpressionParser::Scope scope(expressions_);
    if (is_for) {
      loop.indexing = program_.keep_one(expressions_.parse_indexing());
    } else {
      loop.value = parse_loop_condition();
    }
    loop.body = parse_block();
    if (!is_for) loop.closing_condition = parse_loop_condition();
    loop_names_.pop_back();
    return loop;
  }

  Statement parse_branch() {
    const Override<int> inside(branch_depth_, branch_depth_ + 1);
    Statement branch{StatementKind::branch, lexer_.take().span};
    branch.value = program_.keep_one(expressions_.parse_value());
    lexer_.expect("then", "write 'if condition then command;'");
    branch.body = parse_block();
    if (!is_finished() && lexer_.accept("else")) branch.otherwise = parse_block();
    return branch;
  }

  Statement parse_jump() {
    const Token keyword = lexer_.take();
    auto loop = loop_names_.rbegin();
    if (lexer_.at(TokenKind::word)) loop = std::find(loop, loop_names_.rend(), lexer_.take().text);
    if (loop == loop_names_.rend()) {
      fail(lexer_.since(keyword.span), fmt::format("'{}' is outside its loop", keyword.text),
           "use it inside a 'for' or 'repeat'");
    }
    end_command();
    return {
        .kind = keyword.text == "break" ? StatementKind::break_loop : StatementKind::continue_loop,
        .span = keyword.span,
        .loop_depth = static_cast<int>(loop_names_.rend() - loop) - 1};
  }

  ProgramBuilder& builder_;
  Program& program_;
  Lexer lexer_;
  ExpressionParser expressions_;
  DeclarationParser declarations_;
  bool is_in_data_;
  bool has_had_data_;
  bool has_ended_ = false;
  int block_depth_ = 0;
  int branch_depth_ = 0;
  std::vector<std::string_view> loop_names_;
};

}  // namespace

void parse_statements(ProgramBuilder& builder, const SourceFile& file, bool is_data,
                      StatementList& statements) {
  StatementParser(builder, file, is_data).parse_file(statements);
}

}  // namespace gradproj::ampl
