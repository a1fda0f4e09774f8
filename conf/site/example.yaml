# @package _global_
# The example campus: modelled demand, and generation modelled from real typical-year weather.
site:
  profiles: ${example_profiles:}
