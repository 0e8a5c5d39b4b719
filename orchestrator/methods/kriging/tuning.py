"""The tuned numbers of adis-kriging, grouped by step. They are heuristic: no theory gives their values.

Unless a group says otherwise, it was tuned together with the rest, by trial, on the benchmark set `invented`,
with `nlr*` and `hard` in view. The set `held_back` was not used. The Gaussian processes keep their priors in
process.py and in orchestrator/surrogate/. Numerical tolerances, and the shape factors of the mixtures and of
tracing, stay where they are used. A change to any number below can change the points that the method asks for,
so a campaign that was stopped before the change may have to pay for its runs again.

Lengths are in standard normal space. In a comment, a, b and c are the line's numbers, and n is the dimension.
"""

FEW_VARIABLES = 4  # Up to here, a few dozen runs surround the origin closely enough to show any shape.

# Learning. A tighter goal or a later stop costs runs, and leaves fewer studies to the costly fall-back.
START_RADIUS, START_SCATTER = 3.0, (0.97, 1.03)  # The first runs lie at this radius, times a random factor.
SURROGATE_GOAL = 0.5  # Learning ends when the posterior error is this part of target_cov.
LEARNING_RUNS, MOST_LEARNING_RUNS = (50, 3, 2), 250  # It is given up after a + b n + c batch runs.
RUNS_PER_EXTRA_POINT = 12  # Late on, one run hardly changes the fit, so each step takes more.
LEAST_REACHABLE = 0.2  # It ends when less than this part of the uncertainty lies where runs are not lost.

# Fitting. A wider variance and a stricter choice of runs cost learning runs, and guard against a false fit.
ERROR_MEMORY, LARGEST_ERROR = 0.35, 4.0  # The weight and the cap of a new error in the variance's factor.
REFIT_ERROR = 2  # An error of this many standard deviations calls for new kernel parameters.
EXPLAINED_U = -3, 2.0  # A censored run is fitted if its U is in this range. Above it, it shows a new mode.
PLANE_STD = 0.1  # The error in a traced plane's position.
KINK_WIDTH = 0.6  # This near a traced plane, values may be the hidden mode's, and are not fitted.
FITTED_RUNS, MOST_FITTED_RUNS, MOST_CENSORED_RUNS = (200, 3), 400, 80  # The first is a + b n.

# Fields. More groups and active places cost processor time, and follow more rival hot spots exactly.
# This group was tuned on the benchmark set `structures`. The set `held_back_structures` was not used.
FAR_POINTS, NEAR_POINTS = 72, 200  # Every place is screened at so many points far out, and near failure.
SCREENING_MARGIN = 1.8  # A place is left out if its reliability index is this much above the lowest.
NEAR_FAILURE = 0.2  # A place stays in if it governed a run with less than this part of the origin's margin.
GROUP_SIMILARITY, MOST_GROUPS = 0.9, 32  # Places with this correlation share hyperparameters.
ALL_ACTIVE_BELOW, MOST_ACTIVE = 64, 400  # So many of the likeliest places are predicted, and so many in all.
MOST_UNSPLIT_VALUES = 300  # A formula that needs all its places at once is learnt as one number above this.
EFFECT_STEP = 1.5  # A formula is differenced over so many standard deviations of a response's error.
MODE_STARTS, MODE_SHARE = (
    24,
    1.0,
)  # The searches for design points, and their weight beside the other density.
SUBSET_CHANCE = 0.25  # The part of the steps in which subset simulation looks for modes as well.
FEWEST_COMPARISONS, WORSE_BY = 10, 2.0  # Fields are given up if over so many runs they err this much more.
FIELD_RUNS_PER_POINT = 24  # A step takes one run for so many already made, since its fit is slow.
FIELD_ERROR = 0.5  # A failed probe is explained if the others predict it to this part of the origin's margin.
SURFACE_RUNS, MOST_SURFACE_RUNS = 4, 18  # Checks bring the runs near the surface up to a + inputs, or b.
EARLY_PROBES = 0.2  # Probes also teach a field, so they are run as soon as the posterior error is this small.

# Integration on the surrogate. Larger samples and defensive shares cost processor time, and miss fewer modes.
CHAINS_AND_STEPS = 120, 6  # The chains of a level of subset simulation, and their length.
MOST_LEVELS, EXTRA_LEVELS = 20, 3  # These reach 3e-16. A single limit state may go this many levels further.
TRACED_SHARE, OWN_SHARE = 0.3, 0.5  # The weights of traced modes and single limit states; the system has 1.
POOL_SIZE, POOL_COV = 3000, 0.06  # A step's pool is drawn again while its error is above this.
FINAL_POOL_GOAL = 0.15  # The last pool's error, as a part of target_cov.
FIRST_SHARES, REFIT_SHARES = (0.6, 0.25, 0.15), (0.7, 0.05, 0.25)  # The new, defensive and last densities.
DEFENSIVE_STDS, MOST_COMPONENTS = (1.0, 1.7, 2.6), 12  # The defensive normals, and the most fitted ones.
PATH_POINTS, PATHS = 200, 200  # The posterior error comes from this many sample paths through so many points.

