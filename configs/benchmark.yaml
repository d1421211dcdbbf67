format: 1
description: >-
  pmplan's search beside the paper's model as printed, on HiGHS and on CBC with their default
  settings. Every run has one thread.
based_on: paper
seed: 4004  # kept for measuring: tune on other seeds
replicates: 1

generator:
  failure_distribution: mixed

factors:
  size:  # lines x products x periods
    3x5x12: {lines: 3, products: 5, periods: 12, replicates: 3}
    5x20x24:
      lines: 5
      products: 20
      periods: 24
      runs: {search: {time_limit: 6}, plain-highs: {time_limit: 60}, plain-cbc: {time_limit: 60}}
    10x50x52:
      lines: 10
      products: 50
      periods: 52
      runs: {search: {time_limit: 30}, plain-highs: {time_limit: 300}, plain-cbc: {time_limit: 30}}
    20x200x52:
      lines: 20
      products: 200
      periods: 52
      runs:
        search: {time_limit: 300, gap: 0.005}
        plain-highs: {time_limit: 60}
        plain-cbc: {time_limit: 60}
  costs:
    paper: {}
    plant-like:
      steady_costs: true
      setup_cost: [200, 800]
      setup_time: [0.05, 0.15]  # times the time that a period's mean demand takes
      pm_cost: 600
      repair_cost: 200
      pm_time: 0.15
      repair_time: 0.03
      gamma_rates: [0.5, 1]
      weibull_scales: [3, 4]
  tightness:
    loose: {utilisation: 0.75}
    tight: {utilisation: 0.95}

exceptions:
  # A PM of 15% in period 1 leaves almost no draw a plan at 95%.
  - when: {costs: plant-like, tightness: tight}
    set: {utilisation: 0.9, max_redraws: 1000}
  # These can be proven optimal, so HiGHS gets the time for it.
  - when: {size: 3x5x12, costs: paper}
    set: {runs: {search: {time_limit: 150}, plain-highs: {time_limit: 150}}}

runs:
  - {method: search, solver: highs, time_limit: 20}
  - {label: plain-highs, method: pgmp-plain, solver: highs, time_limit: 20}
  - {label: plain-cbc, method: pgmp-plain, solver: cbc, time_limit: 20}

report:
  progress_by: [size, costs, tightness]
  tables:
    sizes:
      title: By size
      by: [size, run]
      measures:
        With a plan: planned
        Proven optimal: optimal
        Total time: {measure: seconds, statistic: total}
        Longest time: {measure: seconds, statistic: max}
        Longest reading time: {measure: read_seconds, statistic: max}
        Worst proven gap: {measure: own_gap, statistic: max}
        Peak memory: {measure: peak_memory_mb, statistic: max}
    cells:
      title: By size, costs and tightness
      note: A proven gap is between a run's own plan and its own bound.
      by: [size, costs, tightness, run]
      plot: false
      measures:
        Time: seconds
        Cost: cost
        Proven gap: own_gap
        Saving over plain HiGHS: {measure: saving, over: plain-highs}
        Peak memory: {measure: peak_memory_mb, statistic: max}
