"""The values that set how far `verify` goes, and what it takes for rounding."""

# Choosing a method

# Ops times logical amplitudes up to which the statevector method takes seconds, and goes first.
CHEAP_STATEVECTOR_WORK = 2**25
# Drawing an input and comparing the final states count as this many ops.
OVERHEAD_OPS = 30
# The qubits that a statevector is expected to need beyond the logical ones, for pairs and copies.
USUAL_EXTRA_QUBITS = 3
# The cap on a bond starts low and doubles, since a gate's time grows with the cube of the bond.
FIRST_BOND_CAP = 16
MAX_BOND = 128
# Where a statevector can take over, it is the quicker way past this bond size.
MAX_BOND_WITH_FALLBACK = 32

# Sampling. Each round checks one input along one path of the original's outcomes.

# Each protocol measurement follows a pattern of this many outcomes, one for each round.
PATTERN_LENGTH = 4
# A pattern avoids those of 7 earlier measurements and 8 clbits, which leaves one of the 16 free.
DISTINCT_NEIGHBOURS = 8
# One random statevector shows any wrong gate, but the patterns need this many rounds.
STATEVECTOR_ROUNDS = PATTERN_LENGTH
# An input of the matrix product state method sums 2**SUPERPOSED_QUBITS basis states.
SUPERPOSED_QUBITS = 2
# The chance of an X on each qubit of such an input, by round, so that the number of ones varies.
FLIP_CHANCES = (0.5, 0.5, 0.25, 0.0, 0.5, 0.1, 0.5, 0.25)
# The paths taken while new ones are left. More would catch rarer faults, at a round's time each.
MIN_PATHS = 8
# A protocol outcome that no correction reads gets more inputs, to turn "undecided" to "different".
ROUNDS_WITH_UNREAD_OUTCOME = 12
# Control flow gets up to this many rounds on a statevector, while ops times amplitudes allow.
ROUNDS_WHILE_CHEAP = 64
CHEAP_SAMPLING_WORK = 2**28
# Below this width the time of an op is spent in Python, so a narrower state counts as this wide.
MIN_COSTED_WIDTH = 13
# A random sample of this size per value of a condition misses one with a chance of about 1e-7.
ROUNDS_PER_VALUE = 16
# Enough for all values of a condition on 5 clbits. What is unchecked after that is "undecided".
MAX_ROUNDS = ROUNDS_PER_VALUE * 2**5
# The search for new paths goes this far into a `while` loop, whose paths have no end.
SEARCHED_ITERATIONS = 2
# Past that, every other path tends to repeat the outcomes that kept the loop going, for a while.
REPEAT_CHANCE = 0.9
REPEATED_ITERATIONS = 64
# A `while` loop that has not ended by then is taken for endless.
MAX_ITERATIONS = 10_000

# Rounding

# What floating-point numbers can add to one step of a proof, and to the sum of all its steps.
ROUNDING_OF_STEP = 1e-11
ROUNDING_OF_SUM = 1e-9
# What rounding can add to a simulated distance, the square root of a difference of overlaps.
DISTANCE_ROUNDING = 1e-6
# A smaller chance counts as zero. Following such an outcome would magnify rounding too much.
NEGLIGIBLE_CHANCE = 1e-8
# A Schmidt weight below this is rounding, so the qubit is unentangled.
NEGLIGIBLE_WEIGHT = 1e-14
# An unlikely path widens the tolerance by at most this factor, so that it still shows a fault.
MAX_MAGNIFICATION = 32
# How far the mean over a sample of paths may exceed the tolerance, which bounds that over all.
SAMPLING_MARGIN = 4
# A report leaves out the qubits and clbits that differ this many times less than the worst.
REPORTED_RANGE = 1000
# A gate that is this near to a Clifford gate is taken for it, and the gap is summed.
CLIFFORD_WITHIN = 1e-9
# An `epr` that is farther than this from a pair breaks the rules. A smaller gap is summed.
PAIR_WITHIN = 1e-5
# More lenient than the check in `UnitaryGate`, so that every matrix which passed there passes here.
UNITARY_WITHIN = 1e-4

# Sizes

