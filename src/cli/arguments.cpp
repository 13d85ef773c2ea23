#include "cli/arguments.hpp"

#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <cmath>
#include <limits>
#include <utility>

#include "cli/commands.hpp"
#include "formats/table/numbers.hpp"
#include "gradproj/gradproj.hpp"

namespace gradproj::cli {
namespace {

constexpr const char* kExamples = R"(Examples:
  gradproj solve tank.mod --set volume=12
  gradproj sweep tank.mod --grid volume=1:50:1000000 -o results.csv
  gradproj sweep tank.mod --table orders.csv -o results.csv
  gradproj multistart cluster.mod --starts 10000
  gradproj check tank.mod

Exit status: 0 if every instance is optimal, 1 if some is not, 2 if the run could not be done.
Modelling tools such as Pyomo call it as: gradproj STUB.nl -AMPL [NAME=VALUE ...]
Each command has its own --help.)";

// Splits NAME=VALUE at the first '=' outside a subscript.
std::pair<std::string, std::string> split_assignment(const std::string& flag,
                                                     const std::string& text, const char* form) {
  const std::size_t subscript_end = text.find('[') < text.find('=') ? text.find(']') : 0;
  const std::size_t sign = text.find('=', subscript_end);
  if (sign == std::string::npos || sign == 0 || sign + 1 == text.size()) {
    throw InputError(fmt::format("cannot read {} {}\n  help: write {} {}", flag, text, flag, form));
  }
  return {text.substr(0, sign), text.substr(sign + 1)};
}

// NAME= and then `count` numbers with colons between them.
std::pair<std::string, std::vector<double>> split_range(const std::string& flag,
                                                        const std::string& text, std::size_t count,
                                                        const char* form) {
  const auto [name, range] = split_assignment(flag, text, form);
  std::vector<double> numbers;
  for (const std::string& part : CLI::detail::split(range, ':')) {
    numbers.push_back(formats::parse_number(part).value_or(std::nan("")));
  }
  if (numbers.size() != count ||
      !std::ranges::all_of(numbers, [](double x) { return std::isfinite(x); })) {
    throw InputError(fmt::format("cannot read {} {}\n  help: write {} {}, with finite numbers",
                                 flag, text, flag, form));
  }
  return {name, numbers};
}

Axis parse_axis(const std::string& text) {
  const auto [name, numbers] = split_range("--grid", text, 3, "NAME=LO:HI:COUNT");
  const double count = numbers[2];
  if (count < 1 || count > formats::kLargestWholeNumber || count != std::floor(count)) {
    throw InputError(fmt::format(
        "cannot read --grid {}\n  help: COUNT is the number of values, a whole number from 1",
        text));
  }
  return {name, numbers[0], numbers[1], static_cast<std::int64_t>(count)};
}

Shard parse_shard(const std::string& text) {
  const std::vector<std::string> parts = CLI::detail::split(text, '/');
  const auto whole_number = [](const std::string& part) {
    return formats::parse_whole_number(part).value_or(0);
  };
  const Shard shard =
      parts.size() == 2 ? Shard{whole_number(parts[0]), whole_number(parts[1])} : Shard{0, 0};
  if (shard.number < 1 || shard.number > shard.count) {
    throw InputError(fmt::format(
        "cannot read --shard {}\n  help: write --shard K/N, where K counts from 1 to N", text));
  }
  return shard;
}

// In digits, or as 1e4.
template <class Whole>
Whole parse_count(const char* flag, const std::string& text, Whole least) {
  if (Whole value = 0; CLI::detail::lexical_cast(text, value) && value >= least) return value;
  const auto value = formats::parse_whole_number(text);
  if (value && std::in_range<Whole>(*value) && std::cmp_greater_equal(*value, least)) {
    return static_cast<Whole>(*value);
  }
  throw InputError(fmt::format(
      "cannot read {} {}\n  help: give a whole number from {} to {}, such as 200 or 2e2", flag,
      text, least, std::numeric_limits<Whole>::max()));
}

Backend parse_backend(const std::string& name) {
  for (const Backend backend :
       {Backend::automatic, Backend::cuda, Backend::cpu, Backend::reference}) {
    if (name == to_string(backend)) return backend;
  }
  throw InputError(fmt::format(
      "there is no back end '{}'\n  help: the back ends are auto, cuda, cpu and reference", name));
}

class Parser {
 public:
  Parser() {
    app_.set_version_flag("-v,--version", fmt::format("gradproj {}", version()));
    app_.footer(kExamples);
    app_.require_subcommand(0, 1);

    CLI::App* solve = add_command(
        "solve", run_solve, "Solve one instance",
        "  gradproj solve tank.mod --set volume=12\n  gradproj solve plan.mod week7.dat --json");
    add_model(solve);
    add_solver_options(solve);
    add_method_and_backend(solve);
    solve->add_flag("--trace", arguments_.trace, "Print each iteration, on the reference back end");

    CLI::App* sweep =
        add_command("sweep", run_sweep, "Solve one instance for each table row or grid point",
                    "  gradproj sweep tank.mod --grid volume=1:50:1000 --grid stress=100:200:11 -o "
                    "results.csv\n"
                    "  gradproj sweep tank.mod --table orders.csv -o results.csv");
    add_model(sweep);
    add_instances(sweep);
    add_output(sweep);
    add_solver_options(sweep);
    add_method_and_backend(sweep);

    CLI::App* multistart = add_command(
        "multistart", run_multistart, "Search for the local minima from many starts",
        "  gradproj multistart cluster.mod --starts 10000 -o minima.csv\n"
        "  gradproj multistart pooling.mod --starts 200 --grid price=8:16:81 -o best.csv");
    add_model(multistart);
    add_starts(multistart)->required();
    add_instances(multistart);
    add_output(multistart);
    add_solver_options(multistart);
    add_method_and_backend(multistart);

    CLI::App* compare = add_command(
        "compare", run_compare, "Time one batch on each back end, and check that they agree",
        "  gradproj compare tank.mod --grid volume=1:50:1000000 --scaling\n"
        "  gradproj compare cluster.mod --starts 1000 --methods variable-metric,rosen");
    add_model(compare);
    add_instances(compare);
    add_starts(compare);
    add_solver_options(compare);
    add_comparison(compare);

    add_command("methods", run_methods, "List the methods, with their options and defaults",
                "  gradproj methods");
    add_model(add_command("check", run_check, "Load a model and describe it",
                          "  gradproj check tank.mod"));
    add_command("devices", run_devices, "List the back ends of this machine", "  gradproj devices");
  }

