# The 25 PBO problems of ioh, solved over all strings.
study: pbo
size: 16
offspring: [4, 32]
method: exact
problems:
  - {problem: "ioh:1", name: F1 OneMax}
  - {problem: "ioh:2", name: F2 LeadingOnes}
  - {problem: "ioh:3", name: F3 Linear}
  - {problem: "ioh:4", name: F4 OneMax dummy1}
  - {problem: "ioh:5", name: F5 OneMax dummy2}
  - {problem: "ioh:6", name: F6 OneMax neutral}
  - {problem: "ioh:7", name: F7 OneMax epistasis}
  - {problem: "ioh:8", name: F8 OneMax rugged1}
  - {problem: "ioh:9", name: F9 OneMax rugged2}
  - {problem: "ioh:10", name: F10 OneMax rugged3}
  - {problem: "ioh:11", name: F11 LeadingOnes dummy1}
  - {problem: "ioh:12", name: F12 LeadingOnes dummy2}
  - {problem: "ioh:13", name: F13 LeadingOnes neutral}
  - {problem: "ioh:14", name: F14 LeadingOnes epistasis}
  - {problem: "ioh:15", name: F15 LeadingOnes rugged1}
  - {problem: "ioh:16", name: F16 LeadingOnes rugged2}
  - {problem: "ioh:17", name: F17 LeadingOnes rugged3}
  - {problem: "ioh:18", name: F18 LABS}
  - {problem: "ioh:19", name: F19 Ising ring}
  - {problem: "ioh:20", name: F20 Ising torus}
  - {problem: "ioh:21", name: F21 Ising triangular}
  - {problem: "ioh:22", name: F22 Independent set}
  - {problem: "ioh:23", name: F23 N-queens}
  - {problem: "ioh:24", name: F24 Concatenated trap}
  - {problem: "ioh:25", name: F25 NK landscape}
controllers:
  names: [static, best_static, ab, patient, best_by_fitness]
  min_rates: [1/n^2]
  max_steps: 1e6
runs: 500  # where a time is not exact
challenger: null
figures: [gaps]
tables: []
