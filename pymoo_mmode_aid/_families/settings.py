"""The few numbers that all the answers share."""

# Differences below this share of a range are not told apart.
RESOLUTION = 0.01
# A difference of this share of a range is a real one. A smaller gain does not make up for a whole loss.
STEP = 0.05
# A length is clearly longer than another if it is this many times as long.
CLEAR = 2.5
# So many points make a neighbourhood, and are enough to show a spacing or a trend.
FEW = 10
# Work that grows with the square of the number of points is done on no more than this many.
MAX_POINTS = 2000
ROUNDING = 1e-9