# A matrix grows fourfold with each qubit, so a wider gate is followed into its definition.
WIDEST_MATRIX = 5
# A gate without a definition has only a matrix, which at this width takes 16 MB.
WIDEST_OPAQUE_GATE = 10
# An estimate for `memory_limit_mb` of the Python objects behind one unrolled op.
BYTES_PER_OP = 500
# Six complex vectors: the input, the running state, and the final states being compared.
BYTES_PER_AMPLITUDE = 6 * 16
# As measured, per wire squared: both tableaus, a copy of one, and their stabilizers as text.
BYTES_PER_TABLEAU_ENTRY = 10

# The reduction and the proof

# A protocol or an axis that is this near to an exact one is taken for it, and the gap is summed.
NEARLY_EXACT = 1e-8
# A smaller rotation is left out at once, and its size is summed too.
NEGLIGIBLE_ANGLE = 1e-12
# The factors of an unbound parameter in two angles may differ by this share, which is rounding.
SAME_FACTOR = 2e-14
# That gap is summed as if the parameter, or the function of parameters, had this value.
LARGEST_TERM = 1000
# The body of a `while` loop may be off by rounding alone, which is summed this many times.
COUNTED_ITERATIONS = 1000
# Inside a gate that was taken apart, a replica's value may spread over this many qubits.
WIDEST_FACTOR = 8
# An axis that a body spreads over several qubits is given up after this many matrix entries:
# in the first attempts at a comparison, which most circuits pass, and in the later ones.
WORK_PER_AXIS = 1 << 10, 1 << 16
# A condition or a store on up to this many clbits is evaluated for all their values.
WIDEST_TABLE = 8
# So much of a gate in parts may be undone, to let a gate on another replica go first.
MOST_UNDONE_STEPS = 200
# A phase on a cube of so few literals is compared as rotations, like the gates that it equals.
WIDEST_EXPANDED_CUBE = 3
# Cubes that differ in no more literals may be parts of one gate. An opposite literal counts twice.
NEAR_CUBES = 4
# The cubes into which one gate under copies of functions is multiplied out.
MOST_CUBES = 1 << 16
# The clean ancillas that one ladder of Toffolis may have in use.
MOST_ANCILLAS = 2
# A gate that routing, translation or a file has taken apart is joined again up to this width,
WIDEST_JOINED_GATE = 7
# and if its controls take no more turns at its target.
MOST_TURNS = 32
# A longer definition of a controlled gate is built only if the other circuit could hold it.
MOST_GATES_DEFINED = 200
# The entries of each cache of small matrices. Most circuits repeat far fewer gates.
CACHED_GATES = 1 << 13
# The latest rotations, whose commutation is kept at hand. A gate's time grows slowly with it.
ROTATIONS_AT_HAND = 4096
# Before a comparison gives up, it compares this many of the latest rotations with each other.
MOST_MERGED_AGAIN = 2000
# Up to this many rotations on one qubit are multiplied, to see whether fewer would do.
MOST_MULTIPLIED = 12
# Rotations times amplitudes that take a fraction of a second. A larger state is run gate by gate.
CHEAP_ROTATION_WORK = 2**24
# Qiskit's definition of a state rounds. An output that is farther off than this has another state.
ROUNDED_STATE = 1e-2

# Stim circuits and codes

# Only what floating-point numbers add to a Clifford gate. A loop may repeat it a million times.
CLIFFORD_ROUNDING = 1e-13
# So many ops take a fraction of a second, so loops that come to no more are not clipped.
FEW_OPS = 10_000
# A clipped loop keeps a first iteration, a last one, and one that is neither.
FEWEST_ITERATIONS = 3
# The ops that are taken out of loops in search of two loops that match.
MOST_PEELED_OPS = 1_000_000
# The layouts at the start of a loop's iterations mostly repeat after two.
MOST_BOUNDARIES = 64
# Ops times results up to which unrolled loops are decided within about half a minute.
MOST_UNROLLED_WORK = 10**10
# A key of 128 bits in a set.
BYTES_PER_SYMPTOM = 100
# The new faults that a report describes. It counts all.
DESCRIBED_FAULTS = 5
MOST_INNER_CONTROLS = 6
"""A gate under two layers of controls is recognised with up to so many in the inner layer."""
