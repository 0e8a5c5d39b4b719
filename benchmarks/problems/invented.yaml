# Further hard problems, on which adis-kriging was developed.
# Each `study` is a valid study file. Every limit state depends on at most six orthogonal combinations of the variables;
# reference_pf is a scrambled Sobol integral over those, with 4 million points, good to about 0.3 %.
# A steep mode hidden behind a shallow one.
masked_10:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 10}
    limit_states:
      g: 'min(0.3*(3.3 - (-0.12898*x1 + 0.26507*x2 - 0.67754*x3 + 0.05358*x4 - 0.24364*x5 - 0.15780*x6 + 0.41032*x7 - 0.33097*x8 + 0.22375*x9 - 0.19735*x10)), 5*(3.2 - (0.03442*x1 - 0.75068*x2 - 0.21876*x3 + 0.14013*x4 - 0.35914*x5 + 0.25501*x6 - 0.05681*x7 + 0.12296*x8 - 0.05620*x9 - 0.39024*x10)))'
  reference_pf: 1.170e-03
# The same in 30 variables.
masked_30:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 30}
    limit_states:
      g: 'min(3.4 - (-0.19591*x1 - 0.35316*x2 - 0.22741*x3 + 0.11808*x4 + 0.09099*x5 + 0.22458*x6 + 0.15433*x7 + 0.23955*x8 - 0.42372*x9 + 0.17127*x10 - 0.29385*x11 - 0.00213*x12 + 0.13875*x13 + 0.00885*x14 - 0.16548*x15 + 0.04545*x16 - 0.21781*x17 - 0.07308*x18 + 0.03681*x19 - 0.05634*x20 + 0.17599*x21 - 0.27721*x22 + 0.18165*x23 + 0.13193*x24 + 0.09254*x25 - 0.12907*x26 - 0.00293*x27 - 0.20238*x28 + 0.05141*x29 - 0.05432*x30), 12*(3.1 - (0.03432*x1 - 0.05447*x2 + 0.01529*x3 + 0.32931*x4 + 0.02524*x5 - 0.21189*x6 - 0.12124*x7 + 0.02480*x8 + 0.02606*x9 + 0.02117*x10 - 0.07187*x11 + 0.11494*x12 + 0.12299*x13 + 0.07823*x14 - 0.14580*x15 - 0.23273*x16 - 0.03651*x17 + 0.14772*x18 + 0.10793*x19 + 0.27900*x20 + 0.15153*x21 + 0.06200*x22 - 0.06088*x23 - 0.23831*x24 - 0.01600*x25 + 0.23524*x26 + 0.01062*x27 - 0.05872*x28 - 0.06495*x29 - 0.66846*x30)))'
  reference_pf: 1.304e-03
# The hidden mode is 53 degrees from the visible one.
masked_alike_20:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 20}
    limit_states:
      g: 'min(3.2 - (-0.12430*x1 + 0.01864*x2 - 0.29531*x3 - 0.24944*x4 - 0.32554*x5 - 0.24103*x6 - 0.26124*x7 + 0.01390*x8 - 0.15116*x9 - 0.28278*x10 - 0.40363*x11 - 0.26397*x12 - 0.01693*x13 + 0.14002*x14 - 0.37015*x15 + 0.09956*x16 - 0.24850*x17 - 0.07494*x18 - 0.15839*x19 + 0.08705*x20), 6*(3.2 - 0.6*(-0.12430*x1 + 0.01864*x2 - 0.29531*x3 - 0.24944*x4 - 0.32554*x5 - 0.24103*x6 - 0.26124*x7 + 0.01390*x8 - 0.15116*x9 - 0.28278*x10 - 0.40363*x11 - 0.26397*x12 - 0.01693*x13 + 0.14002*x14 - 0.37015*x15 + 0.09956*x16 - 0.24850*x17 - 0.07494*x18 - 0.15839*x19 + 0.08705*x20) - 0.8*(-0.04169*x1 - 0.08490*x2 + 0.27020*x3 - 0.25357*x4 - 0.08197*x5 + 0.04244*x6 - 0.06029*x7 + 0.00794*x8 - 0.42664*x9 + 0.05979*x10 + 0.16635*x11 - 0.29849*x12 + 0.45649*x13 + 0.24422*x14 + 0.46640*x15 + 0.03366*x16 - 0.18346*x17 + 0.05193*x18 - 0.12085*x19 + 0.03885*x20)))'
  reference_pf: 1.316e-03
