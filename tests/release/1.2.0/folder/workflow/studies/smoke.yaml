# Every rule, tiny.
study: smoke
size: 8
offspring: [2, 16]
runs: 5
problems:
  - {problem: onemax, method: exact, rates: continuous, without: [sqrt]}
  - {problem: ruggedness, without: [sqrt]}
  - {problem: "workflow/studies/smoke.py:fitness", name: zeros, without: [sqrt]}
  - {problem: onemax, name: crossed, method: exact, algorithm: ga, choose_offspring: 1..3, without: [two_rate, ab, patient]}
  - {problem: onemax, size: 6, method: exact, without: [two_rate, sqrt, patient]}
samples: 48
precision: 0.02
budget: 6
portfolio: [1, 2]
controllers:
  names: [two_rate, ab, sqrt]
tune:
  controller: static
  vary: {rate: [1/n, 2/n]}
  problems: [onemax]
examples:
  problems: [ruggedness]
figures: [lower_bounds, best_rates, heatmaps, regrets, losses, challenger, estimates, convergence, gaps, ga, completion, sizes, actions, budget, portfolio, tuning]
convergence:
  offspring: 2
  repeats: 1
  samples: [16, 48]
  iterations: [200, 2000]
