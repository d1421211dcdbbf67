format: 1
name: Café tins
periods: 3
period_labels: [Jan, Feb, Mar]
period_length: 0.5
currency: EUR
time_unit: hours
crews: [2, 0, 1]
products:
  '007': {demand: [1200, 0, 1500.5], holding_cost: 0.125, opening_stock: 200, unit: tins}
  'NO': {demand: 40, holding_cost: [1, 1.5, 2], backlog_cost: 3.25}
  Crème: {demand: [10, 20, 30], holding_cost: 1.234, backlog_cost: [4, 5, 6]}
lines:
  old:
    capacity: [160, 120, 160]
    failure: {distribution: weibull, shape: 2, scale: 2}
    pm_cost: 1500
    pm_time: 8
    repair_cost: 400
    repair_time: 4
    age: 1
    max_products: 2
    makes:
      '007': {unit_time: 0.05, unit_cost: [1, 1, 2], setup_cost: 50, setup_time: 2}
  new:
    capacity: 80
    failure: {distribution: gamma, shape: 2, rate: 1}
    pm_cost: 100
    pm_time: 4
    repair_cost: 0
    repair_time: 1
    makes:
      'NO': {unit_time: 0.5, setup_cost: [10, 20, 30]}
  bench:
    capacity: 40
    makes:
      Crème: {unit_time: 1}
