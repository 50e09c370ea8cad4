# The paper's Algorithm 2 at its full budget, on real offspring. docs/measurements.md has its time.
study: literal
problems: [ruggedness]
method: iterations
iterations: 1e6
successes: 5e4
controllers:
  names: []
challenger: null
figures: [estimates, best_rates, heatmaps]
