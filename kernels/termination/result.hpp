#pragma once

#include "kernels/termination/termination.hpp"

namespace gradproj::kernels {

// What the host collects: the end of the best attempt so far (slot/result_layout.hpp).
template <class Lane>
class Result {
 public:
  GRADPROJ_INLINE explicit Result(RowAllocator<Lane>& rows)
      : at_(rows.problem.result), rank_(rows), fields_(rows, at_.size) {}

  GRADPROJ_INLINE void reset(Mask<Lane> lanes) { rank_.set(lanes, kInfinity); }

  GRADPROJ_INLINE ConstVec<Lane> fields() const { return fields_(); }

  // The parts that are filled in once the verdict stands. They are NaN until then.
  GRADPROJ_INLINE Vec<Lane> duals() { return fields_().from(at_.duals); }
  GRADPROJ_INLINE Vec<Lane> sensitivities() { return fields_().from(at_.sensitivities); }
  GRADPROJ_INLINE Vec<Lane> units() { return fields_().from(at_.units); }
  GRADPROJ_INLINE Lane& objective_unit() { return fields_[at_.objective_unit]; }
  GRADPROJ_INLINE Lane& point_kind() { return fields_[at_.point_kind]; }
  GRADPROJ_INLINE Vec<Lane> extra() { return fields_().from(at_.extra); }
  GRADPROJ_INLINE void credit_compiled_path(Mask<Lane> lanes) {
    set_if(lanes, fields_[at_.compiled], Lane(1));
  }

  // For an instance that cannot be started.
  GRADPROJ_INLINE void record_refusal(Mask<Lane> lanes, Mask<Lane> invalid) {
    fill_if(lanes, fields_(), kNaN, at_.size);
    set_if(lanes, field(ResultField::status),
           select(invalid, Lane(code(Status::invalid_input)), Lane(code(Status::infeasible))));
    set_if(lanes, field(ResultField::iterations), Lane(0));
  }

  // Keeps the end of an attempt if it is the best so far. Returns the lanes in which it is.
  GRADPROJ_INLINE Mask<Lane> record(Mask<Lane> lanes, const Point<Lane>& at) {
    GRADPROJ_REQUIRE(lanes, at.instance.in(Phase::stopped) && !at.model.restoring());
    const Problem& problem = at.problem;
    set_if(lanes, field(ResultField::iterations), at.instance.iterations());
    const Lane rank = rank_of(at);
    Lane objective = at.iterate.objective();
    if (problem.objective_row >= 0) objective += at.model.value()[at.n() + problem.objective_row];
    const Mask<Lane> lower = objective < problem.sense * field(ResultField::objective);
    const Mask<Lane> better = lanes && (rank < rank_() || (rank == rank_() && lower));
    rank_.set(better, rank);
    Lane& status = field(ResultField::status);
    set_if(better, status, at.instance.status_number());
    set_if(better, field(ResultField::objective), unsigned_zero(problem.sense * objective));
    set_if(better, field(ResultField::violation), unsigned_zero(at.iterate.violation()));
    set_if(better, field(ResultField::stationarity), unsigned_zero(at.iterate.stationarity()));
    // An earlier attempt may have ended so before this one met a feasible point.
    set_if(lanes && at.instance.was_feasible() && status == code(Status::infeasible), status,
           Lane(code(Status::stalled)));

    for (int j = 0; j < problem.reported_n; ++j)
      set_if(better, fields_[kFirstResultVariable + j], unsigned_zero(at.iterate.point()[j]));
    fill_if(better, duals(), kNaN, at_.size - at_.duals);
    return better;
  }

 private:
  GRADPROJ_INLINE Lane& field(ResultField name) { return fields_[static_cast<int>(name)]; }

  // Lower is better, and an answer has 0. Within a class, the violation adds less than 1.
  GRADPROJ_INLINE static Lane rank_of(const Point<Lane>& at) {
    constexpr double kFeasiblePoint = 2;
    constexpr double kLeastViolation = 4;
    constexpr double kAnyPoint = 6;
    constexpr double kNoPoint = 8;
    const Instance<Lane>& instance = at.instance;
    const Lane violation = at.iterate.violation();
    Lane rank =
        select(instance.stopped_with(Status::infeasible), Lane(kLeastViolation), Lane(kAnyPoint)) +
        select(is_finite(violation), violation / (1.0 + violation), Lane(1));
    rank = select(is_nearly_feasible(at), Lane(kFeasiblePoint), rank);
    rank = select(instance.stopped_with(Status::evaluation_error), Lane(kNoPoint), rank);
    return keep(!instance.is_optimal() && !instance.stopped_with(Status::unbounded), rank);
  }

  const ResultLayout& at_;
  Cell<Lane> rank_;
  Array<Lane> fields_;
};

}  // namespace gradproj::kernels
