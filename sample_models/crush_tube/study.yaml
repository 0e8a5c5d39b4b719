# The third problem of Eamon and Charumas (2011), on a coarse CalculiX model of a quarter of the tube.
name: Crush tube
seed: 1

variables:                    # mm, ms, kg, GPa. The lower bounds only keep the far tails physical.
  rho: {distribution: normal, mean: 2.7e-6, cov: 0.05}                # density
  M: {distribution: normal, mean: 800, cov: 0.15, lower: 80}          # the vehicle's mass
  T: {distribution: normal, mean: 4, cov: 0.01}                       # wall thickness
  V: {distribution: normal, mean: 9.5, cov: 0.10, lower: 1}           # speed
  E: {distribution: lognormal, mean: 69, cov: 0.10}                   # elastic modulus
  fy: {distribution: normal, mean: 0.175, cov: 0.15, lower: 0.02}     # yield stress
  Et: {distribution: normal, mean: 0.265, cov: 0.15, lower: 0.03}     # post-yield modulus
constants:
  duration: 20
  per_half_wall: 1            # quadratic bricks across 40 mm of wall,
  lengthwise: 16              # and along the 400 mm

model:
  solver: calculix
  deck: tube.inp.j2
  timeout: 10 min
  on_divergence: error        # a tube that folds always has an answer: no convergence is not a failure
  responses:
    travel: {result: displacement, set: VEHICLE, component: z}

limit_states:                 # the mass travels in -z
  crush: 200 + travel
