#pragma once

#include <cstdint>
#include <map>
#include <span>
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

  // A distance is relative to the larger of a coordinate's size and its entry in `units`.
  explicit MinimaSet(std::vector<double> units) : units_(std::move(units)) {}

  // `objective_unit` is the change of the objective that counts as 1.
  void add(double objective, double objective_unit, const double* point, bool isolated,
           std::span<const double> row);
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

  void add_isolated(Cluster found);
  static void add_to_level(Level& level, Cluster found);
  static void split_into_valleys(Level& level, std::vector<Entry>& entries);

  std::vector<double> units_;
  std::multimap<double, Cluster> isolated_;  // by their projection on one line
  std::map<double, Level> levels_;           // by objective
};

}  // namespace gradproj::studies
