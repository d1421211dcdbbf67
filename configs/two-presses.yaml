# A small instance to try: pmplan plan configs/two-presses.yaml
format: 1
name: two-presses
periods: 6
products:
  bracket: {demand: [60, 80, 70, 120, 90, 60], holding_cost: 1.2}
  hinge: {demand: [40, 40, 90, 60, 50, 80], holding_cost: 0.8, opening_stock: 30}
lines:
  press-1:
    capacity: 120
    failure: {distribution: weibull, shape: 2, scale: 2}
    pm_cost: 150
    pm_time: 12
    repair_cost: 90
    repair_time: 6
    makes:
      bracket: {unit_time: 1, unit_cost: 6, setup_cost: 80}
      hinge: {unit_time: 0.8, unit_cost: 5, setup_cost: 60}
  press-2:
    capacity: 80
    failure: {distribution: gamma, shape: 2, rate: 1}
    pm_cost: 60
    pm_time: 8
    repair_cost: 120
    repair_time: 10
    makes:
      hinge: {unit_time: 1, unit_cost: 4.5, setup_cost: 50}
