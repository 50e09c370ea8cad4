# The self-adjusting (1,λ) EA on OneMax, solved exactly. So many `failures` undo one success.
# Theory shows that it is fast below 1 and takes exponential time from 18 on. This is the range between.
study: self_adjusting
size: [25, 50, 100]
problems: [onemax]
method: exact
algorithm: comma
mutation: standard
rates: [1/n]
choose_offspring: 1..1000  # for the bound: the best λ at each fitness. The controller starts at 1
controllers:
  names: []
  exact: true
challenger: null
tune:
  controller: self_adjusting
  vary:
    failures: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18]
figures: [tuning]
tables: []