  std::optional<Arguments> parse(int argc, const char* const* argv) {
    try {
      app_.parse(argc, argv);
    } catch (const CLI::Success& request) {
      app_.exit(request);
      return std::nullopt;
    } catch (const CLI::ParseError& error) {
      const auto chosen = app_.get_subcommands();
      throw InputError(fmt::format("{}\n  help: see 'gradproj {}--help'", error.what(),
                                   chosen.empty() ? "" : chosen.front()->get_name() + " "));
    }
    if (arguments_.command == nullptr) throw InputError("no command was given\n\n" + app_.help());
    return arguments_;
  }

 private:
  using Each = std::function<void(const std::string&)>;

  // An option that takes one value and may be repeated.
  static CLI::Option* add_repeated(CLI::App* command, const char* flag, const char* form,
                                   const char* help, Each each) {
    const auto all = [each = std::move(each)](const std::vector<std::string>& values) {
      for (const std::string& value : values) each(value);
    };
    return command->add_option_function<std::vector<std::string>>(flag, all, help)
        ->type_name(form)
        ->allow_extra_args(false);
  }

  // An option that takes a whole number from `least`.
  template <class Whole, class Target>
  static CLI::Option* add_count(CLI::App* command, const char* flag, Whole least, Target& target,
                                const char* help) {
    const auto read = [flag, least, &target](const std::string& text) {
      target = parse_count(flag, text, least);
    };
    return command->add_option_function<std::string>(flag, read, help)->type_name("N");
  }

  CLI::App* add_command(const char* name, int (*run)(const Arguments&), const char* summary,
                        const char* examples) {
    CLI::App* command = app_.add_subcommand(name, summary);
    command->footer(std::string("Examples:\n") + examples);
    command->callback([this, run] { arguments_.command = run; });
    command->add_flag("--json", arguments_.json, "Print one JSON object on standard output");
    return command;
  }

  void add_model(CLI::App* command) {
    command
        ->add_option_function<std::string>(
            "MODEL", [this](const std::string& path) { arguments_.model = path; },
            "The model: AMPL text, or an .nl file")
        ->required()
        ->type_name("");
    command
        ->add_option_function<std::vector<std::string>>(
            "DATA",
            [this](const std::vector<std::string>& paths) {
              arguments_.data.assign(paths.begin(), paths.end());
            },
            "AMPL data files")
        ->type_name("");
    add_repeated(command, "--set", "NAME=VALUE", "Set a parameter, or a variable's start",
                 [this](const std::string& text) {
                   auto [name, value] = split_assignment("--set", text, "NAME=VALUE");
                   arguments_.settings.push_back({std::move(name), std::move(value)});
                 });
  }

