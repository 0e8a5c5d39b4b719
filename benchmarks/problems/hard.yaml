# Problems that fool surrogate methods: masked and multiple modes, kinks, jumps, noise, many variables, a failing mean.
# rp*: TNO's reliability problem repository, as listed by otbenchmark 0.2.1 (rp111's probability recomputed).
# two_dof_oscillator: Dubourg 2011. modified_rastrigin: Monte Carlo. The rest: closed form or quadrature.
rp54:
  study:
    variables:
      x: {distribution: exponential, mean: 1, count: 20}
    limit_states:
      g: sum(x) - 8.951
  reference_pf: 0.000998
rp55:
  study:
    variables:
      x: {distribution: uniform, lower: -1, upper: 1, count: 2}
    limit_states:
      g1: 0.2 + 0.6*(x1 - x2)**4 - (x1 - x2)/sqrt(2)
      g2: 0.2 + 0.6*(x1 - x2)**4 + (x1 - x2)/sqrt(2)
      g3: x1 - x2 + 5/sqrt(2) - 2.2
      g4: x2 - x1 + 5/sqrt(2) - 2.2
    system: series
  reference_pf: 0.56001
rp63:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 100}
    limit_states:
      g: 0.1*(hypot(x)**2 - x1**2) - 4.5 - x1
  reference_pf: 0.000379
rp110:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 2}
    limit_states:
      g1: where(x1 <= 3.5, 0.85 - 0.1*x1, 4 - x1)
      g2: where(x2 <= 2, 2.3 - x2, 0.5 - 0.1*x2)
    system: series
  reference_pf: 3.19e-05
rp111:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 2}
    limit_states:
      g: 12.5 - abs(x1*x2)
  reference_pf: 8.035e-07
two_dof_oscillator:
  study:
    variables:
      mp: {distribution: lognormal, mean: 1.5, std: 0.15}
      ms: {distribution: lognormal, mean: 0.01, std: 0.001}
      kp: {distribution: lognormal, mean: 1, std: 0.2}
      ks: {distribution: lognormal, mean: 0.01, std: 0.002}
      zp: {distribution: lognormal, mean: 0.05, std: 0.02}
      zs: {distribution: lognormal, mean: 0.02, std: 0.01}
      s0: {distribution: lognormal, mean: 100, std: 10}
      fs: {distribution: lognormal, mean: 15, std: 1.5}
    limit_states:
      g: fs - 3*ks*sqrt(pi*s0*sqrt(kp/mp)*(zp*sqrt(kp/mp)**3 + zs*sqrt(ks/ms)**3)/(16*sqrt(ks/ms)**3*((sqrt(kp/mp) + sqrt(ks/ms))/2)**4*(zp*zs*(4*((zp + zs)/2)**2 + ((sqrt(kp/mp) - sqrt(ks/ms))/((sqrt(kp/mp) + sqrt(ks/ms))/2))**2) + ms/mp*((zp + zs)/2)**2)))
  reference_pf: 0.0048
modified_rastrigin:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 2}
    limit_states:
      g: 10 - (x1**2 - 5*cos(2*pi*x1)) - (x2**2 - 5*cos(2*pi*x2))
  reference_pf: 0.0732
four_branch_merged:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 2}
    limit_states:
      g: min(0.1*(x1 - x2)**2 - abs(x1 + x2)/sqrt(2) + 3, 3*sqrt(2) - abs(x1 - x2))
  reference_pf: 0.004457
two_modes_merged:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 3}
    limit_states:
      g: min(3*sqrt(3) - x1 - x2 - x3, 3 - x3)
  reference_pf: 0.002576
masked_mode:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 5}
    limit_states:
      g: min(0.2*(3.4 - (-0.278621*x1 - 0.424081*x2 + 0.403610*x3 - 0.743004*x4 - 0.166041*x5)), 4*(3.1 - (0.605964*x1 + 0.155452*x2 - 0.517514*x3 - 0.560888*x4 - 0.161949*x5)))
  reference_pf: 0.001304
snap_through:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 4}
    limit_states:
      g: where((-0.003874*x1 + 0.136002*x2 - 0.078953*x3 - 0.987550*x4) < 3.2, 5 - 0.5*(-0.003874*x1 + 0.136002*x2 - 0.078953*x3 - 0.987550*x4) + 0.2*(0.707631*x1 - 0.278550*x2 + 0.642735*x3 - 0.092523*x4), -20)
  reference_pf: 0.0006871
pass_fail:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 2}
    limit_states:
      g: where(x1 + 0.2*x2**2 > 3, -1, 1)
  reference_pf: 0.004454
mesh_noise:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 4}
    limit_states:
      g: 3 - (x1 + x2 + x3 + x4)/2 + 0.05*sin(997*x1 + 1409*x2 - 1201*x3 + 811*x4)
  reference_pf: 0.001358
