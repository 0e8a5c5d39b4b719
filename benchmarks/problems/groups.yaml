# A series system written as the least of a group. The method sees the formula.
# reference_pf: 1 - E[Phi(5.5 - z)^10] for a standard normal z, by Gauss-Hermite quadrature.
min_of_group:
  study:
    variables:
      R: {distribution: normal, mean: 10.5, std: 1, count: 10}
      S: {distribution: normal, mean: 5, std: 1}
    limit_states: {g: min(R) - S}
  show_formulas: true
  reference_pf: 4.698e-04
