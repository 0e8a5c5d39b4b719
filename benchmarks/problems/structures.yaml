# Structures whose models give whole fields, which the limit state reduces. No model uses a strength, limit or speed.
# reference_pf of the first four: 8 million Monte Carlo samples, with a c.o.v. of 1 to 2 %.
# Of the others: python -m benchmarks.references NAME --cov 0.007 (importance sampling to a c.o.v. of 0.7 %).
girder:
  study:
    variables:
      q: {distribution: gumbel, mean: 30, cov: 0.15, count: 5}
      s: {distribution: normal, mean: 0.02, std: 0.012, count: 6}
      EI: {distribution: lognormal, mean: 4.0e+5, cov: 0.08, count: 5}
      fy: &steel {distribution: lognormal, mean: 355, cov: 0.06}
    limit_states: {g: fy - max(abs(stress))}
  model: benchmarks.structures.beams:girder
  show_formulas: true
  reference_pf: 1.513e-03
bridge:
  study:
    variables:
      a: {distribution: lognormal, mean: 1, cov: 0.07, count: 23}
      P: {distribution: gumbel, mean: 2.2, cov: 0.15, count: 6}
      fy: *steel
    limit_states: {g: fy - max(abs(stress))}
  model: benchmarks.structures.trusses:bridge
  show_formulas: true
  reference_pf: 3.005e-04
machine:
  study:
    variables:
      k: {distribution: lognormal, mean: 2.0e+4, cov: 0.12, count: 5}
      m: {distribution: lognormal, mean: 1, cov: 0.05, count: 5}
      speed: {distribution: normal, mean: 23.7, cov: 0.03}
    limit_states: {g: min(abs(frequency - speed)) - 1.4}
  model: benchmarks.structures.machine:machine
  show_formulas: true
  reference_pf: 2.749e-04
bracket:
  study:
    variables:
      P: {distribution: gumbel, mean: 3200, cov: 0.15}
      N: {distribution: normal, mean: 9000, cov: 0.2}
      L: {distribution: normal, mean: 300, std: 2}
      b: {distribution: normal, mean: 20, std: 0.4}
      h: {distribution: normal, mean: 40, std: 0.5}
      fy: *steel
    limit_states: {g: fy - max(stress)}
  model: benchmarks.structures.beams:bracket
  show_formulas: true
  reference_pf: 4.434e-04
# The von Mises stress under six loads of either sign.
pipe:
  study:
    variables:
      F1: {distribution: normal, mean: 600, std: 2600}
      F2: {distribution: normal, mean: 0, std: 2600}
      F3: {distribution: normal, mean: -1000, std: 2600}
      M: {distribution: normal, mean: 0, std: 1.4e+6, count: 3}
      p: {distribution: gumbel, mean: 8, cov: 0.12}
      t: {distribution: normal, mean: 5, cov: 0.05, count: 3}
      fy: *steel
    limit_states: {g: fy - max(mises)}
  model: benchmarks.structures.pipe:pipe
  show_formulas: true
  reference_pf: 6.388e-04
# A thickness for each zone.
plate:
  study:
    variables:
      t: {distribution: lognormal, mean: 12, cov: 0.08, count: 16}
      p: {distribution: gumbel, mean: 0.115, cov: 0.15}
      px: {distribution: normal, mean: 0, std: 0.03}
      py: {distribution: uniform, lower: -0.04, upper: 0.04}
      fy: *steel
    limit_states: {g: fy - max(mises)}
  model: benchmarks.structures.plate:plate
  show_formulas: true
  reference_pf: 6.991e-04
# Plasticity, with a limit on strain.
tower:
  study:
    variables:
      fy: {distribution: lognormal, mean: 355, cov: 0.07, count: 10}
      Et: {distribution: lognormal, mean: 4000, cov: 0.25}
      H: {distribution: gumbel, mean: 88, cov: 0.2, count: 2}
      V: {distribution: normal, mean: 140, cov: 0.15, count: 2}
      limit: {distribution: lognormal, mean: 0.01, cov: 0.2}
    limit_states: {g: limit - max(abs(strain))}
  model: benchmarks.structures.trusses:tower
  show_formulas: true
  reference_pf: 6.266e-04
# The range of stress between two load cases.
arch:
  study:
    variables:
      P: {distribution: gumbel, mean: 150, cov: 0.15, count: 2}
      left: {distribution: uniform, lower: 3, upper: 13}
      right: {distribution: uniform, lower: 17, upper: 27}
      T: {distribution: normal, mean: 0, std: 12, count: 2}
      G: {distribution: normal, mean: 25, cov: 0.08}
      rise: {distribution: normal, mean: 5, std: 0.05}
      h: {distribution: normal, mean: 0.7, cov: 0.01}
      A: {distribution: lognormal, mean: 0.026, cov: 0.04}
      strength: {distribution: weibull, mean: 150, cov: 0.08}
    limit_states: {g: strength - max(abs(s2 - s1))}
  model: benchmarks.structures.beams:arch
  show_formulas: true
  reference_pf: 5.055e-04
# Sway with P-delta effects.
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
      fy: *steel
    limit_states: {g: fy - max(stress)}
  model: benchmarks.structures.frame:frame
  show_formulas: true
  reference_pf: 8.969e-04
# A history for each storey.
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
# Contact.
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
