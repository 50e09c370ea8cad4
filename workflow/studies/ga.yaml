# The (1+(λ,λ)) GA on OneMax: the best policies for one parameter and for four, and the baselines.
# ga_actions.csv has the actions of the benchmark OneMax-MPDAC: offspring and children among 1, 2, 4 … 64,
# rate = a · offspring / n and bias = b / children, each up to 1, with a and b among 0.25, 0.542 … 2.
study: ga
algorithm: ga
actions: workflow/studies/ga_actions.csv
problems:
  - {problem: onemax, name: one_50, size: 50, choose_offspring: continuous}
  - {problem: onemax, name: one_100, size: 100, choose_offspring: continuous}
  - {problem: onemax, name: one_200, size: 200, choose_offspring: continuous}
  - {problem: onemax, name: one_500, size: 500, choose_offspring: continuous}
  - {problem: onemax, name: four_50, size: 50}
  - {problem: onemax, name: four_100, size: 100}
  - {problem: onemax, name: four_200, size: 200}
  - {problem: onemax, name: four_500, size: 500}
controllers:
  names: [sqrt, one_fifth]
  min_rates: [1/n^2]
runs: 2000  # where a time is not exact
challenger: null
figures: [ga]
style: {names: {one: OneMax (one parameter), four: OneMax (four parameters)}}
tables: []
