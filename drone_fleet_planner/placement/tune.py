import os
from collections import Counter

T = lambda k, d: float(os.environ.get("DFP_" + k, d))
STATS = Counter()
