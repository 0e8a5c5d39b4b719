# The ten-bar truss of sample_models/truss (after Eamon and Charumas), through its numpy function.
# reference_pf: beta = 3.311 at a mean load of 40, and 1.226 at 55. The paper prints 3.31 and 1.24.
truss40:
  study:
    variables: &variables
      P: {distribution: normal, mean: 40, cov: 0.10}
      A: {distribution: normal, mean: 2, cov: 0.05, count: 10}
      fy: {distribution: normal, mean: 50, cov: 0.10, lower: 5, count: 10}
      Et: {distribution: normal, mean: 1200, cov: 0.25, lower: 50, count: 10}
    limit_states: {member1: fy1 - stress1}
  model: orchestrator_sample_models.truss.truss:solve
  reference_pf: 4.648e-04
truss55:
  study:
    variables:
      <<: *variables
      P: {distribution: normal, mean: 55, cov: 0.10}
    limit_states: {member1: fy1 - stress1}
  model: orchestrator_sample_models.truss.truss:solve
  reference_pf: 0.1101
