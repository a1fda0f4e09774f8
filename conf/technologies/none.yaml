# @package _global_
# None of the paper's: for a campus that lists all its own, or takes them from the catalogue.
technologies: {}
