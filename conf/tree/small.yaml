# For trying things out: 4 paths with the paper's technologies, over 10 years.
stages: 2
years_per_stage: 5