  void add_instances(CLI::App* command) {
    CLI::Option* table =
        command
            ->add_option("--table", arguments_.table,
                         "A CSV file with one instance in each row; - is standard input")
            ->type_name("FILE");
    add_repeated(
        command, "--grid", "NAME=LO:HI:COUNT",
        "Evenly spaced values, both ends included; several form their product",
        [this](const std::string& text) { arguments_.grid.axes.push_back(parse_axis(text)); })
        ->excludes(table);
  }

  void add_output(CLI::App* command) {
    command
        ->add_option("-o,--output", arguments_.output,
                     "Write the rows here: CSV, or a NumPy array if it ends in .npy")
        ->type_name("FILE");
    command->add_flag("--resume", arguments_.resume, "Continue the file of -o where a run stopped");
    command
        ->add_option_function<std::string>(
            "--shard", [this](const std::string& text) { arguments_.shard = parse_shard(text); },
            "Solve only slice K of N, for K from 1 to N")
        ->type_name("K/N");
    command->add_flag("--duals", arguments_.options.duals,
                      "Add a column dual.NAME for each constraint");
    command->add_flag(
        "--sensitivity", arguments_.options.sensitivity,
        "Add the derivatives of the objective and the variables by each swept parameter");
  }

  CLI::Option* add_starts(CLI::App* command) {
    Starts& starts = arguments_.starts;
    CLI::Option* count = add_count(command, "--starts", std::int64_t{1}, starts.count,
                                   "The number of starts, the model's own among them");
    add_count(command, "--seed", std::uint64_t{0}, starts.seed, "Chooses the starts (default: 0)")
        ->type_name("S")
        ->needs(count);
    add_repeated(command, "--box", "NAME=LO:HI", "Draw this variable's starts from this interval",
                 [&starts](const std::string& text) {
                   const auto [name, ends] = split_range("--box", text, 2, "NAME=LO:HI");
                   starts.boxes.push_back({name, ends[0], ends[1]});
                 })
        ->needs(count);
    return count;
  }

  void add_comparison(CLI::App* command) {
    CompareOptions& compare = arguments_.compare;
    add_repeated(
        command, "--backends", "A,B", "The back ends (default: all that are present)",
        [&compare](const std::string& name) { compare.backends.push_back(parse_backend(name)); })
        ->delimiter(',');
    add_repeated(command, "--methods,--method", "A,B", "The methods (default: variable-metric)",
                 [&compare](const std::string& name) { compare.methods.push_back(name); })
        ->delimiter(',');
    command->add_flag("--scaling", compare.scaling, "Repeat over batch sizes from 1 upwards");
  }

  void add_method_and_backend(CLI::App* command) {
    command
        ->add_option("--method", arguments_.options.method, "The method (default: variable-metric)")
        ->type_name("NAME");
    command
        ->add_option_function<std::string>(
            "--backend",
            [this](const std::string& name) { arguments_.options.backend = parse_backend(name); },
            "auto (the default), cuda, cpu or reference")
        ->type_name("NAME");
  }

  void add_solver_options(CLI::App* command) {
    Options& options = arguments_.options;
    command
        ->add_option("--tol", options.tolerance, "The tolerance of the KKT check (default: 1e-8)")
        ->type_name("T");
    add_count(command, "--max-iter", 0, options.max_iterations,
              "The most iterations for one instance (default: the method's own)");
    command
        ->add_option("--line-search", options.line_search,
                     "The line search, where the method has a choice")
        ->type_name("NAME");
    add_repeated(command, "--option", "NAME=VALUE",
                 "One of the method's own constants; see 'gradproj methods'",
                 [&options](const std::string& text) {
                   const auto [name, value] = split_assignment("--option", text, "NAME=VALUE");
                   options.method_options[name] = value;
                 });
    add_count(command, "--threads", 0, options.threads, "CPU threads (default: every core)");
    add_count(command, "--pool", 0, options.pool,
              "Slots on each CUDA device (default: enough to fill it)");
  }

  CLI::App app_{"Solves one constrained model for very many parameter values or starts.",
                "gradproj"};
  Arguments arguments_;
};

}  // namespace

std::optional<Arguments> parse_arguments(int argc, const char* const* argv) {
  return Parser().parse(argc, argv);
}

}  // namespace gradproj::cli
