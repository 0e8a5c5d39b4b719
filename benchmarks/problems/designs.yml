# Designs and curves with known answers, for benchmarks/designs.py. The limit states are hidden from the method.
# The exact figures were recomputed by quadrature or sampling, since most published optima are FORM's.
youn_choi:  # Youn and Choi (2004)
  study:
    constants: {d1: 5, d2: 5}
    variables:
      X1: {distribution: normal, mean: d1, std: 0.3}
      X2: {distribution: normal, mean: d2, std: 0.3}
    limit_states:
      g1: X1**2*X2/20 - 1
      g2: (X1 + X2 - 5)**2/30 + (X1 - X2 - 12)**2/120 - 1
      g3: 80/(X1**2 + 8*X2 + 5) - 1
    target_beta: 3
    design: {vary: {d1: [0, 10], d2: [0, 10]}, minimise: d1 + d2, target_for: each}
  exact: 6.729
column:  # From UQLab's manual
  study:
    constants: {b: 250, h: 250}
    variables:
      k: {distribution: lognormal, mean: 0.6, std: 0.06}
      E: {distribution: lognormal, mean: 10000, std: 500}
      L: {distribution: lognormal, mean: 3000, std: 30}
    limit_states: {g: k*pi**2*E*b*h**3/(12*L**2) - 1.4622e6}
    target_pf: 0.05
    design: {vary: {b: [150, 350], h: [150, 350]}, minimise: b*h, subject_to: [b - h]}
  exact: 56858
short_column:  # Kuschel and Rackwitz (1997)
  study:
    constants: {b: 10, h: 20}
    variables:
      P: {distribution: normal, mean: 500, std: 100}
      M: {distribution: normal, mean: 2000, std: 400}
      Y: {distribution: lognormal, mean: 5, std: 0.5}
    correlation: [[P, M, 0.5]]
    limit_states: {g: 1 - 4*M/(b*h**2*Y) - (P/(b*h*Y))**2}
    target_beta: 2.5
    design: {vary: {b: [5, 15], h: [15, 25]}, minimise: b*h}
  exact: 216.2
cantilever:  # Wu (2001)
  study:
    constants: {w: 2.5, t: 2.5}
    variables:
      R: {distribution: normal, mean: 40000, std: 2000}
      E: {distribution: normal, mean: 2.9e+7, std: 1.45e+6}
      X: {distribution: normal, mean: 500, std: 100}
      Y: {distribution: normal, mean: 1000, std: 100}
    limit_states:
      stress: R - 600*Y/(w*t**2) - 600*X/(w**2*t)
      sway: 2.2535 - 4e6/(E*w*t)*sqrt((Y/t**2)**2 + (X/w**2)**2)
    target_beta: 3
    design: {vary: {w: [1, 4], t: [1, 4]}, minimise: w*t, target_for: each}
  exact: 9.520
partial_factors:  # Sørensen (2004), whose z gives beta 4.3 by FORM, and 4.29 in truth
  study:
    constants: {z: 10}
    variables:
      R: {distribution: lognormal, mean: 1, std: 0.15, fractile: 5%}
      G: {distribution: normal, mean: 2, std: 0.2, fractile: 50%}
      Q: {distribution: gumbel, mean: 3, std: 0.6, fractile: 98%}
    limit_states: {g: z*R - G - Q}
    target_beta: 4.3
    design: {vary: {z: [5, 20]}, minimise: z}
  exact: 12.747
  factors: {R: 1.145, G: 1.040, Q: 1.434}
wave_run_up:  # From Deltares' Probabilistic Library
  study:
    constants: {h: 2}
    variables:
      Tp: {distribution: lognormal, mean: 6, std: 2}
      Hs: {distribution: lognormal, mean: 3, std: 1}
      crest: {distribution: lognormal, mean: 10, std: 0.05}
    limit_states: {g: crest - h - Tp*sqrt(9.81*Hs/(2*pi))/3}
    sweep: {h: [-2, 0, 1, 2, 3, 4, 5, 6, 8]}
  exact: [1.234e-3, 5.787e-3, 0.01272, 0.02807, 0.06154, 0.1320, 0.2693, 0.500, 0.9717]
