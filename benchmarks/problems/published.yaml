# The papers' test problems. Each `study` is a valid study file.
# nlr: F. Grooteman, An adaptive directional importance sampling method for structural reliability, NLR-TP-2011-354, Tables 1 and 2.
#      Problem 3 weights its i-th square by i, which gives the printed probability; as printed, it gives 1.655e-2.
# plane: his equation 13.  bucher: C. G. Bucher, Adaptive sampling, Structural Safety 5 (1988).
# reference_pf: by quadrature or scrambled Sobol integration, good to about 0.2 %. published_*: as the paper prints.
nlr01:
  study:
    variables:
      x1: {distribution: lognormal, mean: 120, std: 12}
      x2: {distribution: lognormal, mean: 120, std: 12}
      x3: {distribution: lognormal, mean: 120, std: 12}
      x4: {distribution: lognormal, mean: 120, std: 12}
      x5: {distribution: lognormal, mean: 50, std: 15}
      x6: {distribution: lognormal, mean: 40, std: 12}
    limit_states:
      g: x1 + 2*x2 + 2*x3 + x4 - 5*x5 - 5*x6 + 0.001*(sin(100*x1) + sin(100*x2) + sin(100*x3) + sin(100*x4) + sin(100*x5) + sin(100*x6))
  reference_pf: 0.012205
  published_pf: 0.0122
  published_calls: {mcs: 7655, ds: 2680, adis: 136}
nlr02:
  study:
    variables:
      x1: {distribution: normal, mean: 78064.4, std: 11709.7}
      x2: {distribution: normal, mean: 0.0104, std: 0.00156}
    limit_states:
      g: x1*x2 - 146.14
  reference_pf: 1.453e-07
  published_pf: 1.46e-07
  published_calls: {mcs: over 1e9, ds: 107, adis: 57}
nlr03:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 10}
    limit_states:
      g: 2 + 0.015*(1*x1**2 + 2*x2**2 + 3*x3**2 + 4*x4**2 + 5*x5**2 + 6*x6**2 + 7*x7**2 + 8*x8**2 + 9*x9**2) - x10
  reference_pf: 0.00536
  published_pf: 0.00534
  published_calls: {mcs: 17830, ds: 11216, adis: 116}
nlr04:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 2}
    limit_states:
      g: 0.1*(x1 - x2)**2 - (x1 + x2)/sqrt(2) + 2.5
  reference_pf: 0.004207
  published_pf: 0.00416
  published_calls: {mcs: 27096, ds: 999, adis: 65}
nlr05:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 2}
    limit_states:
      g: -0.5*(x1 - x2)**2 - (x1 + x2)/sqrt(2) + 3
  reference_pf: 0.10456
  published_pf: 0.105
  published_calls: {mcs: 942, ds: 190, adis: 32}
nlr06:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 2}
    limit_states:
      g: 2 - x2 - 0.1*x1**2 + 0.06*x1**3
  reference_pf: 0.03444
  published_pf: 0.0347
  published_calls: {mcs: 2734, ds: 307, adis: 81}
nlr07:
  study:
    variables:
      x: {distribution: normal, mean: 10, std: 3, count: 2}
    limit_states:
      g: 2.5 - 0.2357*(x1 - x2) + 0.00463*(x1 + x2 - 20)**4
  reference_pf: 0.00286
  published_pf: 0.00286
  published_calls: {mcs: 36835, ds: 1502, adis: 71}
nlr08:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 2}
    limit_states:
      g: 3 - x2 + (4*x1)**4
  reference_pf: 0.0001782
  published_pf: 0.00018
  published_calls: {mcs: 354130, ds: 4039, adis: 148}
nlr09:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 5}
    limit_states:
      g1: 2.677 - x1 - x2
      g2: 2.500 - x2 - x3
      g3: 2.323 - x3 - x4
      g4: 2.250 - x4 - x5
    system: parallel
  reference_pf: 0.0002127
  published_pf: 0.000211
  published_calls: {mcs: 361701, ds: 19688, adis: 91}
nlr10:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 3}
    limit_states:
      g1: -x1 - x2 - x3 + 3*sqrt(3)
      g2: 3 - x3
    system: series
  reference_pf: 0.002576
  published_pf: 0.00257
  published_calls: {mcs: 37659, ds: 859, adis: 51}
nlr11:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 3}
    limit_states:
      g1: -x1 - x2 - x3 + 3*sqrt(3)
      g2: 3 - x3
    system: parallel
  reference_pf: 0.0001242
  published_pf: 0.000123
  published_calls: {mcs: 563723, ds: 2504, adis: 63}
nlr12:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 2}
    limit_states:
      g1: 2 - x2 + exp(-0.1*x1**2) + (0.2*x1)**4
      g2: 4.5 - x1*x2
    system: series
  reference_pf: 0.003479
  published_pf: 0.00354
  published_calls: {mcs: 24902, ds: 212, adis: 32}
nlr13:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 2}
    limit_states:
      g1: 2 - x2 + exp(-0.1*x1**2) + (0.2*x1)**4
      g2: 4.5 - x1*x2
    system: parallel
  reference_pf: 0.0002421
  published_pf: 0.00025
  published_calls: {mcs: 351660, ds: 1573, adis: 65}
nlr14:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 2}
    limit_states:
      g1: 0.1*(x1 - x2)**2 - (x1 + x2)/sqrt(2) + 3
      g2: 0.1*(x1 - x2)**2 + (x1 + x2)/sqrt(2) + 3
      g3: x1 - x2 + 3*sqrt(2)
      g4: x2 - x1 + 3*sqrt(2)
    system: series
  reference_pf: 0.004457
  published_pf: 0.004492
  published_calls: {mcs: 41220, ds: 448, adis: 28}
plane10:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 10}
    limit_states:
      g: 3*sqrt(10) - sum(x)
  reference_pf: 0.00135
  published_pf: 0.00135
plane25:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 25}
    limit_states:
      g: 3*sqrt(25) - sum(x)
  reference_pf: 0.00135
  published_pf: 0.00135
plane50:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 50}
    limit_states:
      g: 3*sqrt(50) - sum(x)
  reference_pf: 0.00135
  published_pf: 0.00135
bucher1:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 2}
    limit_states:
      g1: 4 - x1
      g2: 4 - x2
    system: series
  reference_pf: 6.334e-05
  published_pf: 6.34e-05
bucher2:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 10}
    limit_states:
      g: 3 + x1 - (x2**2 + x3**2 + x4**2 + x5**2 + x6**2 + x7**2 + x8**2 + x9**2 + x10**2)/6
  reference_pf: 0.11115
  published_pf: 0.111
bucher3:
  study:
    variables:
      F1: {distribution: gumbel, mean: 10, std: 4}
      F2: {distribution: gumbel, mean: 7, std: 3}
      F3: {distribution: gumbel, mean: 5.5, std: 2}
      M1: {distribution: lognormal, mean: 9, std: 1.6}
      M2: {distribution: lognormal, mean: 13, std: 2}
      M3: {distribution: lognormal, mean: 15, std: 2.4}
    limit_states:
      g1: 4*M1 - F1
      g2: 4*M2 - F1 - F2
      g3: 4*M3 - F1 - F2 - F3
    system: series
    correlation: [[F1, F2, 0.5], [F1, F3, 0.2], [F2, F3, 0.5], [M1, M2, 0.3], [M2, M3, 0.3]]
  reference_pf: 0.002409
  published_pf: 0.0024