# The audit's probes. Seeking smaller modes, or leaving fewer of them, costs runs in every study.
HIDDEN_SHARE = 0.25  # Each mode that is sought would add this part to the probability.
FIRST_SWEEP, FARTHEST = 4.0, 6.5  # With no failure in sight, modes are sought at these distances in turn.
HYPOTHETICAL_MODES, CANDIDATES = 1500, 600  # The modes that are drawn, and the points tried against them.
MODE_CURVATURE, MODE_ANGLES = 1.5, (35, 70)  # Their largest curvature, and their degrees from a known mode.
MODES_LEFT, MODES_LEFT_REMOTE = 0.025, 0.012  # Probing ends with this share left, for few and many variables.
LEAST_GAIN = 0.004  # A probe must rule out this share of the modes.
PROBES, MOST_PROBES = (10, 3), 36  # One allowance of probes is a + b n, but never more than c.
MOST_ALLOWANCES, VERY_FAR = 5, 6  # Each finding earns another, as do a tight target and a distance over b.
LEAST_RADIUS, RADIUS_GROWTH = 1.3, 0.85  # A probe's radius over the modes' distance: max(a, b sqrt(n)).
LARGEST_COORDINATE = 1.25  # No variable goes further than this many times the modes' distance.
PROBE_RETREAT = 0.8  # Probes are drawn in by this factor for each breakdown that did not matter.
LEAST_PROBE_U = 0.5  # A probe must be predicted safe by this much, so that its failure would be news.
LEAST_REMOTE_MARGIN = 0.3  # The same for a remote probe, as a part of the margin at the origin.

# The audit's checks and findings. Stricter limits catch more false surrogates, and reject more sound ones.
CHECKS, VARIABLES_A_CHECK, RUNS_A_CHECK = (
    3,
    10,
    10,
)  # There are a, and one for b variables or c learning runs.
EXTRA_CHECKS, MOST_COUNTED_ERRORS = (2, 1, 4), 3  # For a surprise, an unexplained probe, any censored run.
FIRST_EXTRA_CHECKS = 2, 3, 4  # Those of the first release, which a campaign that it began has to keep.
GAP_CHECKS, RUNS_A_GAP_CHECK, EXTRA_GAP_CHECKS = 2, 4, 3  # Likewise in gaps; the last is for a surprise.
OUTER_ZONE, INNER_ZONE = (1.03, 1.3), 0.6  # Checks lie at these `Pool.depths`, where 1 is the surface.
SURPRISE_ERROR = 3  # A surprise lies this many standard deviations from its prediction.
SURPRISE_EFFECT = 0.1  # The same error everywhere must also change the probability by this part.
GROSS_ERROR = 1.6  # Times the margin at the origin: such a probe is traced, and such a check rejects the fit.
SUMMED_ERROR = 2.7  # It is also traced once the smaller errors add up to this.
RUNS_A_STEP = 4  # A response with so many runs to each of its values counts as a step function.
MOST_STEPPED_VALUES = 2000  # A longer array is not searched for steps, which saves processor time.
LEAST_MODE_SHARE = 0.02  # A traced mode that adds less than this to the probability is harmless.
MOST_SURPRISES, MOST_TRACINGS = 3, 12  # The surrogate is rejected at either count.

# The audit of weak variables, tuned on the set `weak`. Lower thresholds cost runs on models that only bend.
WEAK_EFFECT = (
    0.4  # A variable is weak if its slope at the mean would change the margin far out by less than this part.
)
AXIS_SHORTFALL = 0.5  # It is tried this much nearer than the hidden modes that are sought.
NEAREST_ZERO, BAND_SHARE = 1.5, 0.1  # If it is zero beyond a, it is tried where b of pf lies before that.
MOST_ZERO_TRIALS = 3  # So many variables that are not weak are tried there as well, each by itself.
AXIS_ERROR, AXIS_DEVIATIONS = 0.2, 2.0  # An error counts above a of the origin's margin, and b deviations.
OWN_ERROR = 0.6  # Half of the variables are to blame if they alone give this part of the error.
SCAN_STEP, SCAN_RUNS, SCAN_REFINEMENTS = 0.3, 6, 4  # The first runs along an axis, and the rounds in all.

