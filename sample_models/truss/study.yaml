# The first problem of Eamon and Charumas (2011), on CalculiX.
name: Ten-bar truss
seed: 1

variables:                    # inch, kip, ksi
  P: {distribution: normal, mean: 40, cov: 0.10}                             # load at the upper tip
  A: {distribution: normal, mean: 2, cov: 0.05, count: 10}                   # areas A1 ... A10
  fy: {distribution: normal, mean: 50, cov: 0.10, lower: 5, count: 10}       # yield strengths
  Et: {distribution: normal, mean: 1200, cov: 0.25, lower: 50, count: 10}    # post-yield moduli
constants: {E: 29000}

model:
  solver: calculix
  deck: truss.inp.j2
  timeout: 2 min
  responses:
    stress1: {result: stress, element: 1, component: xx, over: mean}    # of its 8 integration points

limit_states:                 # failure where the value is <= 0
  member1: fy1 - stress1
