"""A multirun: `jobs` lists its jobs from their `settings`, `driver` launches them, `task` runs one, and
`table` sums up. With `check=true`, `check` takes the place of the last three."""