# The hidden mode is one variable of 30.
masked_sparse_30:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 30}
    limit_states:
      g: 'min(3.2 - 0.6*x10 - 0.8*x15, 20*(3.1 + x17))'
  reference_pf: 1.654e-03
# Three equal modes in one function.
three_planes_20:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 20}
    limit_states:
      g: 'min(3.3 - (-0.13923*x1 - 0.08442*x2 + 0.13034*x3 + 0.09627*x4 + 0.32649*x5 + 0.33143*x6 + 0.09591*x7 + 0.09063*x8 + 0.20077*x9 + 0.27736*x10 + 0.46335*x11 + 0.07631*x12 + 0.18795*x13 + 0.08314*x14 - 0.25734*x15 - 0.33422*x16 - 0.04989*x17 - 0.01608*x18 + 0.28051*x19 + 0.27207*x20), 3.3 - (0.13555*x1 - 0.11336*x2 + 0.11772*x3 + 0.29507*x4 - 0.10622*x5 - 0.10785*x6 - 0.22021*x7 - 0.52836*x8 - 0.39589*x9 + 0.20254*x10 + 0.25770*x11 - 0.10116*x12 - 0.08142*x13 - 0.28356*x14 + 0.16821*x15 - 0.25264*x16 - 0.03765*x17 - 0.22608*x18 + 0.08818*x19 - 0.05849*x20), 3.4 - (-0.35266*x1 - 0.05879*x2 - 0.09349*x3 + 0.44178*x4 + 0.01417*x5 - 0.13210*x6 + 0.39875*x7 - 0.14912*x8 - 0.29228*x9 + 0.14570*x10 - 0.20474*x11 + 0.12794*x12 + 0.26688*x13 + 0.30971*x14 - 0.04379*x15 - 0.02147*x16 + 0.26195*x17 + 0.06562*x18 - 0.23796*x19 + 0.07319*x20))'
  reference_pf: 1.303e-03
# Two equal modes 45 degrees apart.
near_planes_15:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 15}
    limit_states:
      g: 'min(3.2 - (-0.01155*x1 + 0.25796*x2 + 0.12187*x3 + 0.21529*x4 + 0.20411*x5 - 0.21836*x6 + 0.14997*x7 + 0.15801*x8 - 0.27836*x9 + 0.02563*x10 - 0.62481*x11 + 0.17888*x12 - 0.36703*x13 + 0.25201*x14 - 0.19126*x15), 3.2 - 0.7071*(-0.01155*x1 + 0.25796*x2 + 0.12187*x3 + 0.21529*x4 + 0.20411*x5 - 0.21836*x6 + 0.14997*x7 + 0.15801*x8 - 0.27836*x9 + 0.02563*x10 - 0.62481*x11 + 0.17888*x12 - 0.36703*x13 + 0.25201*x14 - 0.19126*x15) - 0.7071*(0.00524*x1 - 0.22863*x2 - 0.28427*x3 - 0.09798*x4 + 0.29943*x5 + 0.03156*x6 + 0.05110*x7 + 0.05040*x8 - 0.13309*x9 + 0.26684*x10 + 0.24798*x11 + 0.56042*x12 - 0.42859*x13 - 0.31690*x14 + 0.11351*x15))'
  reference_pf: 1.269e-03
# The hidden mode is a paraboloid.
masked_curved_3:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 3}
    limit_states:
      g: 'min(3.3 - (-0.18073*x1 + 0.83196*x2 + 0.52458*x3), 8*(2.7 - (-0.57143*x1 - 0.52293*x2 + 0.63247*x3) + 0.12*((-0.18073*x1 + 0.83196*x2 + 0.52458*x3)**2 + (0.80050*x1 - 0.18545*x2 + 0.56991*x3)**2)))'
  reference_pf: 2.463e-03
