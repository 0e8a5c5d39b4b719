# Structures that are kept out of the design and tuning of every method, so that they can test it afterwards.
# reference_pf: python -m benchmarks.references held_back_structures --cov 0.01 (importance sampling to a c.o.v. of 1 %).
# A history at three places. The limit is the acceleration at which ballast loosens.
crossing:
  study:
    variables:
      P: {distribution: normal, mean: 320, cov: 0.08, count: 6}
      v: {distribution: normal, mean: 70, cov: 0.05}
      EI: {distribution: lognormal, mean: 3.0e+7, cov: 0.08}
      deck: {distribution: normal, mean: 11, cov: 0.04}
      ballast: {distribution: normal, mean: 7, cov: 0.15}
      zeta: {distribution: lognormal, mean: 0.015, cov: 0.3}
      limit: {distribution: lognormal, mean: 7, cov: 0.1}
    limit_states: {g: limit - max(abs(acceleration))}
  model: benchmarks.structures.crossing:crossing
  show_formulas: true
  reference_pf: 4.615e-04
# Soil that yields.
pile:
  study:
    variables:
      H: {distribution: gumbel, mean: 270, cov: 0.2}
      height: {distribution: uniform, lower: 4, upper: 7}
      scour: {distribution: gamma, mean: 0.8, cov: 0.5}
      su1: {distribution: lognormal, mean: 25, cov: 0.35}
      su2: {distribution: lognormal, mean: 35, cov: 0.35}
      su3: {distribution: lognormal, mean: 45, cov: 0.3}
      su4: {distribution: lognormal, mean: 65, cov: 0.25}
      su5: {distribution: lognormal, mean: 90, cov: 0.25}
      eps50: {distribution: lognormal, mean: 0.007, cov: 0.3}
      t: {distribution: normal, mean: 22, cov: 0.04}
      fy: &steel {distribution: lognormal, mean: 355, cov: 0.06}
    limit_states: {g: fy - max(abs(stress))}
  model: benchmarks.structures.pile:pile
  show_formulas: true
  reference_pf: 1.633e-03
# Bending, shear and torsion under loads of either sign, with a wall thickness for each beam.
grillage:
  study:
    variables:
      W1: {distribution: normal, mean: 220, cov: 0.05}
      W2: {distribution: normal, mean: 260, cov: 0.05}
      ax: {distribution: normal, mean: 0, std: 0.12}
      ay: {distribution: normal, mean: 0, std: 0.2}
      az: {distribution: normal, mean: 0, std: 0.1}
      twist: {distribution: normal, mean: 0, std: 30}
      t: {distribution: normal, mean: 10, cov: 0.05, count: 8}
      fy: *steel
    limit_states: {g: fy - max(mises)}
  model: benchmarks.structures.grillage:grillage
  show_formulas: true
  reference_pf: 2.087e-04
