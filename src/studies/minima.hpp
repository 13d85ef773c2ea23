#pragma once

#include <cstdint>
#include <map>
#include <vector>

namespace gradproj::studies {

// The distinct local minima among many solutions, in memory proportional to their number.
//
// Isolated minima are the same if they are close. Minima at which the curvature vanishes are sorted
// by objective into levels, and each level is split into the valleys that clear gaps separate.
class MinimaSet {
 public:
  struct Entry {
    double objective;  // to be minimised
    std::int64_t hits;
    std::vector<double> row;  // of its best solution
  };

  struct Solution {
    double objective;
    double objective_unit;  // the change of the objective that counts as 1
    std::vector<double> point;
    std::vector<double> units;  // the solver's, of each variable
    bool isolated;
    std::int64_t hits;  // the starts that it stands for
    std::int64_t rank;  // the optimal starts before the first of those
    std::vector<double> row;
  };

  void add(Solution solution);
  // Best first. Empties the set.
  std::vector<Entry> take();

 private:
  struct Cluster {
    Entry entry;
    std::vector<double> position;
    double slack;  // objectives this close are the same
  };
  struct Level {
    std::vector<Cluster> clusters;
    double radius;
  };

  void settle_units();
  void place(Solution solution);
  void add_isolated(Cluster found);
  static void add_to_level(Level& level, Cluster found);
  static void split_into_valleys(Level& level, std::vector<Entry>& entries);

  // A distance is relative to the larger of a coordinate's size and its entry here.
  std::vector<double> units_;
  std::vector<Solution> first_;              // until the units are settled
  std::multimap<double, Cluster> isolated_;  // by their projection on one line
  std::map<double, Level> levels_;           // by objective
};

}  // namespace gradproj::studies