# A collapse that nothing announces.
jump_12:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 12}
    limit_states:
      g: 'where((0.20366*x1 - 0.18215*x2 + 0.15798*x3 + 0.12887*x4 - 0.24475*x5 + 0.45401*x6 - 0.30212*x7 - 0.16122*x8 + 0.19974*x9 - 0.39538*x10 - 0.44887*x11 + 0.32059*x12) > 3.1, -15 - (-0.18876*x1 - 0.39159*x2 - 0.22310*x3 - 0.16850*x4 + 0.39779*x5 + 0.22009*x6 + 0.04513*x7 - 0.62764*x8 + 0.28114*x9 - 0.00416*x10 + 0.19880*x11 - 0.10792*x12), 3.5 - (-0.18876*x1 - 0.39159*x2 - 0.22310*x3 - 0.16850*x4 + 0.39779*x5 + 0.22009*x6 + 0.04513*x7 - 0.62764*x8 + 0.28114*x9 - 0.00416*x10 + 0.19880*x11 - 0.10792*x12))'
  reference_pf: 1.200e-03
# A step that brings failure nearer on one side.
step_down_5:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 5}
    limit_states:
      g: '3.5 - (-0.24271*x1 - 0.25506*x2 + 0.90441*x3 - 0.02810*x4 - 0.23935*x5) - where((-0.82457*x1 - 0.30257*x2 - 0.33183*x3 - 0.33962*x4 - 0.05542*x5) > 1, 1.2, 0)'
  reference_pf: 1.897e-03
# Only a verdict, with two modes.
pass_fail_8:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 8}
    limit_states:
      g: 'where(max((-0.29873*x1 - 0.40409*x2 + 0.09685*x3 - 0.52381*x4 - 0.52122*x5 - 0.38435*x6 - 0.13016*x7 - 0.16548*x8) - 3, (-0.42604*x1 - 0.34667*x2 - 0.28988*x3 - 0.20361*x4 + 0.09479*x5 + 0.74168*x6 + 0.11525*x7 - 0.02140*x8) - 3.2) > 0, -1, 1)'
  reference_pf: 2.036e-03
# Only a verdict, in 25 variables.
pass_fail_25:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 25}
    limit_states:
      g: 'where((-0.05877*x1 - 0.05327*x2 + 0.17520*x3 + 0.02570*x4 - 0.15986*x5 - 0.24807*x6 + 0.34343*x7 + 0.33697*x8 + 0.25735*x9 - 0.09137*x10 + 0.56112*x11 - 0.04656*x12 - 0.07781*x13 - 0.26947*x14 + 0.00356*x15 + 0.06941*x16 + 0.13160*x17 + 0.18775*x18 + 0.19284*x19 + 0.02880*x20 + 0.18523*x21 - 0.00867*x22 - 0.18539*x23 - 0.07792*x24 - 0.05705*x25) > 3, 0, 1)'
  reference_pf: 1.350e-03
# Noise of a third of a standard deviation.
loud_noise_6:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 6}
    limit_states:
      g: '3.2 - (-0.14868*x1 - 0.43299*x2 - 0.45465*x3 - 0.64373*x4 + 0.36917*x5 + 0.18175*x6) + 0.45*sin(913*(-0.14868*x1 - 0.43299*x2 - 0.45465*x3 - 0.64373*x4 + 0.36917*x5 + 0.18175*x6) + 1277*(0.38023*x1 + 0.10685*x2 - 0.68190*x3 - 0.06007*x4 - 0.47638*x5 - 0.38531*x6))'
  reference_pf: 1.107e-03
# An output with few digits.
staircase_3:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 3}
    limit_states:
      g: 'floor(2*(3.2 - (-0.91057*x1 - 0.21750*x2 + 0.35150*x3) - 0.1*(0.41331*x1 - 0.49058*x2 + 0.76714*x3)**2))/2 + 0.25'
  reference_pf: 1.129e-03
