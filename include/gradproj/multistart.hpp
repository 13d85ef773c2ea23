#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "gradproj/solve.hpp"

namespace gradproj {

/// The interval from which a variable's starts are drawn. `x` stands for every x[...].
struct Box {
  std::string name;
  double low = 0;
  double high = 0;
};

/// Start 0 is the model's own. Start k depends only on the seed and k.
struct Starts {
  std::int64_t count = 1000;
  std::uint64_t seed = 0;
  std::vector<Box> boxes = {};
};

/// A local minimum, or the best point found in a flat valley of them.
struct Minimum {
  double objective = 0;
  std::int64_t hits = 0;
  NamedValues variables;
};

struct Search {
  /// The best minimum, which is not proven to be global. If there is none, the best outcome of a
  /// start: an unbounded one, else the best feasible point, else the one nearest to feasible.
  Solution best;
  /// Best first.
  std::vector<Minimum> minima;
  /// The Bayesian estimates of Boender and Rinnooy Kan (1987): the number of minima, which is
  /// infinite while nearly every start finds a new one, and the share of starts that would lead to
  /// one not yet found.
  double expected_minima = 0;
  double unexplored_share = 0;
  /// Counts the starts. If any is unbounded, there is no global optimum.
  Summary summary;
};

Search multistart(const Model& model, const Starts& starts, const Options& options = {});

/// One search for each row or grid point, all in one batch. A row of the results is the best
/// minimum of its search, with the further columns "hits" and "minima".
Results multistart(const Model& model, const Table& table, const Starts& starts,
                   const Options& options = {});
Results multistart(const Model& model, const Grid& grid, const Starts& starts,
                   const Options& options = {});

}  // namespace gradproj
