# The paper's: 16 paths with its technologies, over 15 years.
stages: 3
years_per_stage: 5
