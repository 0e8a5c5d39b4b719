# In each, one variable hardly matters near its mean and takes over far out, next to a pole.
# Past the pole, the formula looks safe again.
# reference_pf: python -m benchmarks.references weak --cov 0.007 (importance sampling to a c.o.v. of 0.7 %).
weak_variable:
  study:
    variables:
      R: {distribution: normal, mean: 300, std: 32}
      S: {distribution: normal, mean: 120, std: 25}
      k: {distribution: normal, mean: 1, std: 0.235}
      a: {distribution: normal, mean: 1, std: 0.03}
      b: {distribution: normal, mean: 1, std: 0.03}
    limit_states: {g: R*a*b*(1 - 0.045/k) - S}
  reference_pf: 5.629e-05
weak_2:
  study:
    variables:
      S: {distribution: normal, mean: 100, std: 25}
      k: {distribution: normal, mean: 1, std: 0.26}
    limit_states: {g: 205 - S - 7/k}
  reference_pf: 1.840e-04
weak_3:
  study:
    variables:
      R: {distribution: lognormal, mean: 300, cov: 0.1}
      S: {distribution: gumbel, mean: 100, cov: 0.18}
      t: {distribution: normal, mean: 10, std: 2.5}
    limit_states: {g: R - S*(1 + 1.2/t)}
  reference_pf: 8.931e-05
weak_8:
  study:
    variables:
      R: {distribution: lognormal, mean: 100, cov: 0.12, count: 3}
      S: {distribution: normal, mean: 44, cov: 0.25, count: 4}
      k: {distribution: normal, mean: 50, std: 13.5}
    limit_states: {g: sum(R) - sum(S) - 400/k}
  reference_pf: 2.356e-04
weak_12:
  study:
    variables:
      R: {distribution: lognormal, mean: 330, cov: 0.08}
      a: {distribution: normal, mean: 1, std: 0.03, count: 4}
      S: {distribution: gumbel, mean: 28, cov: 0.25, count: 6}
      k: {distribution: normal, mean: 1, std: 0.245}
    limit_states: {g: R*prod(a)*(1 - 0.04/k) - sum(S)}
  reference_pf: 8.679e-05
# The bending strength of a reinforced-concrete beam, in N and mm, with a normal strength of concrete.
weak_concrete_beam:
  study:
    variables:
      As: {distribution: normal, mean: 1000, cov: 0.03}
      fy: {distribution: normal, mean: 460, cov: 0.08}
      d: {distribution: normal, mean: 500, std: 12}
      b: {distribution: normal, mean: 300, std: 8}
      fc: {distribution: normal, mean: 30, cov: 0.23}
      M: {distribution: normal, mean: 1.1e+8, cov: 0.17}
    limit_states: {g: As*fy*(d - 0.59*As*fy/(fc*b)) - M}
  reference_pf: 8.881e-05
# A beam-column, whose moment is amplified. The pole is where the critical load equals the load.
weak_amplification:
  study:
    variables:
      fy: {distribution: lognormal, mean: 355, cov: 0.07}
      P: {distribution: normal, mean: 200, cov: 0.1}
      M: {distribution: normal, mean: 22, cov: 0.3}
      Pcr: {distribution: normal, mean: 2400, cov: 0.235}
    limit_states: {g: fy - P/2 - 4*M/(1 - P/Pcr)}
  reference_pf: 1.148e-04
