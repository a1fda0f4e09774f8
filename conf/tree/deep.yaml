# The same 15 years with news every 3: 256 paths with the paper's technologies.
stages: 5
years_per_stage: 3