# Failure only within a band, as at a resonance.
band_2:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 2}
    limit_states:
      g: 'abs((-0.81999*x1 - 0.57238*x2) - 2.6 + 0.05*(-0.57238*x1 + 0.81999*x2)**2) - 0.2'
  reference_pf: 6.502e-03
# A bounded region beside a plane.
island_2:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 2}
    limit_states:
      g: 'min(3.2 - (-0.37049*x1 - 0.92884*x2), 2*(((-0.37049*x1 - 0.92884*x2) + 1)**2 + ((-0.92884*x1 + 0.37049*x2) - 2.6)**2 - 0.5))'
  reference_pf: 7.741e-03
# Failure all round, in three of ten variables.
ring_10:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 10}
    limit_states:
      g: '4.2 - sqrt((-0.29459*x1 - 0.26794*x2 - 0.21640*x3 - 0.11445*x4 + 0.27584*x5 + 0.05800*x6 - 0.10599*x7 + 0.00209*x8 + 0.48473*x9 + 0.67516*x10)**2 + (-0.16410*x1 - 0.38703*x2 - 0.01177*x3 - 0.27249*x4 + 0.47273*x5 + 0.10995*x6 + 0.07079*x7 + 0.57336*x8 - 0.07039*x9 - 0.41787*x10)**2 + (0.05486*x1 + 0.43744*x2 - 0.52441*x3 + 0.47750*x4 + 0.40664*x5 - 0.10949*x6 + 0.10177*x7 + 0.25553*x8 - 0.19455*x9 + 0.10854*x10)**2)'
  reference_pf: 5.212e-04
# Curved both ways, turned.
saddle_15:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 15}
    limit_states:
      g: '3.2 - (-0.08008*x1 - 0.09202*x2 + 0.20836*x3 + 0.28553*x4 - 0.16072*x5 + 0.18306*x6 + 0.26227*x7 + 0.25424*x8 + 0.22701*x9 + 0.53136*x10 + 0.17066*x11 - 0.01483*x12 - 0.18936*x13 + 0.32070*x14 + 0.40679*x15) - 0.12*(-0.19673*x1 - 0.04772*x2 - 0.37971*x3 - 0.17005*x4 - 0.41479*x5 + 0.16856*x6 + 0.29885*x7 - 0.16935*x8 - 0.46506*x9 + 0.23441*x10 + 0.10055*x11 + 0.16693*x12 - 0.23909*x13 - 0.31790*x14 - 0.00568*x15)**2 + 0.2*(-0.48952*x1 - 0.03912*x2 - 0.36391*x3 + 0.16264*x4 - 0.29302*x5 + 0.03125*x6 - 0.03096*x7 + 0.39693*x8 - 0.04734*x9 - 0.37107*x10 - 0.02990*x11 - 0.16309*x12 + 0.17759*x13 + 0.38345*x14 - 0.09283*x15)**2'
  reference_pf: 8.607e-04
# A probability near 1e-9, in large units.
remote_4:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 4}
    limit_states:
      g: '1e9*(6 - (-0.72123*x1 + 0.38174*x2 - 0.57175*x3 + 0.08480*x4) - 0.04*(-0.55044*x1 + 0.06175*x2 + 0.66037*x3 - 0.50707*x4)**2)'
  reference_pf: 1.373e-09
# The mean fails, in small units.
failing_mean_3:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 3}
    limit_states:
      g: '1e-6*((-0.05718*x1 + 0.64408*x2 + 0.76282*x3) - 0.8 + 0.2*(-0.48635*x1 - 0.68525*x2 + 0.54212*x3)**2)'
  reference_pf: 7.210e-01
# Two unequal tails.
one_variable:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 1}
    limit_states:
      g: 'min(3 - x1, 10*(x1 + 3.2))'
  reference_pf: 2.037e-03
