"""The numbers that steer steps and lattices, each with its reason. Units are m = 1."""

from ttheta.continuation import Pace

# ---- The line of periodic instantons, by its depth artanh √(1 − E/E_sph)

#: The depth is the amplitude near the sphaleron and −½ ln E far below it, so even steps suit both.
INSTANTON_PACE = Pace(first=0.15, smallest=1e-3, largest=0.3)
#: Closer to the sphaleron than this, rounding hides the oscillation.
SMALLEST_DEPTH = 0.004
#: T changes by less than this factor in a step, unless Newton's method has left the line.
INSTANTON_JUMP = 1.4
#: The line ends at these shares of E_sph: where rounding hides the field at B and, if there is no
#: bounce, where the instanton has shrunk to a spike.
LOWEST_SHARE, LOWEST_SHARE_WITHOUT_BOUNCE = 1e-10, 0.1
#: T is held in place of E once a solve at fixed E would leave over this share of its miss.
HOLD_PERIOD = 0.05
#: Each solve at one depth corrects the aim of the last. So many that miss mean a shorter step.
MOST_AIMS = 8
#: How close a walk comes to its target, a sample for the continuum, and a fixed lattice's answer.
ROUGHLY, CLOSELY, EXACTLY = 1e-3, 1e-7, 1e-11
#: T settles later than W where the bubble's size costs little action, so refine it to this share.
PERIOD_SHARE = 2e-4
#: Paths leave the line no higher than this share of E_sph, where the field does not yet linger on
#: the sphaleron. Up to the second share an instanton tells the allowed range of a target.
DEPARTURE, HIGHEST_INSTANTON = 0.8, 0.98
#: N/E changes slowly along the line, so a target below this share of it is surely allowed.
NEAR_INSTANTONS = 0.9
#: A coarse instanton may err by this share, so it refuses no target that lies so little beyond it.
NEAR_MISS = 0.03

# ---- Walks through the plane, in the logarithms of E, N and T

#: Longer steps than these jump between families; a stall at the smallest is a true obstacle.
WALK_PACE = Pace(first=0.08, smallest=1e-4, largest=0.3)
#: A change of θ, of F or of the gauge by this much is as hard a step as one of ln E by 1.
THETA_UNIT, SUPPRESSION_UNIT, GAUGE_UNIT = 3.0, 0.7, 3.0
#: T is taken as a logarithm above this, and as itself below, where it may reach zero.
PERIOD_UNIT = 0.02
#: Far enough from θ = 0, where F(N) folds, for any two coordinates to be regular.
CLEAR_THETA = 0.6
#: A path to a given θ passes E_sph at no less than this, since the field lingers at a smaller one.
CROSSING_THETA = 1.5
#: The way along the landing branch raises E at no fewer than this many times the target's N.
DETOUR = 1.1
#: A straight path may cut a corner beyond the periodic instantons, but not by more than this.
LOWEST_THETA = -0.3
#: A path that crosses the bifurcation more often is caught between the branches.
MOST_CROSSINGS = 6
#: T changes by less than this factor in a step along one family.
WALK_JUMP = 2.5
#: The trapezoid rule for d(exponent) = −T dE − θ dN holds to this share of its terms, plus this
#: much F, by which a gauge and a short contour shift the exponent.
SLOPE_SLACK, SUPPRESSION_SLACK = 0.1, 2e-3
#: The secant predicts only if the path turns by less than arccos of this, and only this many
#: times as far as the last step went.
STRAIGHT, SECANT_REACH = 0.95, 3.0
#: Below this F a solution is close enough to the classical edge for the law of the fold to hold.
EDGE_SUPPRESSION = 2e-4
#: Below this θ a landing is at the fold itself: F, which goes as θ³, is under 1e-5.
FOLD_THETA = 0.08
#: A path that ends above E_sph, with this many times N_sph, has strayed by more than a coarse
#: lattice errs.
PAST_SPHALERON = 1.05
#: A request without an energy is sought up to this many E_sph, where a point takes minutes. From
#: this share of that energy on, the path's trend tells whether the goal lies beyond.
HIGHEST_FREE_ENERGY, LEVELLING = 12.0, 0.3

# ---- Obstacles

