#include "studies/minima.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "kernels/batch/same_outcome.hpp"

namespace gradproj::studies {
namespace {

constexpr double kSamePoint = 1e-3;
static_assert(2 * kernels::kMergedPointShare < kSamePoint, "a device merges only what this would");
// A degenerate minimum is located only to about the cube root of the tolerance.
constexpr double kSameFlatPoint = 2e-2;
constexpr std::size_t kClustersPerLevel = 200;

double distance(const std::vector<double>& a, const std::vector<double>& b) {
  double largest = 0;
  for (std::size_t j = 0; j < a.size(); ++j) largest = std::max(largest, std::abs(a[j] - b[j]));
  return largest;
}

void absorb(MinimaSet::Entry& into, MinimaSet::Entry& other) {
  other.hits = into.hits += other.hits;
  if (other.objective < into.objective) into = std::move(other);
}

struct Link {
  double length;
  std::size_t a;
  std::size_t b;
};

// Prim's minimum spanning tree, shortest link first.
template <class Cluster>
std::vector<Link> spanning_tree(const std::vector<Cluster>& clusters) {
  std::vector<Link> waiting;
  for (std::size_t i = 1; i < clusters.size(); ++i) {
    waiting.push_back({distance(clusters[0].position, clusters[i].position), 0, i});
  }
  std::vector<Link> tree;
  while (!waiting.empty()) {
    std::swap(*std::ranges::min_element(waiting, {}, &Link::length), waiting.back());
    const std::size_t joined = tree.emplace_back(waiting.back()).b;
    waiting.pop_back();
    for (Link& link : waiting) {
      const double length = distance(clusters[joined].position, clusters[link.b].position);
      if (length < link.length) link = {length, joined, link.b};
    }
  }
  std::ranges::stable_sort(tree, {}, &Link::length);
  return tree;
}

}  // namespace

// The solver's unit may come from a far start or a wide box. A coordinate that is clearly not 0 in
// some solution then says more about how far apart minima lie.
void MinimaSet::settle_units() {
  if (first_.empty()) return;
  units_ = first_.front().units;
  for (std::size_t j = 0; j < units_.size(); ++j) {
    double size = 0;
    for (const Solution& solution : first_) size = std::max(size, std::abs(solution.point[j]));
    if (size > kernels::kShareThatIsZero * units_[j]) units_[j] = std::min(units_[j], size);
  }
  for (Solution& solution : std::exchange(first_, {})) place(std::move(solution));
}

void MinimaSet::add(Solution solution) {
  constexpr std::int64_t kSample = 32;
  if (solution.rank >= kSample) settle_units();
  if (!units_.empty()) return place(std::move(solution));
  first_.push_back(std::move(solution));
}

void MinimaSet::place(Solution solution) {
  // Two solves of one minimum differ by the error of the solver, and by the rounding of an
  // objective that has a large constant term.
  constexpr double kShareOfUnit = 1e-6;
  constexpr double kObjectiveRounding = 1e-13;
  static_assert(kernels::kMergedObjectiveShare < kShareOfUnit);
  const double objective = solution.objective;
  const double slack =
      kShareOfUnit * solution.objective_unit + kObjectiveRounding * std::abs(objective);
  Cluster found{{objective, solution.hits, std::move(solution.row)}, units_, slack};
  // asinh makes differences absolute near zero and relative far from it.
  for (std::size_t j = 0; j < units_.size(); ++j)
    found.position[j] = std::asinh(solution.point[j] / units_[j]);
  if (solution.isolated) return add_isolated(std::move(found));

  auto level = levels_.lower_bound(objective - slack);
  if (level == levels_.end() || level->first > objective + slack) {
    level = levels_.emplace(objective, Level{{}, kSameFlatPoint}).first;
  }
  add_to_level(level->second, std::move(found));
}

// Symmetry can give very many minima one objective, so they are looked up by position.
void MinimaSet::add_isolated(Cluster found) {
  double key = 0;
  for (std::size_t j = 0; j < found.position.size(); ++j) {
    key += std::sin(static_cast<double>(j + 1)) * found.position[j];
  }
  const auto end = isolated_.upper_bound(key + kSamePoint);
  for (auto near = isolated_.lower_bound(key - kSamePoint); near != end; ++near) {
    Cluster& known = near->second;
    if (std::abs(known.entry.objective - found.entry.objective) <= found.slack &&
        distance(known.position, found.position) <= kSamePoint) {
      return absorb(known.entry, found.entry);
    }
  }
  isolated_.emplace(key, std::move(found));
}

// A level keeps a bounded sample of its points: when there are too many, each covers more ground.
void MinimaSet::add_to_level(Level& level, Cluster found) {
  for (Cluster& known : level.clusters) {
    if (distance(known.position, found.position) <= level.radius)
      return absorb(known.entry, found.entry);
  }
  level.clusters.push_back(std::move(found));
  if (level.clusters.size() <= kClustersPerLevel) return;
  // Gentle, so that distinct valleys are not merged sooner than they must be.
  constexpr double kWidening = 1.5;
  static_assert(kWidening > 1, "the recursion ends only when clusters merge");
  level.radius *= kWidening;
  for (Cluster& cluster : std::exchange(level.clusters, {}))
    add_to_level(level, std::move(cluster));
}

// Single linkage. A gap separates two valleys only if it is much wider than any gap inside them,
// and both have been hit often enough for that to mean something.
void MinimaSet::split_into_valleys(Level& level, std::vector<Entry>& entries) {
  constexpr double kClearGap = 4;
  constexpr std::int64_t kHitsOfAPoint = 3;
  constexpr std::int64_t kHitsOfAValley = 10;
  std::vector<Cluster>& clusters = level.clusters;
  std::vector<std::size_t> valley(clusters.size());
  std::iota(valley.begin(), valley.end(), 0);
  std::vector<double> widest(clusters.size(), level.radius);
  const auto is_established = [&](std::size_t v) {
    return clusters[v].entry.hits >= (widest[v] == level.radius ? kHitsOfAPoint : kHitsOfAValley);
  };

  const std::vector<Link> tree = spanning_tree(clusters);
  for (bool joined = true; std::exchange(joined, false);) {
    for (const Link& link : tree) {
      const std::size_t a = valley[link.a];
      const std::size_t b = valley[link.b];
      const double inner = std::max(widest[a], widest[b]);
      if (a == b || (is_established(a) && is_established(b) && link.length > kClearGap * inner))
        continue;
      absorb(clusters[a].entry, clusters[b].entry);
      widest[a] = std::max(inner, link.length);
      std::ranges::replace(valley, b, a);
      joined = true;
    }
  }
  for (std::size_t i = 0; i < clusters.size(); ++i) {
    if (valley[i] == i) entries.push_back(std::move(clusters[i].entry));
  }
}

std::vector<MinimaSet::Entry> MinimaSet::take() {
  settle_units();
  units_.clear();
  std::vector<Entry> entries;
  for (auto& [key, cluster] : std::exchange(isolated_, {})) {
    // Near the threshold, one minimum or valley can look isolated from some starts only.
    const double objective = cluster.entry.objective;
    const auto level = levels_.lower_bound(objective - cluster.slack);
    const bool on_level =
        level != levels_.end() && level->first <= objective + cluster.slack &&
        std::ranges::any_of(level->second.clusters,
                            [&, &at = cluster.position](const Cluster& flat) {
                              return distance(flat.position, at) <= 2 * level->second.radius;
                            });
    if (on_level) {
      add_to_level(level->second, std::move(cluster));
    } else {
      entries.push_back(std::move(cluster.entry));
    }
  }
  for (auto& [objective, level] : std::exchange(levels_, {})) split_into_valleys(level, entries);
  std::ranges::stable_sort(entries, {}, &Entry::objective);
  return entries;
}

}  // namespace gradproj::studies
