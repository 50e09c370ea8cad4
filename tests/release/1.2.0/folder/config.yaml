# A small study of your own. Edit problem.py and controller.py, and run `snakemake --cores 2`.
study: mine  # results go to results/mine/
size: 20  # bits, n; a list such as [10, 15, 20] adds a figure of time against size
offspring: [1, 4, 16]  # λ
runs: 200
problems:
  - {problem: "problem.py:fitness", name: my problem}
  - {problem: onemax, method: exact}
controllers:
  names: [static, ab, "controller.py:mine"]
  min_rates: [1/n^2]
challenger: null
figures: [lower_bounds, best_rates, losses]
tables: []
style:
  names: {"controller.py:mine": my controller}
  bars: interval
