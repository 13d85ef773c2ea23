#pragma once

#include "kernels/slot/rows.hpp"

namespace gradproj::kernels {

// The model at the trial point. Others may set that point and its multipliers; all the rest is the
// tape's to write.
template <class Lane>
class Evaluation {
 public:
  const Problem& problem;

  GRADPROJ_INLINE explicit Evaluation(RowAllocator<Lane>& rows)
      : problem(rows.problem),
        n_(rows.n),
        m_(rows.m),
        operands_(rows.operands),
        inputs_valid_(rows),
        objective_offset_(rows),
        objective_(rows),
        objective_weight_(rows),
        residual_weight_(rows),
        strong_zeros_(rows),
        input_(rows, problem.input_count),
        constants_(rows, problem.constant_count),
        in_objective_(rows, problem.partial_objective ? n_ : 0),
        start_(rows, n_),
        lower_(rows, n_ + m_),
        upper_(rows, n_ + m_),
        value_(rows, problem.first_product + problem.product_end),
        multiplier_(rows, n_ + m_),
        gradient_(rows, n_),
        jacobian_(rows, problem.jacobian_size),
        hessian_(rows, has_constant_hessian(problem) ? 0 : problem.hessian_size),
        report_(rows,
                problem.dual_count + problem.sensitivity_count * report_size_per_parameter(n_, m_)),
        question_(rows, n_),
        answer_(rows, n_),
        column_list_(rows, n_ + m_) {}

  // For a new instance. Strong zeros are always on where nothing would notice that they are needed.
  GRADPROJ_INLINE void reset(Mask<Lane> lanes) {
    strong_zeros_.set(lanes, no_lanes<Lane>() || !problem.hessian_at_every_point);
  }

  GRADPROJ_INLINE void begin_attempt(Mask<Lane> lanes) {
    set_objective_weight(lanes, 1);
    residual_weight_.set(lanes, problem.sum_of_squares ? 0 : 1);
  }

  GRADPROJ_INLINE int n() const { return n_; }
  GRADPROJ_INLINE int m() const { return m_; }

  // What depends on the instance's inputs alone.
  GRADPROJ_INLINE ConstVec<Lane> input() const { return input_(); }
  GRADPROJ_INLINE Mask<Lane> inputs_valid() const { return !(inputs_valid_() == 0.0); }
  GRADPROJ_INLINE ConstVec<Lane> start() const { return start_(); }
  GRADPROJ_INLINE ConstVec<Lane> lower() const { return lower_(); }
  GRADPROJ_INLINE ConstVec<Lane> upper() const { return upper_(); }
  GRADPROJ_INLINE Lane objective_offset() const {
    return objective_offset_();
  }  // its constant term
  GRADPROJ_INLINE ConstVec<Lane> in_objective() const {
    return in_objective_();
  }  // 1 or 0 for each variable
  GRADPROJ_INLINE ConstVec<Lane> constants() const {
    return constants_();
  }  // CompiledModel::constant_count
  GRADPROJ_INLINE Mask<Lane> is_equality(int k) const { return lower_[k] == upper_[k]; }
  GRADPROJ_INLINE Mask<Lane> is_inequality(int k) const { return lower_[k] < upper_[k]; }
  // The lower side of constraint k in `at_lower`, and else the upper.
  GRADPROJ_INLINE Lane side(int k, Mask<Lane> at_lower) const {
    return select(at_lower, lower_[k], upper_[k]);
  }

  // Where the model is to be evaluated. The multipliers are indexed by constraint, and only those
  // of the rows are used.
  GRADPROJ_INLINE Vec<Lane> trial_point() { return value_(); }
  GRADPROJ_INLINE Vec<Lane> trial_multiplier() { return multiplier_(); }
  GRADPROJ_INLINE void clear_multipliers(Mask<Lane> lanes) {
    fill_if(lanes, multiplier_().from(n_), 0, m_);
  }

  // The weight of f in the Lagrangian and in the merit function: 1, or 0 in the restoration phase.
  GRADPROJ_INLINE Lane objective_weight() const { return objective_weight_(); }
  GRADPROJ_INLINE Mask<Lane> restoring() const { return objective_weight_() == 0.0; }
  // The multipliers of one objective mean nothing for the other.
  GRADPROJ_INLINE void set_objective_weight(Mask<Lane> lanes, double weight) {
    objective_weight_.set(lanes, weight);
    clear_multipliers(lanes);
  }

  // The Hessian of a sum of squares is Gauss-Newton's without the residuals' own curvature.
  GRADPROJ_INLINE Mask<Lane> has_residual_curvature() const { return residual_weight_() > 0.0; }
  GRADPROJ_INLINE void set_residual_curvature(Mask<Lane> lanes, Mask<Lane> included) {
    residual_weight_.set(lanes, keep(included, Lane(1)));
  }

