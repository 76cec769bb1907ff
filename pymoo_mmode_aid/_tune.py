import os
def E(k, d):
    return float(os.environ.get(k, d))
