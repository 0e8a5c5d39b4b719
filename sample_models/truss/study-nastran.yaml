# The ten-bar truss as a Nastran deck. No member yields, so that the free solver MYSTRAN can run it.
name: Ten-bar truss, linear
seed: 1

variables:                    # inch, kip, ksi
  P: {distribution: normal, mean: 40, cov: 0.10}                  # load at the upper tip
  A: {distribution: normal, mean: 2, cov: 0.05, count: 10}        # areas A1 ... A10
  fy1: {distribution: normal, mean: 50, cov: 0.10, lower: 5}      # strength of member 1
constants: {E: 29000}

model:
  solver: mystran             # or nastran, for MSC or Simcenter
  deck: truss.bdf.j2
  timeout: 2 min
  responses:
    stress1: {result: stress, element: 1, component: axial}

limit_states:                 # failure where the value is <= 0
  member1: fy1 - stress1