#: A pole on the real axis makes the wave number on AB about √6 over T/2, or a few times the
#: incoming frequency, and this is well beyond both. Once it also exceeds that on BC by the
#: second factor, the singularity arrives within about 5% in θ.
RISEN, RISEN_CONTRAST = 6.0, 12.0
#: Unless AB's exceeds BC's by this factor, the bubble is merely small, and no pole is to blame.
RISING_CONTRAST = 1.5
#: The r.m.s. frequency of the incoming particles over E/N stays below 2.5 in a falling spectrum.
HARDNESS = 3.0
#: A path that stalls on the landing branch has met the floor if T E is below this share of θ N.
NEAR_FLOOR = 0.06
#: Within this share of E_sph, and above this share of N_sph, the field lingers on the sphaleron.
BESIDE_SPHALERON = 0.01, 0.9
#: Above this share of the interaction at A, AB is made longer by this factor, at most so often.
LINGERING, LONGER, MOST_LONGER = 0.05, 1.6, 3
#: The steps to one point that are refused, or taken towards an obstacle, may cost this many seconds
#: and this share of the other work. Seconds are estimated, so every machine takes the same path.
WASTED_SECONDS, WASTED_SHARE = 10.0, 0.5
#: A refused solve costs about this many Newton steps. It counts for at most these seconds, so that
#: even on the largest lattice a path may shorten its step a few times.
REFUSED_STEPS, REFUSED_SECONDS = 7, WASTED_SECONDS / 4

# ---- Lattices

#: In the logarithm of the ratio of spacings or lengths: Newton's method survives a factor of four.
LADDER_PACE = Pace(first=0.8, smallest=0.03, largest=1.4)
#: T differs by less than this factor between rungs, unless Newton's method has changed family.
LADDER_JUMP = 1.6
#: The spacing times the frequency of the incoming particles, and times the core's wave number.
#: Up to these, the error is still a series in dr² whose third term is negligible.
WAVE_STEP, CORE_STEP = 0.33, 0.45
#: Beyond these θ, those two steps fall as 1/θ. The condition at A amplifies the top modes by e^θ;
#: and as N falls ever less fixes the size of the bubble, so that a coarse core lets it collapse.
WAVE_THETA, CORE_THETA = 7.5, 5.0
#: Steps along real time err against those in r, so the wave number on AB counts only this much.
REAL_TIME_WEIGHT = 0.6
#: The sphaleron needs this many sites in its radius, dr below this over |ω₋|, and dr below this.
SITES_IN_RADIUS, MODE_STEP, LARGEST_SPACING = 8, 0.18, 0.2
#: The core's grading spans this many of its steps; less would spoil the series in dr².
CORE_SITES = 12
#: dt over dr: safely stable, and close enough to 1 for the two errors to cancel in part.
COURANT = 0.8
#: Lengths are rounded to powers of this, so that every path to a point picks one lattice.
QUANTUM = 2 ** (1 / 3)
#: A change of lattice costs solves, so one stays while its steps over those wanted lie between the
#: first two. The third bounds a flared one.
FINER, COARSER, SLIGHTLY_COARSER = QUANTUM**-2.5, QUANTUM**1.5, QUANTUM**0.5
#: Spacings that differ by less than this factor are not worth a lattice or grading of their own.
ALIKE = 1.3
#: The wave is nearly linear at A once T_M is this long, this over |ω₋|, and this many radii.
REAL_TIME, REAL_TIME_BY_RATE, REAL_TIME_BY_RADIUS = 3.0, 11.0, 6.0
#: The box ends this far beyond T_M and the sphaleron's radius, so that the wave misses the wall.
WALL_MARGIN = 0.5
#: With few particles the collision is small. T_M need then only be this many T, and long enough to
#: leave the interaction this share of E at A; in φ⁴ the share falls as 1/T_M².
REAL_TIME_BY_PERIOD, SHARE_AT_A = 12.0, 0.006
#: Beyond the shell dr grows e-fold in this many sites. It has doubled this many e-folds past T_M.
FLARE_SITES, FLARE_MARGIN = 8, 5.0
#: The field has settled on the sphaleron after this long, and this over |ω₋|.
LANDING_TIME, LANDING_TIME_BY_RATE = 2.0, 8.0
#: An instanton's steps times the wave number of its bubble, and the fewest steps on its BC.
BUBBLE_STEP, FEWEST_SLICES = 0.2, 16
#: An instanton's fine core spans this many radii of its bubble, and so holds the wall.
CORE_RADII = 1.5
#: Where the action hardly depends on the bubble's size, such a lattice shrinks it to a spike. One
#: that is finer by this factor is then tried.
SECOND_FINENESS = 2.5
#: What holds the size fades as its square. So once the bubble is this many times smaller than the
#: sphaleron, that try's core gets finer in proportion, by up to this factor. Its tail needs
#: no more than the usual steps.
SHRUNK, MOST_EXTRA_FINENESS = 10.0, 3.0
#: A spike is held by the lattice alone, and grows as 1/dr. A true bubble grows by far less than
#: this power of 1/dr, even with this share to spare.
SPIKE_POWER, SPIKE_SLACK = 0.3, 0.02
#: An instanton's box ends this far beyond the radius at which |φ| falls to this value, so that the
#: wall changes its action by about 1e-6.
INSTANTON_MARGIN, INSTANTON_TAIL = 3.5, 0.02
