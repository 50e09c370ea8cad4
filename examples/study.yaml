# Your own problems and controllers in a study:
#     snakemake --cores 2 --configfile examples/study.yaml
study: own
size: 20
offspring: [2, 4, 16]
problems:
  - {problem: "examples/problem.py:fitness", name: hidden}
  - {problem: "examples/plateau.py:fitness", state: "examples/plateau.py:state", name: flat top}
  - {problem: "table:examples/fitness.csv", method: exact}
controllers:
  names: [static, "examples/controller.py:controller"]
  min_rates: [1/n^2]
challenger: null
