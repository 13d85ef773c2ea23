#pragma once

#include "kernels/driver/solver_state.hpp"

namespace gradproj::kernels {

// Resets the ingredients of an attempt, and tries the trial point.
template <class Lane>
GRADPROJ_STAGE void begin_attempt(SolverState<Lane>& s, Mask<Lane> lanes) {
  s.instance.begin_attempt(lanes);
  s.model.begin_attempt(lanes);
  s.scaling.begin_attempt(lanes, s.m());
  s.iterate.begin_attempt(lanes, s.model);
  s.step.begin_attempt(lanes, s.n());
  s.progress.begin_attempt(lanes, s.instance);
  s.bfgs.set_aside(lanes);
  s.qp.begin_attempt(lanes, s.n() + s.m());
  s.pivoting.forget_convexification(lanes);
  s.basis_wait.reset(lanes);
  s.merit.reset(lanes, s.m());
  s.control.reset(lanes);
  s.correction.withdraw(lanes);
  s.restoration.reset(lanes);
  s.second_order.reset(lanes);
}

template <class Lane>
GRADPROJ_INLINE void begin_at_the_start(SolverState<Lane>& s, Mask<Lane> lanes) {
  Evaluation<Lane>& model = s.model;
  for (int j = 0; j < s.n(); ++j)
    set_if(lanes, model.trial_point()[j],
           clamp(model.start()[j], model.lower()[j], model.upper()[j]) + 0.0);
  begin_attempt(s, lanes);
}

// Computes a fresh instance's bounds, sides and start from its inputs, and screens them.
struct Start : Stage<SolverState, Phase::fresh> {
  template <class Lane>
  GRADPROJ_STAGE static void run(SolverState<Lane>& s, Mask<Lane> active) {
    s.model.run(Segment::setup, Segment::setup);
    const ConstVec<Lane> lower = s.model.lower();
    const ConstVec<Lane> upper = s.model.upper();
    Mask<Lane> invalid = !s.model.inputs_valid();
    for (int k = 0; k < s.problem.input_count; ++k) invalid = invalid || is_nan(s.model.input()[k]);
    Mask<Lane> crossed = no_lanes<Lane>();
    for (int k = 0; k < s.n() + s.m(); ++k) {
      invalid = invalid || is_nan(lower[k]) || is_nan(upper[k]);
      crossed = crossed || !(upper[k] - lower[k] >= 0.0);
    }
    for (int j = 0; j < s.n(); ++j) invalid = invalid || !is_finite(s.model.start()[j]);

    s.instance.reset(active);
    s.model.reset(active);
    s.incumbent.reset(active);
    s.result.reset(active);
    s.domain.reset(active);
    begin_at_the_start(s, active);
    s.units.reset(active, s.model);

    const Mask<Lane> refused = active && (invalid || crossed);
    if (!any(refused)) return;
    s.result.record_refusal(refused, invalid);
    s.instance.move_to(refused, Phase::finished);
  }
};

}  // namespace gradproj::kernels
