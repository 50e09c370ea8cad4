# Ten times the paper's size, solved exactly.
study: large
size: 1000
problems: [ruggedness]
method: exact
controllers:
  names: []
challenger: null
