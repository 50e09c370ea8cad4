study: tiny
size: 6
offspring: [2]
runs: 5
problems: [{problem: onemax, method: exact, algorithm: metropolis, choose: "temperature=0,1"}]
rates: [1/n, 2/n]
controllers: {names: [ab], min_rates: [1/n], exact: true}
tune: {controller: static, vary: {rate: [1/n, 2/n]}}
budget: 3
portfolio: [1]
challenger: null
figures: [lower_bounds, tuning]
tables: []
style: {formats: [pdf]}
