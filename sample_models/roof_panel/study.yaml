# The second problem of Eamon and Charumas (2011). Overloaded nails are removed, and the analysis restarts.
name: Roof panel
seed: 1

variables:                    # lb, psf
  N: {distribution: normal, mean: 169, cov: 0.40, count: 3}       # withdrawal strengths of three nails
  W: {distribution: lognormal, mean: 1, cov: 0.41, count: 4}      # factors on the four wind histories
  D: {distribution: normal, mean: 3.5, cov: 0.10, lower: 0.5}     # dead load
constants:
  nail_strength: 169          # of the other 30
  wind_interval: 1            # seconds between the points below
  wind:                       # uplift on each quarter of the panel as a gust passes; the first is the corner
    - [8, 13, 25, 23, 7, -3]
    - [6, 9, 16, 20, 12, -2]
    - [5, 10, 18, 16, -2, 6]
    - [4, 6, 11, 15, 9, -3]

model:
  solver: calculix
  deck: panel.inp.j2
  files: [nails.json.j2]
  between: [[python, -S, nails.py]]    # -S starts Python faster
  timeout: 5 min
  on_divergence: error        # every stage is linear
  responses:
    nails_left: {file: withdrawn.json, key: nails_left}

limit_states:                 # nails.py gives 0 once the nails that are left cannot hold the panel down
  panel: nails_left

method: {name: fs, control: W1}