# Tracing. More turns and finer steps cost runs, and give the fall-back a better plane to sample beyond.
MOST_TURNS, TRACING_STEP, TRACING_TOLERANCE = 5, 0.15, 0.04
SETTLED, ALIGNED_BY_VALUES, ALIGNED_BY_SIGNS = 0.9, 0.97, 0.99  # Cosines between the normal and the ray.

# The fall-back. Larger minimum samples and defensive shares cost runs, and make its error estimate safer.
SAMPLING_GOAL = 0.9  # A part of target_cov, since stopping as soon as the error looks small favours luck.
FIRST_STAGE, LARGEST_STAGE, FEWEST_SAMPLES, FEWEST_FAILURES = 60, 4000, 120, 20
WORST_VARIANCE = 80  # It ends after the samples that would reach the goal if each had this relative variance.
STAGE_SHARES, WIDENED_SHARES = (0.5, 0.1, 0.2, 0.2), (0.7, 0.3)  # `ExactSampler._density` names each share.
SURFACE_FOCUS = 0.7  # At most this part of a stage is drawn near the surrogate's failure surface.
LAYER_WIDTH = 0.5, 1.5  # Near is within a + b (misclassified part) in the logarithm of `Pool.depths`.
GOOD_MISS = 0.1  # The surrogate is not refitted while it misclassifies less than this part of pf.
FIRST_MISS = 0.4  # This part is assumed before the first stage, and is the most that UNSEEN_ERRORS takes.
USELESS_MISS = 0.7  # From this part on, the surrogate is dropped as a control variate.
EARLY_STAGE_GAIN = 0.35  # Early stages are dropped if that cuts the variance to this part.
UNSEEN_ERRORS = 2, 25  # The variance allows for a + b (misclassified part) heavy samples that were not drawn.
STAGE_POOL = 6000, 40  # A stage's samples are picked from a pool of a, and b more for each of them.
MISS_TOLERANCE = 0.3  # A surrogate's probability that errs by more than this counts as misclassifying.

# Sweeps and designs, tuned on the problems of benchmarks/designs.py. More steps and tries cost processor time.
START_INSET = 0.15  # The first runs keep this part of a constant's range from its ends.
LIGHT_AUDIT, MOST_PASSES = 0.35, 4  # The audit at a curve's other points, and how often all are gone through.
AUDIT_SPAN = 0.5  # A whole audit also serves the points of a curve down to this part of its probability.
OPTIMISM = 1.0  # At first a design is credited with this many standard deviations of the surrogate's error.
MOST_DESIGN_STEPS, DESIGN_TRIES, TAIL_POINTS = (
    120,
    12,
    1500,
)  # And the starts and the sample of the optimiser.
SMALL_MOVE, AUDIT_REACH = 0.01, 0.05  # As parts of the range: a design has settled; an audit still holds.
LEAST_MOVE_LIMIT = 0.04  # As a part of the range.
NEAR_DESIGN, FEWEST_NEAR_RUNS = 0.2, 3  # Runs farther than a count as remote, once b are nearer.
DESIGN_GOAL = 0.3  # As SURROGATE_GOAL. It is tighter, since a wider interval makes the design dearer.
FIRST_AIM, CLOSE_ENOUGH = 0.88, 0.94  # As parts of the target: pf at first, and the least high end at last.
MOST_OWN_CAMPAIGNS, SPARE_BETA = (
    5,
    0.2,
)  # With no surrogate to trust: the most designs, and the beta to spare.
MOST_ADJUSTMENTS = 8  # So often the design is moved to bring the high end of its interval to the target.

# Lost runs. More attempts cost runs, and less often take a stray crash for a region where all runs are lost.
CHANCE_OF_LOSSES, MOST_ATTEMPTS = 1e-4, 10  # A region is given up once its losses are this unlikely.
EDGE_STEPS = 0.3, 0.5, 0.65, 0.78, 0.9  # Its edge is sought at these parts of the lost point's radius.

# The interval. A wider one holds the truth more often, and says less.
INTERVAL_WIDTH = 2.2  # Standard deviations to each end: over 1.96, since they are estimates themselves.
POSTERIOR_FACTOR = 1.5  # It widens the posterior error, which ignores the error of the kernel parameters.
AUDIT_ALLOWANCE = 0.25  # This part of target_cov is added for what a finite audit leaves open.
UNAUDITED_COV = 0.5  # The least coefficient of variation of a surrogate that has not passed its audit.
VAGUE_COV, VAGUE_ABOVE = 1.5, 0.2  # It is a if the posterior error is above b, or the surrogate is rejected.
WELL_PROBED = 0.8  # There is a warning if the probes ruled out a smaller share of the hypothetical modes.
