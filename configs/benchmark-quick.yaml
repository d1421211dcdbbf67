format: 1
description: >-
  A minute of the benchmark, for everyday use: search beside the paper's model as printed, on
  HiGHS. Its seed is not the benchmark's, so it is safe to tune on.
based_on: paper
seed: 7
replicates: 1

generator:
  failure_distribution: mixed

factors:
  size:
    3x5x12: {lines: 3, products: 5, periods: 12, replicates: 2}
    5x20x24:
      lines: 5
      products: 20
      periods: 24
      runs: {search: {time_limit: 6}, plain-highs: {time_limit: 20}}
  costs:
    paper: {utilisation: 0.95}
    plant-like:
      utilisation: 0.75
      steady_costs: true
      setup_cost: [200, 800]
      setup_time: [0.05, 0.15]
      pm_cost: 600
      repair_cost: 200
      pm_time: 0.15
      repair_time: 0.03
      gamma_rates: [0.5, 1]
      weibull_scales: [3, 4]

runs:
  - {method: search, solver: highs, time_limit: 10}
  - {label: plain-highs, method: pgmp-plain, solver: highs, time_limit: 10}

report:
  progress_by: [size, costs]
  tables:
    cells:
      title: By size and costs
      note: Capacity is tight with the paper's costs, and loose with plant-like ones.
      by: [size, costs, run]
      measures:
        Time: seconds
        Proven gap: own_gap
        Saving over plain HiGHS: {measure: saving, over: plain-highs}
        Peak memory: {measure: peak_memory_mb, statistic: max}