  // What the tape has found there.
  GRADPROJ_INLINE Lane objective() const { return objective_(); }
  GRADPROJ_INLINE ConstVec<Lane> value() const {
    return value_();
  }  // the trial point, then the m rows at it
  GRADPROJ_INLINE ConstVec<Lane> multiplier() const { return multiplier_(); }
  GRADPROJ_INLINE ConstVec<Lane> gradient() const { return gradient_(); }
  GRADPROJ_INLINE ConstVec<Lane> jacobian() const { return jacobian_(); }
  GRADPROJ_INLINE ConstVec<Lane> hessian() const { return hessian_(); }
  GRADPROJ_INLINE ConstVec<Lane> report() const { return report_(); }
  GRADPROJ_INLINE Lane violation(int k) const { return excess(value_[k], lower_[k], upper_[k]); }
  // The distance to the nearer side, which is negative beyond it.
  GRADPROJ_INLINE Lane slack(int k) const {
    return min(value_[k] - lower_[k], upper_[k] - value_[k]);
  }

  GRADPROJ_INLINE void run(Segment first, Segment last) {
    run_tape(segments(problem, first, last), operands_);
  }

  // For emitted code that does the same.
  GRADPROJ_INLINE Lane* first_row() { return &operands_(0); }

  // As run(), out of line and slower.
  GRADPROJ_INLINE void run_with_strong_zeros(Mask<Lane> lanes, Segment first, Segment last) {
    run_tape_with_strong_zeros(segments(problem, first, last), operands_, lanes);
  }

  // Runs a segment that answers a question. The answer stands until the next is asked.
  GRADPROJ_INLINE ConstVec<Lane> ask(Segment segment) const {
    assert(segment >= Segment::rounding);
    run_tape_with_strong_zeros(segments(problem, segment, segment), operands_, all_lanes<Lane>());
    return answer_();
  }

  // The Hessian times a vector, by the model's own formulas and not from the rounded entries.
  GRADPROJ_INLINE ConstVec<Lane> ask_hessian_product(ConstVec<Lane> vector) const {
    for (int j = 0; j < n_; ++j) question_[j] = vector[j];
    return ask(Segment::product);
  }

  // Whether derivatives that are not finite are to be computed again (core/evaluate.hpp).
  GRADPROJ_INLINE Mask<Lane> uses_strong_zeros() const { return strong_zeros_(); }
  GRADPROJ_INLINE void use_strong_zeros(Mask<Lane> lanes) { strong_zeros_.raise(lanes); }

  // For add_dense_product(), with up to n + m columns.
  GRADPROJ_INLINE Indices column_list() const { return indices_in(column_list_()); }

  // For the host, which compiles the tape. TapeRows::dual and TapeRows::end are left to it.
  template <class RowOf>
  TapeRows tape_rows(RowOf row_of) const {
    return {.input = row_of(input_[0]),
            .multiplier = row_of(multiplier_[0]),
            .objective_weight = row_of(objective_weight_()),
            .residual_weight = row_of(residual_weight_()),
            .question = row_of(question_[0]),
            .dual = 0,
            .value = row_of(value_[0]),
            .inputs_valid = row_of(inputs_valid_()),
            .objective_offset = row_of(objective_offset_()),
            .lower = row_of(lower_[0]),
            .upper = row_of(upper_[0]),
            .start = row_of(start_[0]),
            .in_objective = row_of(in_objective_[0]),
            .constants = row_of(constants_[0]),
            .objective = row_of(objective_()),
            .gradient = row_of(gradient_[0]),
            .jacobian = row_of(jacobian_[0]),
            .hessian = row_of(hessian_[0]),
            .answer = row_of(answer_[0]),
            .report = row_of(report_[0]),
            .end = 0};
  }

 private:
  int n_;
  int m_;
  Operands<Lane> operands_;
  Cell<Lane> inputs_valid_;
  Cell<Lane> objective_offset_;
  Cell<Lane> objective_;
  Cell<Lane> objective_weight_;
  Cell<Lane> residual_weight_;
  Flag<Lane> strong_zeros_;
  Array<Lane> input_;
  Array<Lane> constants_;
  Array<Lane> in_objective_;
  Array<Lane> start_;
  Array<Lane> lower_;
  Array<Lane> upper_;
  Array<Lane> value_;  // after the rows' values, the products of constant rows
  Array<Lane> multiplier_;
  Array<Lane> gradient_;
  Array<Lane> jacobian_;
  Array<Lane> hessian_;
  Array<Lane> report_;
  // These hold nothing from one call to the next.
  mutable Array<Lane> question_;
  mutable Array<Lane> answer_;
  mutable Array<Lane> column_list_;
};

}  // namespace gradproj::kernels
