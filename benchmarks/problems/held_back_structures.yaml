# Structures that no method was run on until the design of adis-kriging's surrogate of fields was fixed.
# reference_pf: python -m benchmarks.references held_back_structures --cov 0.007 (importance sampling to a c.o.v. of 0.7 %).
frame:
  study:
    variables:
      W: {distribution: gumbel, mean: 34, cov: 0.3}
      G: {distribution: normal, mean: 27, cov: 0.08}
      Q: {distribution: gamma, mean: 10, cov: 0.45, count: 8}
      c: {distribution: normal, mean: 1, cov: 0.04, count: 4}
      b: {distribution: normal, mean: 1, cov: 0.04, count: 4}
      lean: {distribution: normal, mean: 0, std: 0.002}
      footing: {distribution: lognormal, mean: 4.0e+4, cov: 0.5}
      fy: &steel {distribution: lognormal, mean: 355, cov: 0.06}
    limit_states: {g: fy - max(stress)}
  model: benchmarks.structures.frame:frame
  show_formulas: true
  reference_pf: 8.969e-04
pulse:
  study:
    variables:
      k: {distribution: lognormal, mean: 1, cov: 0.12, count: 5}
      m: {distribution: normal, mean: 1, cov: 0.07, count: 5}
      a: {distribution: gumbel, mean: 2.5, cov: 0.2}
      Tp: {distribution: lognormal, mean: 0.45, cov: 0.2}
      zeta: {distribution: uniform, lower: 0.02, upper: 0.07}
      limit: {distribution: lognormal, mean: 1.35, cov: 0.1}
    limit_states: {g: limit - max(abs(drift))}
  model: benchmarks.structures.pulse:pulse
  show_formulas: true
  reference_pf: 6.523e-04
lift_off:
  study:
    variables:
      P: {distribution: gumbel, mean: 80, cov: 0.3, count: 6}
      gap: {distribution: normal, mean: 2, std: 7, count: 5}
      G: {distribution: normal, mean: 3, cov: 0.1}
      k: {distribution: lognormal, mean: 8.0e+4, cov: 0.3}
      fy: *steel
    limit_states: {g: fy - max(abs(stress))}
  model: benchmarks.structures.lift_off:lift_off
  show_formulas: true
  reference_pf: 9.081e-04
