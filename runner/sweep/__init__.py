"""A multirun: `jobs` lists and checks its jobs, `driver` launches them, `task` runs one, `table` sums up."""