# A margin that stops at zero.
clipped_4:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 4}
    limit_states:
      g: 'max(3 - (-0.46856*x1 + 0.53278*x2 - 0.45158*x3 - 0.54099*x4) + 0.1*(-0.77877*x1 - 0.22863*x2 - 0.14087*x3 + 0.56693*x4)**2, 0)'
  reference_pf: 1.043e-03
# Flat except near the failure surface.
saturating_6:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 6}
    limit_states:
      g: 'tanh(3*(3.1 - (-0.52940*x1 - 0.25930*x2 + 0.30160*x3 - 0.36603*x4 - 0.15168*x5 - 0.63604*x6) - 0.05*(0.74935*x1 - 0.06341*x2 - 0.16199*x3 - 0.38748*x4 - 0.34998*x5 - 0.36822*x6)**2))'
  reference_pf: 1.180e-03
# Twelve limit states that share a load.
twelve_members:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 6}
    limit_states:
      g1: '3.3 - 0.6*x5 - 0.8*x3'
      g2: '3.4 - 0.6*x5 + 0.8*x6'
      g3: '3.5 - 0.6*x5 - 0.8*x4'
      g4: '3.6 - 0.6*x5 + 0.8*x2'
      g5: '3.7 - 0.6*x5 - 0.8*x1'
      g6: '3.8 - 0.6*x5 + 0.8*x3'
      g7: '3.9 - 0.6*x5 - 0.8*x6'
      g8: '4.0 - 0.6*x5 + 0.8*x4'
      g9: '4.1 - 0.6*x5 - 0.8*x2'
      g10: '4.2 - 0.6*x5 + 0.8*x1'
      g11: '4.3 - 0.6*x5 - 0.8*x3'
      g12: '4.4 - 0.6*x5 + 0.8*x6'
    system: series
  reference_pf: 1.466e-03
# A parallel system in one function.
corner_merged_6:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 6}
    limit_states:
      g: 'max(2 - (-0.19332*x1 - 0.02885*x2 + 0.36108*x3 + 0.60535*x4 + 0.68129*x5 - 0.02840*x6), 1.8 - (0.41232*x1 - 0.04451*x2 - 0.77035*x3 + 0.13435*x4 + 0.41296*x5 + 0.21446*x6), 1 - (-0.72941*x1 + 0.01104*x2 - 0.52498*x3 + 0.21080*x4 - 0.13065*x5 - 0.36156*x6))'
  reference_pf: 1.297e-04
# A steep mode opposite the visible one.
masked_4:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 4}
    limit_states:
      g: 'min(3.5 - (-0.77735*x1 + 0.34012*x2 - 0.52278*x3 - 0.08212*x4), 15*(3.3 + 0.8*(-0.77735*x1 + 0.34012*x2 - 0.52278*x3 - 0.08212*x4) - 0.6*(0.12414*x1 - 0.37798*x2 - 0.29399*x3 - 0.86907*x4)))'
  reference_pf: 7.163e-04
# Two hidden modes.
masked_16:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 16}
    limit_states:
      g: 'min(0.1*(3.6 - (-0.23892*x1 - 0.28247*x2 + 0.27752*x3 - 0.35351*x4 + 0.18780*x5 + 0.19884*x6 - 0.11477*x7 + 0.21854*x8 + 0.28481*x9 + 0.18509*x10 + 0.30898*x11 + 0.28945*x12 + 0.11465*x13 - 0.29720*x14 - 0.28433*x15 + 0.22016*x16)), 3*(3.5 - (0.45292*x1 - 0.27922*x2 - 0.26944*x3 - 0.13097*x4 + 0.01700*x5 + 0.02390*x6 + 0.51539*x7 - 0.27775*x8 + 0.01903*x9 + 0.00769*x10 + 0.23682*x11 - 0.02888*x12 - 0.28848*x13 - 0.33939*x14 - 0.15460*x15 - 0.06218*x16)), 9*(3.6 - (-0.43953*x1 - 0.15464*x2 - 0.23094*x3 + 0.25446*x4 - 0.10067*x5 + 0.01546*x6 + 0.56232*x7 + 0.30306*x8 - 0.03075*x9 + 0.32440*x10 - 0.18261*x11 - 0.04863*x12 - 0.03875*x13 + 0.08998*x14 - 0.00733*x15 + 0.30798*x16)))'
  reference_pf: 5.507e-04
