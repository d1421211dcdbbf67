format: 1
description: >-
  The paper's study with constraint (4) kept: a line makes one product per period. Three lines
  cannot start five products, so the products have opening stock.
based_on: paper
replicates: 5

generator:
  max_products: 1
  opening_stock: 2  # ASSUMED, in periods of mean demand

runs:
  - {method: lagrangian, solver: highs, time_limit: 8, last_cycle: full}
  - {method: search, solver: highs, time_limit: 8}

report:
  tables:
    plans:
      title: Plans and proofs
      by: [run, tightness]
      overall: true
      measures: [planned, optimal, gap, seconds]
