#include "jit/recorded_path.hpp"

#include <algorithm>
#include <functional>
#include <unordered_map>

#include "jit/graph/recording_lane.hpp"
#include "kernels/compiled/stages.hpp"

namespace gradproj::jit {
namespace {

using kernels::Course;
using State = kernels::PathState<Recorded>;
using Handover = kernels::Handover<Recorded>;
using RowSet = std::vector<char>;

struct Round {
  Trace trace;
  std::span<const Course> next;
  std::vector<Output> changes;
  RowSet live;  // at its start
};

class PathRecorder {
 public:
  PathRecorder(const kernels::Problem& problem, Fold fold)
      : problem_(problem), fold_(fold), slot_(slot_rows(problem)), known_(problem.row_count) {
    rounds_.reserve(kRoundCount);
    for (int k = 0; k < problem.input_count; ++k) set_as_loaded(problem.layout.input + k);
    for (const int k : {Handover::kSteps, Handover::kTries})
      set_as_loaded(problem.layout.handover + k);
  }

  // Rounds come in an order in which each row is written before it is read.
  template <class Each>
  void record() {
    Round& round =
        rounds_.emplace_back(Round{Trace(fold_), Each::kNext, {}, RowSet(known_.size())});
    const Recorder recorder(round.trace);
    const std::vector<Id> before = fill_slot(round.trace);
    kernels::RowAllocator<Recorded> rows(problem_, slot_.data());
    State state(rows);
    const RecordedMask all = kernels::all_lanes<Recorded>();
    if (Each::kCourse == Course::opening) {
      state.model.run(kernels::Segment::setup, kernels::Segment::setup);
      learn_setup(round);
      begin_instance(state, all);
    }
    Each::run(state, all);
    for (int k = 0; k < problem_.row_count; ++k) {
      if (row(k).id == before[k]) continue;
      round.changes.push_back({k, row(k).id});
      if (!known_[k].from_setup) set_as_loaded(k);
    }
  }

  RecordedPath finish() {
    for (bool grown = true; grown;) {
      grown = false;
      for (int k = kRoundCount - 1; k >= 0; --k) grown = update_live_rows(rounds_[k]) || grown;
    }

    RecordedPath path;
    std::vector<int> number(known_.size(), -1);
    const auto number_of = [&](int k) {
      return number[k] < 0 ? number[k] = path.row_count++ : number[k];
    };
    const auto number_range = [&](int first, int count) {
      for (int k = 0; k < count; ++k) number_of(first + k);
      return path.row_count - count;
    };
    number_range(problem_.layout.input, problem_.input_count);
    path.handover = number_range(problem_.layout.handover, handover_size(problem_));
    path.result = number_range(problem_.layout.result, problem_.result.size);
    for (int index = 0; index < kRoundCount; ++index) {
      const Round& round = rounds_[index];
      path.rounds[index] = list(round.trace, outputs_of(round, live_after(round)));
      for (Node& node : path.rounds[index]) {
        if (node.code == Code::load || node.code == Code::store)
          node.number = number_of(node.row());
      }
      for (int k = 0; k < problem_.row_count; ++k) {
        if (round.live[k] != 0) path.carried[index].push_back(number_of(k));
      }
    }
    for (int index = 0; index < kRoundCount; ++index) {
      const RowSet live = live_after(rounds_[index]);
      for (int k = 0; k < problem_.row_count; ++k) {
        if (number[k] >= 0 && live[k] == 0) path.dead_after[index].push_back(number[k]);
      }
    }
    return path;
  }

 private:
  // What a later round finds in a row: a constant, what lies in some row, or nothing defined.
  struct Known {
    Code code = Code::store;
    double number = 0;
    bool from_setup = false;
  };

  Recorded& row(int k) { return slot_[problem_.register_count + k]; }

  bool is_handed_over(int k) const {
    return k >= problem_.layout.handover && k < problem_.layout.handover + handover_size(problem_);
  }
  void set_as_loaded(int k) { known_[k] = {Code::load, static_cast<double>(k)}; }

  std::vector<Id> fill_slot(Trace& trace) {
    std::ranges::fill(slot_, Recorded());
    std::vector<Id> ids(known_.size(), Trace::kUndefined);
    for (int k = 0; k < problem_.row_count; ++k) {
      const Known& known = known_[k];
      if (known.code == Code::constant) ids[k] = trace.constant(known.number);
      if (known.code == Code::load) ids[k] = trace.load(static_cast<int>(known.number));
      row(k).id = ids[k];
    }
    return ids;
  }

  // Nothing writes to the setup's rows again. So its constants fold in every round, and of the rows
  // that are equal only one need be carried.
  void learn_setup(const Round& round) {
    std::unordered_map<Id, int> first_row;
    for (int k = 0; k < problem_.row_count; ++k) {
      const Node& node = round.trace[row(k).id];
      if (row(k).id == Trace::kUndefined || is_handed_over(k)) continue;
      known_[k] = {node.code, node.number, true};
      if (node.code != Code::constant && node.code != Code::load)
        known_[k] = {Code::load, static_cast<double>(first_row.emplace(row(k).id, k).first->second),
                     true};
    }
  }

  RowSet live_after(const Round& round) const {
    RowSet live(known_.size());
    std::fill_n(live.begin() + problem_.layout.handover, handover_size(problem_), 1);
    for (const Course next : round.next) {
      if (next == Course::finished)
        std::fill_n(live.begin() + problem_.layout.result, problem_.result.size, 1);
      if (next >= Course::finished) continue;
      const RowSet& wanted = rounds_[static_cast<int>(next)].live;
      std::ranges::transform(live, wanted, live.begin(), std::bit_or<char>());
    }
    return live;
  }

  static std::vector<Output> outputs_of(const Round& round, const RowSet& live) {
    std::vector<Output> outputs;
    std::ranges::copy_if(round.changes, std::back_inserter(outputs),
                         [&](const Output& change) { return live[change.row] != 0; });
    return outputs;
  }

  // Returns whether there are more of them than before.
  bool update_live_rows(Round& round) const {
    RowSet live = live_after(round);
    const std::vector<Output> outputs = outputs_of(round, live);
    for (const Output& output : outputs) live[output.row] = 0;
    const std::vector<char> needed = needed_by(round.trace, outputs);
    for (Id id = 0; id < round.trace.size(); ++id) {
      if (needed[id] != 0 && round.trace[id].code == Code::load) live[round.trace[id].row()] = 1;
    }
    return std::exchange(round.live, live) != live;
  }

  const kernels::Problem& problem_;
  Fold fold_;
  std::vector<Recorded> slot_;
  std::vector<Known> known_;
  std::vector<Round> rounds_;
};

}  // namespace

RecordedPath record_path(kernels::Problem problem, Fold fold) {
  problem.traced = false;
  PathRecorder recorder(problem, fold);
  recorder.record<kernels::Opening>();
  recorder.record<kernels::BarrierRound>();
  recorder.record<kernels::ProjectedRound>();
  recorder.record<kernels::Verdict>();
  return recorder.finish();
}

}  // namespace gradproj::jit