# A hidden mode in 40 variables.
masked_40:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 40}
    limit_states:
      g: 'min(3 - (-0.01374*x1 - 0.02567*x2 + 0.16441*x3 - 0.16414*x4 + 0.24126*x5 + 0.15159*x6 - 0.30731*x7 + 0.12578*x8 - 0.05488*x9 + 0.04342*x10 + 0.03916*x11 + 0.20129*x12 + 0.27420*x13 + 0.10677*x14 - 0.04316*x15 + 0.27876*x16 - 0.08199*x17 + 0.01264*x18 - 0.12964*x19 + 0.12687*x20 - 0.00759*x21 - 0.18886*x22 - 0.21210*x23 - 0.20931*x24 + 0.02680*x25 - 0.23435*x26 + 0.09168*x27 - 0.05432*x28 + 0.18906*x29 + 0.25636*x30 - 0.02473*x31 + 0.08717*x32 - 0.10359*x33 - 0.13545*x34 + 0.21181*x35 + 0.22129*x36 - 0.01447*x37 + 0.09688*x38 - 0.18316*x39 - 0.18333*x40) + 0.03*(-0.00987*x1 + 0.03242*x2 - 0.13540*x3 + 0.03467*x4 - 0.26060*x5 - 0.15361*x6 + 0.01165*x7 + 0.20923*x8 - 0.19720*x9 - 0.00169*x10 - 0.13516*x11 + 0.21672*x12 + 0.29909*x13 + 0.24109*x14 + 0.06830*x15 - 0.13777*x16 - 0.09805*x17 + 0.17758*x18 - 0.07869*x19 + 0.03067*x20 - 0.21671*x21 + 0.01700*x22 - 0.02820*x23 - 0.12236*x24 + 0.07408*x25 + 0.11907*x26 - 0.02906*x27 + 0.14414*x28 + 0.00943*x29 + 0.00927*x30 - 0.32077*x31 + 0.10427*x32 + 0.06635*x33 + 0.10903*x34 + 0.03954*x35 + 0.26830*x36 + 0.15392*x37 - 0.27730*x38 + 0.31000*x39 + 0.12447*x40)**2, 7*(2.9 - 0.4*(-0.01374*x1 - 0.02567*x2 + 0.16441*x3 - 0.16414*x4 + 0.24126*x5 + 0.15159*x6 - 0.30731*x7 + 0.12578*x8 - 0.05488*x9 + 0.04342*x10 + 0.03916*x11 + 0.20129*x12 + 0.27420*x13 + 0.10677*x14 - 0.04316*x15 + 0.27876*x16 - 0.08199*x17 + 0.01264*x18 - 0.12964*x19 + 0.12687*x20 - 0.00759*x21 - 0.18886*x22 - 0.21210*x23 - 0.20931*x24 + 0.02680*x25 - 0.23435*x26 + 0.09168*x27 - 0.05432*x28 + 0.18906*x29 + 0.25636*x30 - 0.02473*x31 + 0.08717*x32 - 0.10359*x33 - 0.13545*x34 + 0.21181*x35 + 0.22129*x36 - 0.01447*x37 + 0.09688*x38 - 0.18316*x39 - 0.18333*x40) - 0.9165*(0.08891*x1 - 0.16897*x2 + 0.16407*x3 + 0.20265*x4 + 0.23042*x5 - 0.17166*x6 - 0.09699*x7 - 0.09909*x8 - 0.22643*x9 - 0.30821*x10 + 0.09004*x11 - 0.03694*x12 + 0.02230*x13 - 0.22634*x14 + 0.17887*x15 + 0.08718*x16 - 0.01510*x17 + 0.04718*x18 - 0.24644*x19 + 0.07375*x20 + 0.04938*x21 - 0.03740*x22 + 0.13171*x23 + 0.04693*x24 + 0.18813*x25 + 0.03149*x26 + 0.19246*x27 - 0.04631*x28 + 0.06387*x29 + 0.23008*x30 - 0.22631*x31 + 0.04638*x32 + 0.11992*x33 - 0.05818*x34 + 0.03956*x35 - 0.41093*x36 - 0.00367*x37 - 0.24460*x38 + 0.09695*x39 + 0.10634*x40)))'
  reference_pf: 3.044e-03
