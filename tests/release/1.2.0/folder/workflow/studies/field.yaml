# Problems at the sizes that benchmarks use, solved without sampling.
study: field
size: 100
offspring: [4]
method: neighbours
problems:
  - {problem: twomax, name: TwoMax, method: exact}
  - {problem: "hurdle:w=3", name: Hurdle w=3, method: exact}
  - {problem: "royal_road:k=4", name: Royal Road k=4, size: 48, method: exact}
  - {problem: "trap:k=5", name: Trap k=5, size: 50, method: exact}
  - {problem: "ioh:1", name: F1 OneMax}
  - {problem: leadingones, name: F2 LeadingOnes, method: exact}
  - {problem: "ioh:4", name: F4 OneMax dummy1}
  - {problem: "ioh:5", name: F5 OneMax dummy2}
  - {problem: "ioh:6", name: F6 OneMax neutral}
  - {problem: "ioh:8", name: F8 OneMax rugged1}
  - {problem: "ioh:9", name: F9 OneMax rugged2}
  - {problem: "ioh:10", name: F10 OneMax rugged3}
  # On its 53,130 states, these would take from half an hour to days each.
  - {problem: "ioh:24", name: F24 Concatenated trap, without: [best_static, ab, patient, best_by_fitness]}
controllers:
  names: [static, best_static, ab, patient, best_by_fitness]
  min_rates: [1/n^2]
  max_steps: 1e6
runs: 200  # where a time is not exact
challenger: null
figures: [gaps, best_rates]
tables: []
