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

// What is wrong with an instance's inputs, once the setup has run.
template <class Lane>
struct Screening {
  Mask<Lane> invalid;
  Mask<Lane> crossed;  // some lower side lies above its upper one

  GRADPROJ_INLINE explicit Screening(const Evaluation<Lane>& model)
      : invalid(!model.inputs_valid()), crossed(no_lanes<Lane>()) {
    const ConstVec<Lane> lower = model.lower();
    const ConstVec<Lane> upper = model.upper();
    for (int k = 0; k < model.problem.input_count; ++k)
      invalid = invalid || is_nan(model.input()[k]);
    for (int k = 0; k < model.n() + model.m(); ++k) {
      invalid = invalid || is_nan(lower[k]) || is_nan(upper[k]);
      crossed = crossed || !(upper[k] - lower[k] >= 0.0);
    }
    for (int j = 0; j < model.n(); ++j) invalid = invalid || !is_finite(model.start()[j]);
  }

  GRADPROJ_INLINE Mask<Lane> fails() const { return invalid || crossed; }
};

// Resets all but the result, and tries the start.
template <class Lane>
GRADPROJ_INLINE void begin_instance(SolverState<Lane>& s, Mask<Lane> lanes) {
  s.instance.reset(lanes);
  s.model.reset(lanes);
  s.incumbent.reset(lanes);
  s.domain.reset(lanes);
  begin_at_the_start(s, lanes);
  s.units.reset(lanes, s.model);
}

// Computes a fresh instance's bounds, sides and start from its inputs, and screens them.
struct Start : Stage<SolverState, Phase::fresh> {
  template <class Lane>
  GRADPROJ_STAGE static void run(SolverState<Lane>& s, Mask<Lane> active) {
    s.model.run(Segment::setup, Segment::setup);
    const Screening<Lane> screening(s.model);
    s.result.reset(active);
    begin_instance(s, active);
    if (s.problem.path == CompiledPath::uncompiled) {
      s.handover.set_course(active, Course::opening);
      s.handover.set_steps(active, 0);
      s.handover.set_tries(active, 0);
      s.instance.move_to(active, Phase::compiled);
    }

    const Mask<Lane> refused = active && screening.fails();
    if (!any(refused)) return;
    s.result.record_refusal(refused, screening.invalid);
    s.instance.move_to(refused, Phase::finished);
  }
};

}  // namespace gradproj::kernels