# Four branches in one function, turned.
four_branch_7:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 7}
    limit_states:
      g: 'min(3 + 0.2*(-0.35162*x1 - 0.08221*x2 - 0.19564*x3 - 0.44629*x4 + 0.78547*x5 + 0.03363*x6 + 0.11855*x7)**2 - abs((-0.28479*x1 - 0.25515*x2 + 0.29154*x3 - 0.59096*x4 - 0.33101*x5 - 0.06920*x6 - 0.55246*x7)), 2*(3.2 - abs((-0.35162*x1 - 0.08221*x2 - 0.19564*x3 - 0.44629*x4 + 0.78547*x5 + 0.03363*x6 + 0.11855*x7))))'
  reference_pf: 3.132e-03
# Four hyperbolic modes.
product_5:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 5}
    limit_states:
      g: '7 - abs((-0.61439*x1 - 0.18799*x2 + 0.05382*x3 - 0.63108*x4 + 0.43130*x5)*(-0.61827*x1 - 0.18016*x2 - 0.56214*x3 + 0.33932*x4 - 0.39261*x5))'
  reference_pf: 2.548e-04
# A curved collapse.
jump_3:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 3}
    limit_states:
      g: 'where((-0.73210*x1 + 0.51621*x2 + 0.44447*x3) + 0.15*(0.11604*x1 - 0.54844*x2 + 0.82810*x3)**2 > 3.6, -7 + 0.1*(0.67124*x1 + 0.65783*x2 + 0.34161*x3), 4.5 - 0.3*(-0.73210*x1 + 0.51621*x2 + 0.44447*x3) - (0.67124*x1 + 0.65783*x2 + 0.34161*x3))'
  reference_pf: 4.938e-04
# A response that steepens beyond a yield point.
softening_8:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 8}
    limit_states:
      g: '6 - (-0.49441*x1 + 0.08784*x2 - 0.39265*x3 - 0.08862*x4 - 0.28125*x5 - 0.33046*x6 + 0.32319*x7 - 0.54134*x8) - 4*max(0.8*(-0.49441*x1 + 0.08784*x2 - 0.39265*x3 - 0.08862*x4 - 0.28125*x5 - 0.33046*x6 + 0.32319*x7 - 0.54134*x8) + 0.6*(0.26046*x1 - 0.21320*x2 + 0.35079*x3 - 0.10466*x4 + 0.01414*x5 - 0.47126*x6 - 0.50102*x7 - 0.52858*x8) - 2.6, 0)'
  reference_pf: 3.494e-04
# Only a verdict, on a convex region.
pass_fail_5:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 5}
    limit_states:
      g: 'where((-0.56255*x1 - 0.37369*x2 - 0.63256*x3 + 0.32331*x4 - 0.19807*x5) - 0.15*(0.21817*x1 - 0.58897*x2 - 0.08630*x3 + 0.00378*x4 + 0.77334*x5)**2 > 2.7, -1, 1)'
  reference_pf: 2.493e-03
# Two modes and noise.
noisy_modes_4:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 4}
    limit_states:
      g: 'min(3 - (-0.65596*x1 - 0.48144*x2 - 0.54302*x3 - 0.20750*x4), 3.1 - (0.01362*x1 - 0.55779*x2 + 0.16750*x3 + 0.81279*x4)) + 0.1*sin(701*(-0.65596*x1 - 0.48144*x2 - 0.54302*x3 - 0.20750*x4) - 1103*(0.66072*x1 - 0.09722*x2 - 0.74054*x3 + 0.07483*x4))'
  reference_pf: 2.373e-03
