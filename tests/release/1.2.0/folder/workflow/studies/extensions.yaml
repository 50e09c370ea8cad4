# Problems that the paper leaves open: a valley, a plateau, and one that depends on bit order.
study: extensions
size: 30
offspring: [2, 4, 16, 64]
problems: ["jump:k=3", "plateau:k=3", leadingones]
method: exact
controllers:
  names: [static, two_rate, ab]