# A wavy surface.
wavy_2:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 2}
    limit_states:
      g: '3.2 - (-0.99994*x1 + 0.01092*x2) + 0.7*sin(3*(0.01092*x1 + 0.99994*x2))'
  reference_pf: 1.836e-03
# A response that grows exponentially.
exponential_12:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 12}
    limit_states:
      g: '40 - exp((-0.05042*x1 + 0.12775*x2 + 0.12771*x3 + 0.61950*x4 - 0.18044*x5 + 0.38918*x6 + 0.19555*x7 + 0.14991*x8 + 0.45919*x9 + 0.22163*x10 + 0.24125*x11 + 0.13467*x12) + 0.05*(-0.20252*x1 - 0.04981*x2 + 0.08951*x3 - 0.48360*x4 - 0.00944*x5 + 0.56917*x6 - 0.15282*x7 + 0.41401*x8 + 0.16371*x9 - 0.14883*x10 + 0.14338*x11 - 0.35540*x12)**2) - exp(0.9*(0.28748*x1 - 0.35696*x2 - 0.36552*x3 + 0.05701*x4 - 0.39725*x5 + 0.02820*x6 + 0.41659*x7 + 0.05005*x8 - 0.24683*x9 - 0.24964*x10 + 0.39472*x11 - 0.19844*x12))'
  reference_pf: 1.966e-04
# A hidden mode near 1e-7.
remote_masked_3:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 3}
    limit_states:
      g: 'min(5.4 - (-0.27215*x1 - 0.47158*x2 - 0.83878*x3), 10*(5.1 - (0.71250*x1 - 0.68462*x2 + 0.15374*x3)))'
  reference_pf: 2.031e-07
# Three curved limit states in parallel.
parallel_10:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 10}
    limit_states:
      g1: '2 - (-0.34955*x1 + 0.23358*x2 + 0.04602*x3 - 0.21944*x4 - 0.45315*x5 + 0.16904*x6 + 0.27814*x7 + 0.38048*x8 - 0.55815*x9 - 0.07353*x10) - 0.05*(-0.35062*x1 - 0.17493*x2 + 0.62413*x3 - 0.19217*x4 + 0.43297*x5 + 0.07285*x6 + 0.09415*x7 - 0.26313*x8 - 0.22946*x9 + 0.31062*x10)**2'
      g2: '1.5 - (-0.35062*x1 - 0.17493*x2 + 0.62413*x3 - 0.19217*x4 + 0.43297*x5 + 0.07285*x6 + 0.09415*x7 - 0.26313*x8 - 0.22946*x9 + 0.31062*x10) + 0.05*(0.00701*x1 + 0.06683*x2 - 0.48062*x3 - 0.17813*x4 + 0.26876*x5 + 0.72312*x6 - 0.05905*x7 + 0.00578*x8 - 0.01888*x9 + 0.36571*x10)**2'
      g3: '2.5 - 0.6*(-0.34955*x1 + 0.23358*x2 + 0.04602*x3 - 0.21944*x4 - 0.45315*x5 + 0.16904*x6 + 0.27814*x7 + 0.38048*x8 - 0.55815*x9 - 0.07353*x10) - 0.8*(0.00701*x1 + 0.06683*x2 - 0.48062*x3 - 0.17813*x4 + 0.26876*x5 + 0.72312*x6 - 0.05905*x7 + 0.00578*x8 - 0.01888*x9 + 0.36571*x10)'
    system: parallel
  reference_pf: 1.376e-04
# A hidden mode that needs two things at once.
wedge_4:
  study:
    variables:
      x: {distribution: normal, mean: 0, std: 1, count: 4}
    limit_states:
      g: 'min(3.3 - (-0.20975*x1 - 0.42103*x2 + 0.82334*x3 - 0.31757*x4), 6*max(1.9 - (-0.56510*x1 - 0.63273*x2 - 0.51496*x3 - 0.12300*x4), 1.9 - (-0.27923*x1 + 0.50643*x2 - 0.12321*x3 - 0.80646*x4)))'
  reference_pf: 1.308e-03
